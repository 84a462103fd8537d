"""Adjusted empirical likelihood: tests, intervals and regions."""
