"""Whitening, bases and error-free arithmetic."""
