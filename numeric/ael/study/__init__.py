"""Monte Carlo studies of how often confidence regions cover the truth."""

from ael.study._coverage import coverage
from ael.study._regression import regression
from ael.study._result import CoverageResult

__all__ = ["CoverageResult", "coverage", "regression"]
