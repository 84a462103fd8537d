"""Functions of a whole column. With weights each gives what it would for repeated rows.

They have formulaic's arguments and columns. `center`, `scale` and `poly` serve balls too.
"""

from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._inputs import MAX_EQUATIONS
from ael._models.formula.factors import Numbers


def center(weights: Any, x: Any) -> Any:
    return x - weights @ x / weights.sum()


def scale(weights: Any, x: Any, center: Any = True, scale: Any = True, ddof: Any = 1) -> Any:
    x = x - (weights @ x / weights.sum() if center is True else center)
    if scale is True:
        if not weights.sum() > ddof:
            raise ValueError(f"the weights are frequencies, and must sum to more than {ddof}")
        scale = np.sqrt(weights @ (x * x) / (weights.sum() - ddof))
    return x if scale is False else x / scale


def standardize(
    weights: Any, x: Any, center: Any = True, rescale: Any = True, ddof: Any = 0
) -> Any:
    return scale(weights, x, center, rescale, ddof)


def poly(weights: Any, x: Any, degree: int = 1, raw: bool = False) -> Numbers:
    """Orthonormal polynomials, by Stieltjes' three-term recurrence."""
    _check_size("degree", degree)
    if raw:
        return Numbers.numbered(np.cumprod(np.tile(x[:, None], degree), axis=1), 0)
    if x.dtype != object and degree >= (count := len(np.unique(x))):
        raise ValueError(f"the degree must be less than the number of different values, {count}")
    x = center(weights, x)
    columns, length = [0 * x, 0 * x + 1 / np.sqrt(weights.sum())], 0
    for _ in range(degree):
        before, last = columns[-2:]
        following = (x - weights @ (x * last * last)) * last - length * before
        length = np.sqrt(weights @ (following * following))
        columns.append(following / length)
    return Numbers.numbered(np.column_stack(columns[2:]), 1)


def bs(
    weights: Floats,
    x: Floats,
    df: int | None = None,
    knots: Any = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "raise",
) -> Numbers:
    """B-splines. `df` puts the knots at quantiles."""
    from formulaic.transforms import basis_spline

    _check_size("degree", degree, 0)
    if df is not None and knots is None:
        _check_size("df", df, degree + include_intercept)
        inside = np.clip(x, lower_bound, upper_bound) == x if extrapolation != "extend" else x == x
        shares = np.linspace(0, 1, df - degree - include_intercept + 2)[1:-1]
        df, knots = None, _quantiles(x[inside], weights[inside], shares)
    knots = None if knots is None else sorted(np.atleast_1d(knots))
    options = degree, include_intercept, lower_bound, upper_bound, extrapolation
    columns = _side_by_side(basis_spline(x, df, knots, *options, _state={}))
    return Numbers.numbered(columns, 1 - include_intercept, include_intercept)


def cubic_spline(
    name: str,
    weights: Floats,
    x: Floats,
    df: int | None = None,
    knots: Any = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    constraints: Any = None,
    **options: Any,
) -> Numbers:
    """Natural ("cr") or cyclic ("cc") cubic splines. Their knots depend on distinct values only."""
    from formulaic.transforms import TRANSFORMS

    def basis(df: int | None, constraints: Any) -> Floats:
        arguments = x, df, knots, lower_bound, upper_bound, constraints
        return _side_by_side(TRANSFORMS[name](*arguments, **options, _state={}))

    if df is not None:
        _check_size("df", df)
    if isinstance(constraints, str) and constraints == "center":
        constraints = weights @ basis(df and df + 1, None) / weights.sum()
    columns = basis(df, constraints)
    return Numbers.numbered(columns, 1, np.allclose(columns.sum(axis=1), 1))


def _quantiles(x: Floats, weights: Floats, shares: Floats) -> Floats:
    """NumPy's quantiles of the repeated rows: the mean of the sorted values over a unit of rank."""
    order = np.argsort(x)
    x, ends = x[order], np.cumsum(weights[order])
    starts = shares[:, None] * max(ends[-1] - 1, 0)
    spans = np.diff(np.clip(ends - starts, 0, 1), prepend=0)
    return spans @ x / spans.sum(axis=1)


def _side_by_side(columns: Any) -> Floats:
    return np.column_stack(list(columns.values()))


def _check_size(name: str, size: Any, least: int = 1) -> None:
    if not isinstance(size, int) or not least <= size <= MAX_EQUATIONS:
        raise ValueError(f"{name} must be a whole number from {least} to {MAX_EQUATIONS}")
