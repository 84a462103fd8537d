"""Empirical likelihood, computed as plainly as it can be.

This package is a yardstick. It shares no code with the solvers, and no formula with the derived
theory: exact fractions decide the rank and the hull, and Newton's method in mpmath does the rest.
It is slow, and it proves nothing.
"""

from ael.reference._inference import bartlett_factor, interval, profile
from ael.reference._statistic import solve, statistic

__all__ = ["bartlett_factor", "interval", "profile", "statistic"]

_solve = solve
