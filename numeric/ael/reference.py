"""The empirical likelihood statistic, computed as plainly as it can be.

This module is a yardstick. It shares no code with the solvers: exact fractions decide the rank and
the hull, and Newton's method in mpmath does the rest. It is slow, and it proves nothing.
"""

from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from ael._errors import ConvergenceError

__all__ = ["statistic"]

_Rows = list[list[Fraction]]
_DOUBLINGS = 10
_NEWTON_STEPS = 20_000


def statistic(g: Any, levels: Sequence[Any] = (), digits: int = 50, *, weights: Any = None) -> Any:
    """The statistic 2 Σ wᵢ log(1 + λ′gᵢ) for the hypothesis E g = 0.

    Parameters
    ----------
    g : array_like of shape (n,) or (n, q)
        Floats, ints, decimal strings, `Decimal`, `Fraction` or `mpf`, each taken exactly.
    levels : (), (a₁,) or (a₁, a₂)
        Add the pseudo-observations −a₁ḡ and +a₂ḡ, each of weight 1.
    digits : int
        How many significant digits to get right.
    weights : array_like of shape (n,), optional
        The frequency of each row.

    Returns
    -------
    mpmath.mpf
        Infinite unless zero is in the relative interior of the rows' convex hull.

    Examples
    --------
    >>> import ael.reference, mpmath
    >>> mpmath.nstr(ael.reference.statistic([-2, -1, 1, 4, 8]), 30)
    '2.06874714908909931166418863027'
    """
    return _solve(g, levels, digits, weights)[0]


def _solve(g: Any, levels: Sequence[Any], digits: int, weights: Any) -> tuple[Any, list[Any]]:
    """The statistic and a multiplier, which has about half as many right digits."""
    import mpmath

    if isinstance(digits, bool) or not isinstance(digits, Integral) or digits < 1:
        raise ValueError(f"digits={digits!r} is not a count; give a whole number, 1 or more")
    rows, counts = _sample(g, levels, weights)
    if not any(_weighted_sum(rows, counts)):
        return mpmath.mpf(0), [mpmath.mpf(0)] * len(rows[0])
    rows, transform = _independent_columns(rows)
    if not _surrounds_zero(rows):
        return mpmath.inf, [mpmath.nan] * len(transform)

    context = mpmath.MPContext()
    context.dps = int(digits) + 20
    multiplier, previous = [0] * len(rows[0]), None
    for _ in range(_DOUBLINGS):
        try:
            value, multiplier = _maximize(context, rows, counts, multiplier, int(digits))
        except ZeroDivisionError:
            value, multiplier = None, [0] * len(rows[0])
        if value and previous and abs(value - previous) <= value / 10 ** (int(digits) + 3):
            back = [context.fdot(_rounded(context, row), multiplier) for row in transform]
            value, *back = (mpmath.mp.make_mpf(x._mpf_) for x in (2 * value, *back))
            return value, back
        previous = value
        context.dps *= 2
    raise ConvergenceError("the reference solver did not settle at any precision that it tried")


def _exact(value: Any, name: str) -> Fraction:
    try:
        if hasattr(value, "_mpf_"):
            sign, mantissa, exponent, _ = value._mpf_
            if exponent and not mantissa:
                raise ValueError
            return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
        if isinstance(value, np.floating):
            return Fraction(*value.as_integer_ratio())
        return Fraction(value.item() if isinstance(value, np.generic) else value)
    except (ValueError, TypeError, ArithmeticError):
        raise ValueError(f"{name} holds {value!r}; give finite real numbers only") from None


def _sample(g: Any, levels: Sequence[Any], weights: Any) -> tuple[_Rows, list[Fraction]]:
    """The rows of positive weight and the pseudo-observations, with their weights."""
    if np.ma.is_masked(g) or np.ma.is_masked(weights):
        raise ValueError("g or weights has masked entries; leave those rows out")
    table = np.array(g, dtype=object)
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"g has shape {table.shape}; give shape (n,) or (n, q), not empty")
    if np.ndim(levels) != 1 or len(levels) > 2:
        raise ValueError(f"levels={levels!r}; give (), (a1,) or (a1, a2)")
    rows = [[_exact(x, "g") for x in row] for row in table.reshape(len(table), -1)]
    counts = [_exact(w, "weights") for w in ([1] * len(rows) if weights is None else weights)]
    if len(counts) != len(rows) or min(counts) < 0 or not any(counts):
        raise ValueError("weights must have one entry per row, none negative and not all zero")
    mean = [total / sum(counts) for total in _weighted_sum(rows, counts)]
    for sign, level in zip((-1, 1), levels, strict=False):
        rows.append([sign * _exact(level, "levels") * x for x in mean])
        counts.append(Fraction(1))
    return [row for row, w in zip(rows, counts, strict=True) if w], [w for w in counts if w]


def _weighted_sum(rows: _Rows, counts: Sequence[Any]) -> list[Fraction]:
    columns = zip(*rows, strict=True)
    return [Fraction(sum(w * x for w, x in zip(counts, c, strict=True))) for c in columns]


def _pivot(table: _Rows, row: int, column: int) -> None:
    unit = [x / table[row][column] for x in table[row]]
    for i, other in enumerate(table):
        table[i] = [x - other[column] * y for x, y in zip(other, unit, strict=True)]
    table[row] = unit


def _independent_columns(rows: _Rows) -> tuple[_Rows, _Rows]:
    """rows @ T and T, where the columns of rows @ T are a basis: Gauss–Jordan elimination."""
    n, q = len(rows), len(rows[0])
    columns = [[row[j] for row in rows] + [Fraction(j == k) for k in range(q)] for j in range(q)]
    for j in range(q):
        sizes = [abs(x) for x in columns[j][:n]]
        if any(sizes):
            _pivot(columns, j, sizes.index(max(sizes)))
    stacked = [list(row) for row in zip(*(c for c in columns if any(c[:n])), strict=True)]
    return stacked[:n], stacked[n:]


def _rounded(context: Any, fractions: list[Fraction]) -> list[Any]:
    return [context.mpf(x.numerator) / x.denominator for x in fractions]


def _surrounds_zero(rows: _Rows) -> bool:
    """Whether Σ (1 + yᵢ) gᵢ = 0 for some y ≥ 0: phase one of the simplex method, Bland's rule."""
    table = [[*column, -Fraction(sum(column))] for column in zip(*rows, strict=True)]
    table = [line if line[-1] >= 0 else [-x for x in line] for line in table]
    basis = [len(rows) + i for i in range(len(table))]
    table.append(_weighted_sum(table, [1] * len(table)))
    while table[-1][-1]:
        entering = next((j for j in range(len(rows)) if table[-1][j] > 0), None)
        if entering is None:
            return False
        _, _, leaving = min(
            (line[-1] / line[entering], basis[i], i)
            for i, line in enumerate(table[:-1])
            if line[entering] > 0
        )
        _pivot(table, leaving, entering)
        basis[leaving] = entering
    return True


def _maximize(
    context: Any, exact_rows: _Rows, counts: list[Fraction], start: list[Any], digits: int
) -> tuple[Any, list[Any]]:
    """The maximum of Σ wᵢ log(1 + λ′gᵢ), and λ. ZeroDivisionError means too little precision."""
    rows, weights = [_rounded(context, row) for row in exact_rows], _rounded(context, counts)
    columns, lightest = list(zip(*rows, strict=True)), min(weights)

    def objective(multiplier: Any) -> Any:
        products = [context.fdot(multiplier, row) for row in rows]
        if min(products) <= -1:
            return context.ninf
        return context.fdot(weights, map(context.log1p, products))

    multiplier = context.matrix(start)
    value, gain = objective(multiplier), context.inf
    for _ in range(_NEWTON_STEPS):
        inverses = [1 / (1 + context.fdot(multiplier, row)) for row in rows]
        scaled = [[x * u for x, u in zip(column, inverses, strict=True)] for column in columns]
        weighted = [[x * w for x, w in zip(column, weights, strict=True)] for column in scaled]
        gradient = [context.fsum(column) for column in weighted]
        hessian = [[context.fdot(a, b) for a in weighted] for b in scaled]
        step = context.lu_solve(hessian, gradient)
        previous, gain = gain, context.fdot(gradient, step)
        if 0 <= gain <= min(value, lightest) / 10 ** (digits + 10):
            return value, list(multiplier)
        # A full step is safe once the gain is small, and by then rounding hides the increase.
        trial = objective(multiplier + step)
        while gain > lightest / 16 and trial < value + context.fdot(gradient, step) / 4:
            step /= 2
            trial = objective(multiplier + step)
        stalled = previous < lightest / 16 and gain > previous / 2
        if stalled or gain < 0 or trial == context.ninf or trial == value:
            break
        multiplier, value = multiplier + step, trial
    raise ZeroDivisionError
