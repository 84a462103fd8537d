"""Test that one sample has mean zero, by any method."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import collected, warn
from ael._inputs import select_rows
from ael._methods.adjustment import UNADJUSTED, Adjustment
from ael._methods.batch import batch_test
from ael._methods.bootstrap import CALIBRATION_STREAM, FACTOR_STREAM, resamples
from ael._methods.calibration import (
    CALIBRATION_RESAMPLES,
    FACTOR_RESAMPLES,
    Calibration,
    Resampled,
    closed_form,
    median_factor,
)
from ael._methods.mean_factor import Estimate, estimate, require_rows, warn_if_meaningless
from ael._methods.methods import EL, Method, factor_of
from ael._methods.results import TestResult
from ael._solver.dual import Solution
from ael._solver.solution import solve, trimmed_mean

NO_FACTOR = "the sample is constant, so it has no Bartlett factor; give data that vary"


class Sample(NamedTuple):
    """Finite rows, their weights if any, the sum of those, and the seed of any resampling."""

    x: Floats
    weights: Floats | None
    n: float
    seed: Any = None


def as_sample(x: Floats, weights: Any, nan_policy: str, name: str, seed: Any) -> tuple[Sample, int]:
    """The checked sample, and how many rows were omitted from it."""
    x, weights, _, omitted = select_rows(x, weights, nan_policy, name)
    return Sample(x, weights, len(x) if weights is None else float(weights.sum()), seed), omitted


def _estimate(sample: Sample, estimator: str, shift: Floats | None) -> Estimate:
    if estimator != "bootstrap":
        return estimate(sample.x, sample.weights, estimator, shift)
    from ael._linalg.whitening import whiten

    require_rows(sample.n, sample.x.shape[1], "bootstrap", len(sample.x))
    if not (rank := whiten(sample.x, sample.weights, None).y.shape[1]):
        return Estimate((), 0.0, 0)
    statistics = _resampled(sample, EL(), FACTOR_RESAMPLES, FACTOR_STREAM)
    return Estimate((median_factor(statistics, rank, sample.n),), 0.0, rank)


def _resampled(sample: Sample, method: Method, count: int, stream: int) -> Floats:
    with collected():  # Degenerate resamples are part of the law, not news for the user.
        batches = resamples(*sample, count, stream)
        return np.concatenate([mean_tests(*batch, method).statistic for batch in batches])


def sample_factor(sample: Sample, estimator: str) -> float:
    """The estimate of b itself."""
    parts = _estimate(sample, estimator, None).parts
    if not parts:
        raise ValueError(NO_FACTOR)
    return float(factor_of(parts))


def adjust(sample: Sample, method: Method, shift: Floats | None) -> tuple[Adjustment, float]:
    """The method's adjustment for this sample, and the distance that its levels may fade with."""
    estimator, n, (rows, q) = method._estimator, sample.n, sample.x.shape
    if estimator is None:
        if rows <= q:
            require_rows(n, q, None, rows)
        return method._adjustment(n, q, ()), 0.0
    parts, distance, rank = _estimate(sample, estimator, shift)
    if not rank:
        return UNADJUSTED, distance
    adjustment = method._adjustment(n, rank, parts)
    check_estimate(adjustment, n)
    return adjustment, distance


def check_estimate(adjustment: Adjustment, n: float) -> None:
    """Raise or warn if an estimated factor makes the test meaningless; a fading level cannot."""
    if adjustment.fade is not None:
        return
    if not (math.isfinite(adjustment.factor) and adjustment.divisor > 0):
        raise ValueError(
            f"the estimated Bartlett factor, {adjustment.factor:.4g}, leaves no statistic at "
            f"n = {n:g}; use method='auto'"
        )
    warn_if_meaningless(adjustment.factor, n)


def solve_at(
    sample: Sample, shift: Floats | None, levels: tuple[float, ...], adjustment: Adjustment
) -> Solution:
    """`solution.solve` for the rows x − shift, with ḡ trimmed if the method says so."""
    x, weights, shares = sample.x, sample.weights, None
    if trim := adjustment.trim:
        _, shares = trimmed_mean(x if shift is None else x - shift, weights, trim)
    return solve(x, weights, levels, shift=shift, shares=shares, divergence=adjustment.divergence)


def calibrate(sample: Sample, method: Method, df: int) -> Calibration:
    """The law that the method compares its statistic with."""
    if method.calibration != "bootstrap":
        return closed_form(method.calibration, df, sample.n)
    plain: Any = replace(method, calibration="chi2")
    if method._estimator == "bootstrap":  # Only a closed form is estimated anew in each resample.
        with collected():
            adjustment = adjust(sample, plain, None)[0]
        factor = adjustment.factor or 0.0
        plain = replace(plain, factor=max(factor, 0.0) if adjustment.levels else factor)
    return Resampled(_resampled(sample, plain, CALIBRATION_RESAMPLES, CALIBRATION_STREAM))


def warn_of_collinearity(q: int, df: int) -> None:
    warn(
        f"the columns are collinear or constant: {q} of them span {df} "
        f"dimension{'s' * (df != 1)}, so df = {df}; drop the redundant ones to silence this"
    )


def mean_test(sample: Sample, method: Method, shift: Floats | None = None) -> TestResult:
    """Test that the rows x − shift have mean zero."""
    adjustment, distance = adjust(sample, method, shift)
    levels = adjustment.levels_at(distance)
    statistic, status, multiplier, probabilities, df = solve_at(sample, shift, levels, adjustment)
    if df < len(multiplier):
        warn_of_collinearity(len(multiplier), df)
    return TestResult(
        statistic=statistic / adjustment.divisor,
        df=df,
        status=status,
        multiplier=multiplier,
        probabilities=probabilities,
        factor=adjustment.factor,
        levels=levels,
        method=method._name,
        _calibration=calibrate(sample, method, df),
    )


def mean_tests(g: Floats, weights: Floats | None, method: Method, seed: Any = None) -> TestResult:
    """`mean_test` for a batch of finite samples, of shape (..., n, q)."""
    return batch_test(g, weights, method, seed, lambda *one: mean_test(Sample(*one), method))
