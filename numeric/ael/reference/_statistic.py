"""The statistic of given rows, by Newton's method on the dual."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from ael._errors import ConvergenceError
from ael.reference._fractions import (
    Rows,
    check_digits,
    exact,
    face,
    independent_columns,
    rounded,
    sample,
    surrounds_zero,
    weighted_sum,
)

_DOUBLINGS = 10
_NEWTON_STEPS = 20_000


def statistic(
    g: Any, levels: Sequence[Any] = (), digits: int = 50, *, weights: Any = None, index: Any = 0
) -> Any:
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
    index : number
        The Cressie–Read index γ: the least 2 Σ wᵢ ((n pᵢ)^−γ − 1) / (γ (γ + 1)) in place of EL's
        statistic. Probabilities may be zero if γ < 0, and negative if γ = −2.

    Returns
    -------
    mpmath.mpf
        Infinite if no probabilities meet the hypothesis. For EL, that is unless zero is in the
        relative interior of the rows' convex hull.

    References
    ----------
    Owen (2001), Empirical Likelihood, sections 3.14 and 3.16.

    Examples
    --------
    >>> import ael.reference, mpmath
    >>> mpmath.nstr(ael.reference.statistic([-2, -1, 1, 4, 8]), 30)
    '2.06874714908909931166418863027'
    """
    if (gamma := exact(index, "index")) == 0:
        return solve(g, levels, digits, weights)[0]
    import mpmath

    digits, (rows, counts) = check_digits(digits), sample(g, levels, weights)
    if not any(weighted_sum(rows, counts)):
        return mpmath.mpf(0)
    # The constant column makes the probabilities sum to 1.
    if len(independent_columns([[*row, Fraction(1)] for row in rows])[0][0]) == len(
        independent_columns(rows)[0][0]
    ):
        return mpmath.inf
    kept = range(len(rows)) if gamma == -2 else face(rows)
    if not kept or (gamma > 0 and len(kept) < len(rows)):
        return mpmath.inf
    table = independent_columns([rows[i] for i in kept])[0] or [[]] * len(kept)
    table = [[Fraction(1), *row] for row in table]
    total = Fraction(sum(counts))
    maximize = partial(_maximize_divergence, table, [counts[i] for i in kept], total, gamma)
    return mpmath.mp.make_mpf(_settle(maximize, len(table[0]), digits)[0]._mpf_)


def solve(g: Any, levels: Sequence[Any], digits: int, weights: Any) -> tuple[Any, list[Any]]:
    """The EL statistic and a multiplier, which has about half as many right digits."""
    import mpmath

    digits = check_digits(digits)
    rows, counts = sample(g, levels, weights)
    if not any(weighted_sum(rows, counts)):
        return mpmath.mpf(0), [mpmath.mpf(0)] * len(rows[0])
    rows, transform = independent_columns(rows)
    if not surrounds_zero(rows):
        return mpmath.inf, [mpmath.nan] * len(transform)
    value, multiplier = _settle(partial(_maximize, rows, counts), len(rows[0]), digits)
    back = [value.context.fdot(rounded(value.context, row), multiplier) for row in transform]
    value, *back = (mpmath.mp.make_mpf(x._mpf_) for x in (value, *back))
    return value, back


def _settle(maximize: Any, q: int, digits: int) -> tuple[Any, list[Any]]:
    """Twice the maximum, and its place, once two precisions agree."""
    import mpmath

    context = mpmath.MPContext()
    context.dps = digits + 20
    multiplier, previous = [0] * q, None
    for _ in range(_DOUBLINGS):
        try:
            value, multiplier = maximize(context, multiplier, digits)
        except ZeroDivisionError:
            value, multiplier = None, [0] * q
        if value and previous and abs(value - previous) <= value / 10 ** (digits + 3):
            return 2 * value, multiplier
        previous = value
        context.dps *= 2
    raise ConvergenceError("the reference solver did not settle at any precision that it tried")


def _maximize(
    exact_rows: Rows, counts: list[Fraction], context: Any, start: list[Any], digits: int
) -> tuple[Any, list[Any]]:
    """The maximum of Σ wᵢ log(1 + λ′gᵢ), and λ. ZeroDivisionError means too little precision."""
    rows, weights = [rounded(context, row) for row in exact_rows], rounded(context, counts)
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


def conjugate(context: Any, v: Any, gamma: Any) -> tuple[Any, Any, Any]:
    """A row's term of the Lagrangian at the price v, least over r = n p; that r; and −dr/dv."""
    if not gamma and v > -1:
        return context.ln(u := v + 1), (r := 1 / u), r * r
    if gamma == -1:
        r = context.exp(-v)
        return 1 - r, r, r
    u = 1 + (gamma + 1) * v
    if u <= 0 and gamma != -2:
        return (context.ninf if gamma > -1 else -1 / gamma), 0, 0
    r = u if gamma == -2 else u ** (-1 / (gamma + 1))
    return (r * u - 1) / gamma, r, 1 if gamma == -2 else r / u


def _maximize_divergence(
    exact_rows: Rows,
    counts: list[Fraction],
    exact_total: Fraction,
    index: Fraction,
    context: Any,
    start: list[Any],
    digits: int,
) -> tuple[Any, list[Any]]:
    """As `_maximize`, for another index. The first column is ones; rows left out have p = 0."""
    rows = [rounded(context, row) for row in exact_rows]
    *weights, total, gamma = rounded(context, [*counts, exact_total, index])
    absent = (sum(weights) - total) / gamma if sum(counts) < exact_total else 0
    x = context.matrix(rows)

    def at(multiplier: Any) -> tuple[Any, Any, Any]:
        terms, ratios, rates = zip(
            *(conjugate(context, v, gamma) for v in x * multiplier), strict=True
        )
        return context.fdot(weights, terms) + absent - total * multiplier[0], ratios, rates

    multiplier, ridge = context.matrix(start), context.sqrt(context.eps)
    value, ratios, rates = at(multiplier)
    for _ in range(_NEWTON_STEPS):
        gradient = x.T * context.matrix([w * r for w, r in zip(weights, ratios, strict=True)])
        gradient[0] -= total
        # Rows of probability zero add no curvature, and too few others may be left.
        curvatures = [w * (rate or ridge) for w, rate in zip(weights, rates, strict=True)]
        scaled = [[c * entry for entry in row] for c, row in zip(curvatures, rows, strict=True)]
        step = context.lu_solve(x.T * context.matrix(scaled), gradient)
        gain = context.fdot(gradient, step)
        if 0 <= gain <= value / 10 ** (digits + 10):
            return value, list(multiplier)
        for _ in range(context.prec):
            if (trial := at(multiplier + step))[0] > value + abs(context.fdot(gradient, step)) / 4:
                break
            step /= 2
        else:
            break
        multiplier, (value, ratios, rates) = multiplier + step, trial
    raise ZeroDivisionError
