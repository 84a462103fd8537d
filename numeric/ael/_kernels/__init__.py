"""Compiled float64 kernels."""
