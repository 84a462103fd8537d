"""Fits: estimates, profiled tests, intervals and regions."""
