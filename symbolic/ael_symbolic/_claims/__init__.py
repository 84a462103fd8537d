"""Verdicts on printed formulas: anyone's, and those of Liu & Chen (2010)."""

from .check import check
from .counterexample import Counterexample
from .verdict import Verdict

__all__ = ["Counterexample", "Verdict", "check"]
