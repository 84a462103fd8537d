"""Verdicts on printed formulas: anyone's, and those of Liu & Chen (2010)."""

from ael_symbolic._claims.check import check
from ael_symbolic._claims.counterexample import Counterexample
from ael_symbolic._claims.verdict import Verdict

__all__ = ["Counterexample", "Verdict", "check"]
