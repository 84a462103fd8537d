"""Derive, verify and generate the higher-order theory of empirical likelihood."""
