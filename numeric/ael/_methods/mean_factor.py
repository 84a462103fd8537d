"""Estimate the Bartlett factor of a mean from its sample."""

import math
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import warn
from ael._inputs import require_finite
from ael._kernels import factor_estimates as compiled
from ael._kernels.threads import LARGE, batch_pieces, run_pieces
from ael._methods.adjustment import Number
from ael._solver.dual import NO_MATRIX, NO_VECTOR, rows_of, side_by_side

MAX_FACTOR_EQUATIONS = 200


class Estimate(NamedTuple):
    """The parts that a method takes, empty for a constant sample; ḡ′S⁻¹ḡ; and the rank of S."""

    parts: tuple[Number, ...]
    distance: Number
    rank: int


def estimate(
    g: Floats, weights: Floats | None, estimator: str, shift: Floats | None = None
) -> Estimate:
    """A closed-form estimate from the finite rows g − shift, centred at their mean."""
    q, n = g.shape[1], len(g) if weights is None else float(weights.sum())
    require_rows(n, q, estimator, len(g))
    if estimator in compiled.ESTIMATORS and q <= compiled.MAX_COLUMNS:
        answers = np.empty((1, 3))
        given = (
            NO_VECTOR if shift is None else shift,
            NO_MATRIX if weights is None else weights[None],
        )
        if g.size < LARGE:
            compiled.estimate_problems(g[None], *given, estimator, False, answers)
        else:
            compiled.estimate_large(g[None], *given, estimator, answers)
        one, two, distance = answers.tolist()[0]
        if math.isfinite(one + two + distance):
            return Estimate(parts_of(estimator, q, one, two), distance, q)
    from ael._linalg.whitening import whiten
    from ael._methods.estimators import parts_from_whitened

    require_finite(g)
    y, probabilities, distance, direction = whiten(g, weights, shift)
    parts = parts_from_whitened(estimator, y, probabilities, float(n), direction) if y.size else ()
    return Estimate(tuple(map(float, parts)), distance, y.shape[1])


def estimate_batch(g: Floats, weights: Floats, estimator: str) -> Estimate:
    """Arrays of estimates, NaN for each problem that needs `estimate`."""
    problems, rows, q = g.shape
    answers = np.full((problems, 3), np.nan)

    def work(piece: slice) -> None:
        given = g[piece], NO_VECTOR, rows_of(weights, piece), estimator
        compiled.estimate_problems(*given, side_by_side(g), answers[piece])

    if estimator in compiled.ESTIMATORS and q <= compiled.MAX_COLUMNS:
        run_pieces(work, batch_pieces(problems, rows * q))
    one, two, distance = np.ascontiguousarray(answers.T)
    return Estimate(parts_of(estimator, q, one, two), distance, q)


def parts_of(estimator: str | None, q: int, one: Number, two: Number) -> tuple[Number, ...]:
    """As many of a kernel's two numbers as a method with this estimator takes."""
    if estimator is None:
        return ()
    paired = estimator == "directed" or (q > 1 and estimator in compiled.ESTIMATORS)
    return (one, two) if paired else (one,)


def require_rows(n: float, q: int, estimator: str | None, rows: int = 0) -> None:
    """Refuse a sample too small for the method; it has `rows` rows, whose weights sum to `n`."""
    if max(n, rows) <= q:
        raise ValueError(
            f"too few rows: {n:g} for {q} equation{'s' * (q > 1)}; empirical likelihood needs more "
            "rows (observations) than columns, so add rows or use fewer columns"
        )
    if estimator is None:
        return
    least = 4 if estimator == "reduced-bias" else 1
    if n <= least:
        counted = "the weights are frequencies and sum to" if rows and rows != n else "there are"
        remedy = "use method='auto'" if n > 1 else "scale them to sum to the number of observations"
        raise ValueError(
            f"too few rows: this method's factor needs more than {least}, and {counted} {n:g}; "
            f"{remedy}"
        )
    if q > MAX_FACTOR_EQUATIONS:
        raise ValueError(
            f"a factor is estimated for at most {MAX_FACTOR_EQUATIONS} equations, not {q}; "
            "use method='el', or give the factor"
        )


def is_meaningless(factor: Number, n: Number) -> Any:
    """Whether an estimate is outside the range where a correction of order 1/n makes sense."""
    return (factor < 0) | (2 * factor > n)


def warn_if_meaningless(factor: float, n: float) -> None:
    if is_meaningless(factor, n):
        fault = (
            "is negative, so the correction makes the test reject more often than plain EL"
            if factor < 0
            else f"is comparable with n = {n:g}, so the corrected test may never reject"
        )
        warn(
            f"the estimated Bartlett factor, {factor:.4g}, {fault}; "
            "method='auto' guards against this"
        )
