"""Indexed polynomials with a canonical form, and series of them."""

from .evaluation import evaluate, invariants, to_sympy
from .monomial import Factor
from .passes import coefficient, collect, gradient, rename, replace, substitute
from .polynomial import Polynomial, Term, constant, delta, product, scalar, tensor, total
from .printing import latex, latex_equations, latex_lines, latex_terms, lettered, text
from .series import Series, series_total

__all__ = [
    "Factor",
    "Polynomial",
    "Series",
    "Term",
    "coefficient",
    "collect",
    "constant",
    "delta",
    "evaluate",
    "gradient",
    "invariants",
    "latex",
    "latex_equations",
    "latex_lines",
    "latex_terms",
    "lettered",
    "product",
    "rename",
    "replace",
    "scalar",
    "series_total",
    "substitute",
    "tensor",
    "text",
    "to_sympy",
    "total",
]
