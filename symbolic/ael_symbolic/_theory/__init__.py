"""The higher-order theory of empirical likelihood, derived from its definition."""

from .derivation import Derivation, derivation
from .theory import Theory, derive

__all__ = ["Derivation", "Theory", "derivation", "derive"]
