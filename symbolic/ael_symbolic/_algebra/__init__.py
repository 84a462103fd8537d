"""Indexed polynomials with a canonical form, quotients in any constants, and lazy series."""

from ael_symbolic._algebra.evaluation import evaluate, invariants, to_sympy
from ael_symbolic._algebra.field import Field
from ael_symbolic._algebra.monomial import Factor, Term
from ael_symbolic._algebra.passes import coefficient, collect, gradient, rename, replace, substitute
from ael_symbolic._algebra.polynomial import (
    Polynomial,
    constant,
    delta,
    product,
    scalar,
    tensor,
    total,
)
from ael_symbolic._algebra.printing import (
    latex,
    latex_equations,
    latex_lines,
    latex_terms,
    lettered,
    text,
)
from ael_symbolic._algebra.quotient import Quotient
from ael_symbolic._algebra.series import Series, series_total

__all__ = [
    "Factor",
    "Field",
    "Polynomial",
    "Quotient",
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
