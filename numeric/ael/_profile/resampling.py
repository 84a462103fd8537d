"""Resample a fit's rows so that its hypothesis holds.

Rows are drawn with the fitted probabilities, under which E g = 0 at the pilot (Brown & Newey 2002).
So the pilot is the truth of every resample, in an over-identified model too.
"""

import math

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._methods import sample
from ael._methods.adjustment import Adjustment
from ael._methods.bootstrap import CALIBRATION_STREAM, FACTOR_STREAM
from ael._methods.calibration import (
    CALIBRATION_RESAMPLES,
    FACTOR_RESAMPLES,
    Calibration,
    Resampled,
    median_factor,
)
from ael._methods.methods import Method
from ael._profile.descent import minimise
from ael._profile.fitted import Fitted
from ael._profile.objective import Objective

_ENOUGH = 1e-4  # The expansion supplies the rest of the reduction, to about 1e-6.


def is_mean_of_g(fitted: Fitted, lhs: Floats | None) -> bool:
    """Whether the test leaves nothing free, so that it is the test of a mean."""
    return lhs is not None and len(lhs) == fitted.equations.q


def factor(fitted: Fitted, lhs: Floats | None) -> float:
    """The factor that matches the median of resampled EL statistics with that of χ²."""
    if is_mean_of_g(fitted, lhs):
        return sample.sample_factor(_rows(fitted), "bootstrap")
    statistics = _resample(fitted, lhs, Adjustment(), FACTOR_RESAMPLES, FACTOR_STREAM)
    return median_factor(
        statistics, fitted.overidentifying_df if lhs is None else len(lhs), fitted.n
    )


def law(fitted: Fitted, lhs: Floats | None, method: Method, adjustment: Adjustment) -> Calibration:
    """The method's statistics on resamples. Unless the test is of a mean, the factor is held."""
    if is_mean_of_g(fitted, lhs) and adjustment.tail is None:
        return sample.calibrate(_rows(fitted, natural=True), method, fitted.equations.q)
    statistics = _resample(fitted, lhs, adjustment, CALIBRATION_RESAMPLES, CALIBRATION_STREAM)
    return Resampled(np.array([adjustment.statistic(excess) for excess in statistics.tolist()]))


def _rows(fitted: Fitted, natural: bool = False) -> sample.Sample:
    g = fitted.equations.values(fitted.pilot)
    g = g @ fitted.unmix if natural and fitted.unmix is not None else g
    return sample.Sample(g, fitted.weights, fitted.n, fitted.seed)


def _resample(
    fitted: Fitted, lhs: Floats | None, adjustment: Adjustment, count: int, stream: int
) -> Floats:
    """NaN stands for a resample whose search failed."""
    rng, size = np.random.default_rng([fitted.seed, stream]), round(fitted.n)
    original = fitted.objective(adjustment)._replace(whitener=fitted.whitener, floats_only=True)
    free = None if lhs is None else fitted.plane(lhs).free
    statistics = np.full(count, math.nan)
    for number in range(count):
        counts = rng.multinomial(size, fitted.law).astype(float)
        try:
            objective = original._replace(units=fitted.units.reweighted(counts))
            if objective.held is not None:
                g = fitted.equations.values(fitted.pilot)
                objective = objective._replace(held=objective._replace(held=None).trimmed(g))
            statistics[number] = _statistic(
                objective, fitted.pilot, free, fitted.overidentifying_df
            )
        except ConvergenceError:
            continue
    return statistics


def _statistic(objective: Objective, theta: Floats, free: Floats | None, df: int) -> float:
    within = objective if free is None else objective.along(free)
    null = minimise(within, theta, enough=_ENOUGH, recovers=within.basis.size > 0)
    if null is None:
        return math.inf
    least = max(null.value - null.reduction, 0.0)
    if not df or free is None:
        return least
    full = minimise(objective, null.theta, null.multiplier, enough=_ENOUGH)
    return least if full is None else least - (full.value - full.reduction)
