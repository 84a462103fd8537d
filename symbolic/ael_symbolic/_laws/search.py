"""Ask SymPy for an expectation that the tables lack."""

from typing import Any

import sympy

from ael_symbolic._laws.closed_forms import Mean
from ael_symbolic._laws.marginal import Marginal

_UNFINISHED = (
    *(sympy.Integral, sympy.Sum, sympy.AccumBounds, sympy.Limit, sympy.meijerg, sympy.hyper),
    *(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I, sympy.exp_polar),
)
DIVERGENT = Mean(sympy.nan, (sympy.S.Zero,))


def search(function: Any, marginal: Marginal) -> Mean | None:
    """The mean by integration or summation, which may take any time; None if SymPy finds none."""
    x, ends = marginal.variable, (marginal.low, marginal.high)
    integrand = function * marginal.density
    # SymPy may give a divergent integral its principal value or its analytic continuation.
    poles = [end for end in {*ends, sympy.S.Zero} if _may_be_a_pole(function, marginal, end)]
    if any(_is_nonzero_limit(integrand * (x if e.is_infinite else x - e), x, e) for e in poles):
        return DIVERGENT
    try:
        value = (sympy.summation if marginal.discrete else sympy.integrate)(integrand, (x, *ends))
        value, margins = _first_case(sympy.piecewise_fold(value))
        if value in (sympy.oo, -sympy.oo):
            return DIVERGENT
        value = sympy.expand_func(sympy.simplify(value))
    except Exception:  # SymPy fails in many ways on an integral that is beyond it.
        return None
    return None if value.has(*_UNFINISHED) else Mean(value, margins)


def _may_be_a_pole(function: Any, marginal: Marginal, point: Any) -> bool:
    if point.is_infinite:
        return True
    outside = (point - marginal.low).is_negative or (point - marginal.high).is_positive
    return not (marginal.discrete or outside or function.is_polynomial(marginal.variable))


def _first_case(value: Any) -> tuple[Any, tuple[Any, ...]]:
    """SymPy states a condition for convergence as Piecewise((value, condition), (Integral, …))."""
    if isinstance(value, sympy.Piecewise) and len(value.args) == 2:
        (first, condition), (other, _) = value.args
        parts = sympy.And.make_args(condition)
        if other.has(*_UNFINISHED) and all(isinstance(p, sympy.Gt | sympy.Lt) for p in parts):
            return first, tuple(part.gts - part.lts for part in parts)
    return value, ()


def _is_nonzero_limit(expression: Any, x: Any, end: Any) -> bool:
    try:
        return sympy.limit(expression, x, end).is_zero is False
    except Exception:  # As above.
        return False
