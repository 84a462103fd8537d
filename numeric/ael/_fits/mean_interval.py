"""The confidence interval for the mean of one column."""

import math

import numpy as np

from ael._errors import ConvergenceError, warn
from ael._methods.adjustment import LEVEL_SIGNS, Adjustment
from ael._methods.methods import Method
from ael._methods.results import Status
from ael._methods.sample import Sample, adjust, calibrate, solve_at

_CLOSE = 1e-7  # From this relative error in the statistic, one Newton step leaves only rounding.
_MAX_STEPS = 2500  # enough to bisect the whole range of float64
_ORDINARY_POWERS = 200


def mean_interval(
    sample: Sample, centre: float, method: Method, confidence_level: float, name: str
) -> tuple[float, float]:
    """The limits at which the statistic, which grows away from `centre`, is the critical value."""
    used = sample.x[:, 0] if sample.weights is None else sample.x[sample.weights > 0, 0]
    lowest, highest = float(used.min()), float(used.max())
    power = math.frexp(max(-lowest, highest))[1]
    if abs(power) > _ORDINARY_POWERS:
        scaled = sample._replace(x=np.ldexp(sample.x, -power))
        limits = mean_interval(scaled, math.ldexp(centre, -power), method, confidence_level, name)
        return float(np.ldexp(limits[0], power)), float(np.ldexp(limits[1], power))

    # Only the default method's level depends on the side.
    adjustment = adjust(sample, method, np.array([lowest]))[0]
    above = (
        adjustment if adjustment.fade is None else adjust(sample, method, np.array([highest]))[0]
    )
    target = calibrate(sample, method, 1).critical(confidence_level) * adjustment.divisor
    ceiling = _ceiling(sample.n, adjustment)
    if ceiling <= target:
        warn(_why_unbounded(name, confidence_level, ceiling, target, adjustment))
        return -math.inf, math.inf
    if lowest == highest:
        warn(f"{name!r} is constant, so its interval is one point and says nothing of other values")
        return lowest, highest
    curve = _Curve(sample, centre, adjustment)
    if adjustment.trim and curve.at(centre)[0] > target:
        raise ValueError(
            f"with trim={adjustment.trim}, the test rejects even the sample mean of {name!r}; "
            "trim fewer rows, or none"
        )
    reach = math.sqrt(target * curve.variance / sample.n)
    low = _limit(curve, target, -reach)
    curve.adjustment = above
    return low, _limit(curve, target, reach)


def _ceiling(n: float, adjustment: Adjustment) -> float:
    """The statistic's limit far from the data, where all rows look alike."""
    if adjustment.fade is not None or not adjustment.levels or adjustment.levels[0] <= 0:
        return math.inf
    far = Sample(np.ones((1, 1)), np.array([float(n)]), n)
    return solve_at(far, None, adjustment.levels, 0).statistic


def _why_unbounded(
    name: str, level: float, ceiling: float, target: float, adjustment: Adjustment
) -> str:
    start = f"the {100 * level:.10g}% interval for {name!r} is unbounded, the whole line: "
    if target == math.inf:
        return start + (
            "too many resamples have no EL solution, so the bootstrap's critical value is "
            "infinite; use method='auto'"
        )
    return start + (
        f"at level {adjustment.levels[0]:.4g} the AEL statistic levels off at {ceiling:.4g}, and "
        f"the critical value is {target:.4g}; method='auto' always gives a bounded interval"
    )


class _Curve:
    """The statistic, before any divisor, and its slope as functions of the mean under test."""

    def __init__(self, sample: Sample, centre: float, adjustment: Adjustment) -> None:
        self.sample, self.centre, self.adjustment = sample, centre, adjustment
        deviations = sample.x[:, 0] - centre
        weighted = deviations if sample.weights is None else deviations * sample.weights
        self.rest = float(weighted.sum()) / sample.n
        self.variance = float(weighted @ deviations) / sample.n - self.rest**2

    def at(self, value: float) -> tuple[float, float]:
        sample, (_, levels, _, fade, trim) = self.sample, self.adjustment
        strength = growth = 1.0
        if fade is not None:
            offset = self.centre - value + self.rest
            distance = offset * offset / self.variance
            strength, slope, _ = fade.derivatives(distance)
            growth = strength + 2 * distance * slope  # of strength·ḡ with ḡ
            levels = tuple([level * strength for level in levels])
        shift = np.array([value])
        solution = solve_at(sample, shift, levels, trim, careful=False)
        if solution.status is Status.FAILED:
            solution = solve_at(sample, shift, levels, trim)
        moving = 1.0  # Σ p ∂g/∂ḡ over rows and pseudo-observations
        for k, level in enumerate(self.adjustment.levels):
            share = solution.probabilities.item(len(sample.x) + k)
            moving += share * (LEVEL_SIGNS[k] * level * growth - 1)
        count = sample.n + len(levels)
        return solution.statistic, -2 * solution.multiplier.item() * count * moving


def _limit(curve: _Curve, target: float, reach: float) -> float:
    """Newton's method on the statistic's root, which is nearly linear, kept inside a bracket."""
    inside, outside, value = curve.centre, math.copysign(math.inf, reach), curve.centre + reach
    if value == inside:
        value = math.nextafter(inside, outside)
    last_move = math.inf
    for _ in range(_MAX_STEPS):
        statistic, slope = curve.at(value)
        if statistic <= target:
            inside = value
        else:
            outside = value
        step = math.nan
        if 0 < statistic < math.inf and slope * reach > 0:
            step = 2 * (math.sqrt(statistic * target) - statistic) / slope
            if abs(statistic - target) <= _CLOSE * target:
                return value + step
        following = value + step
        if math.isinf(outside):
            farthest = curve.centre + 4 * (value - curve.centre)
            following = following if abs(step) < abs(farthest - value) else farthest
            following = math.nextafter(value, outside) if following == value else following
        elif not (
            min(inside, outside) < following < max(inside, outside) and abs(step) < last_move / 2
        ):
            following = inside + (outside - inside) / 2
        if following in (inside, outside):
            return inside
        last_move, value = abs(following - value), following
    raise ConvergenceError("the search for a limit of the interval did not end; please report this")
