"""Derive, verify and generate the higher-order theory of empirical likelihood."""

from ael_symbolic._claims import Counterexample, Verdict, check
from ael_symbolic._export import export
from ael_symbolic._laws import bartlett_factor, coverage_error
from ael_symbolic._models.generator import model
from ael_symbolic._statistics import Statistic, statistic
from ael_symbolic._theory import Theory, derive

__all__ = [
    "Counterexample",
    "Statistic",
    "Theory",
    "Verdict",
    "bartlett_factor",
    "check",
    "coverage_error",
    "derive",
    "export",
    "model",
    "statistic",
]
