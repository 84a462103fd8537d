"""The higher-order theory of empirical likelihood, derived from its definition."""

from ael_symbolic._theory.derivation import Derivation, derivation
from ael_symbolic._theory.theory import Theory, derive

__all__ = ["Derivation", "Theory", "derivation", "derive"]
