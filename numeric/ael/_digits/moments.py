"""The test that exact rows have mean zero, and its Bartlett factor."""

import math
from functools import partial
from typing import Any

from flint import arb

from ael._digits import output, sides
from ael._digits.batch import batch_test
from ael._digits.estimators import Spread
from ael._digits.inputs import check_estimator, check_request, read_samples
from ael._digits.laws import Law
from ael._methods.adjustment import Adjustment
from ael._methods.mean_factor import require_rows
from ael._methods.methods import Method, factor_of
from ael._methods.results import TestResult
from ael._methods.sample import NO_FACTOR, warn_of_collinearity
from ael._methods.sides import DIRECTIONS, is_corrected
from ael._precise.divergent import dual_for
from ael._precise.matrices import floats, vector
from ael._precise.numbers import Objects, check_digits
from ael._precise.sample import Sample
from ael._solver.solution import solve


def moment_test(
    g: Any, method: Method, weights: Any, digits: Any, nan_policy: str, alternative: str
) -> TestResult:
    digits = check_request(method, digits)

    def test(rows: Objects, weights: Objects | None) -> TestResult:
        result = exact_test(rows, weights, method, digits)
        if not DIRECTIONS[alternative]:
            return result
        sample = Sample(rows, weights)
        shift = partial(sides.mean_shift, sample) if is_corrected(method) else arb
        law = Law.of(method, 1, sample.n)
        return sides.one_sided(result, sample.mean[0], shift, alternative, law, digits)

    shape, samples = read_samples(g, weights, nan_policy, "g", batch=True)
    if shape:
        checked_sample(*samples[0][:2], method._estimator)  # Too few rows is the caller's error.
        return batch_test(shape, samples, test, method, alternative)
    rows, weights, kept = samples[0]
    return test(rows, weights)._replace(omitted=int((~kept).sum()))


def bartlett_factor(g: Any, estimator: str, weights: Any, digits: Any, nan_policy: str) -> Any:
    digits = check_digits(digits)
    check_estimator(estimator)
    rows, weights, _ = read_samples(g, weights, nan_policy, "g")[1][0]
    return exact_factor(rows, weights, estimator, digits)


def checked_sample(
    rows: Objects, weights: Objects | None, estimator: str | None, trim: int = 0
) -> Sample:
    n = len(rows) if weights is None else floats(weights.sum(keepdims=True)).item()
    if not 0 < n < math.inf:
        raise ValueError("the weights sum to a number beyond float64; they are counts of rows")
    require_rows(n, rows.shape[1], estimator, len(rows))
    return Sample(rows, weights, trim=trim)


def exact_test(rows: Objects, weights: Objects | None, method: Method, digits: int) -> TestResult:
    sample = checked_sample(rows, weights, method._estimator, getattr(method, "trim", 0))
    spread, q, df = Spread(sample), rows.shape[1], sample.rank
    goal = output.goal_for(digits, sample.height, method)
    law, dual = Law.of(method, df, sample.n), dual_for(method._divergence)

    def attempt() -> TestResult:
        adjustment = spread.in_force(method)
        if dual.multiplier is None:
            dual.multiplier = _rough_multiplier(sample, adjustment)
        found = sample.solve(adjustment.levels, dual)
        if found is None:
            fields = output.outside(len(rows) + len(adjustment.levels), q)
        else:
            found = found._replace(statistic=found.statistic / adjustment.divisor)
            fields = output.solved(found, law, goal)
        return output.result(fields, df, method, adjustment, goal, digits)

    result = output.settle(goal, attempt)
    if df < q:
        warn_of_collinearity(q, df)
    return result


def exact_factor(rows: Objects, weights: Objects | None, estimator: str, digits: int) -> Any:
    check_estimator(estimator)
    sample = checked_sample(rows, weights, estimator)
    spread, goal = Spread(sample), output.goal_for(digits, sample.height)
    if not spread.columns:
        raise ValueError(NO_FACTOR)
    return goal.reach(
        lambda: output.number(factor_of(spread.estimate(estimator, sample.mean)[0]), goal)
    )


def _rough_multiplier(sample: Sample, adjustment: Adjustment) -> Objects | None:
    """The float64 solution, if there is one. It may be far off: it only starts the search."""
    rows, weights = floats(sample.rows), floats(sample.weights)
    levels, divergence = tuple(map(float, adjustment.levels)), adjustment.divergence
    found = solve(rows, weights, levels, careful=False, divergence=divergence).multiplier.tolist()
    return vector(map(arb, found)) if all(map(math.isfinite, found)) else None
