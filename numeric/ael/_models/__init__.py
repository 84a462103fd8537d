"""Estimating equations and the data that they are bound to."""
