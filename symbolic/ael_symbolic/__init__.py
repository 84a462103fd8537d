"""Derive, verify and generate the higher-order theory of empirical likelihood."""

from ._claims import Counterexample, Verdict, check
from ._laws import bartlett_factor, coverage_error
from ._models.generator import model
from ._theory import Theory, derive

__all__ = [
    "Counterexample",
    "Theory",
    "Verdict",
    "bartlett_factor",
    "check",
    "coverage_error",
    "derive",
    "model",
]
