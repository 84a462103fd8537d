"""Results under a given law: exact, else by quadrature."""

from ael_symbolic._laws.factor import bartlett_factor, coverage_error

__all__ = ["bartlett_factor", "coverage_error"]
