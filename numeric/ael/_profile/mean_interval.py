"""The confidence interval for the mean of one column."""

import math

import numpy as np

from ael._errors import ConvergenceError, warn
from ael._kernels.columns import Column, describe
from ael._methods.adjustment import Adjustment
from ael._methods.methods import Method
from ael._methods.sample import Sample, adjust, calibrate, solve_at
from ael._solver.dual import Repeated
from ael._solver.pseudo import LEVEL_SIGNS
from ael._solver.solution import solve

_CLOSE = 1e-7  # From this relative error in the statistic, one Newton step leaves only rounding.
_NEAR, _NEGLIGIBLE = 1e-5, 1e-12  # So it does from this one, if the curve bends this little.
_MAX_STEPS = 2500  # enough to bisect the whole range of float64
_ORDINARY_POWERS = 200


def mean_interval(
    sample: Sample, method: Method, confidence_level: float, name: str
) -> tuple[float, float]:
    """The limits at which the statistic, which grows away from the mean, is the critical value."""
    lowest, highest, centre, _, variance = column = describe(sample.x, sample.weights, 0)
    power = math.frexp(max(-lowest, highest))[1]
    if abs(power) > _ORDINARY_POWERS:
        # A row of weight zero may be far larger than the others.
        scaled = sample._replace(x=np.ldexp(sample.x.clip(lowest, highest), -power))
        limits = mean_interval(scaled, method, confidence_level, name)
        return float(np.ldexp(limits[0], power)), float(np.ldexp(limits[1], power))

    adjustment, _ = adjust(sample, method, np.array([lowest]))
    target = calibrate(sample, method, 1).critical(confidence_level) * adjustment.divisor
    ceiling = _ceiling(sample.n, adjustment)
    if ceiling <= target:
        warn(_why_unbounded(name, confidence_level, ceiling, target, adjustment))
        return -math.inf, math.inf
    if lowest == highest:
        warn(f"{name!r} is constant, so its interval is one point and says nothing of other values")
        return lowest, highest
    curve = _Curve(sample, column, adjustment)
    if adjustment.trim and curve.at(centre)[0] > target:
        raise ValueError(
            f"with trim={adjustment.trim}, the test rejects even the sample mean of {name!r}; "
            "trim fewer rows, or none"
        )
    reach = math.sqrt(target) * math.sqrt(variance / sample.n)
    low = _limit(curve, target, -reach, 1.0)
    if adjustment.fade is not None:  # Only the default method's level depends on the side.
        curve.adjustment, _ = adjust(sample, method, np.array([highest]))
    # Skewness shifts both limits alike.
    return low, _limit(curve, target, reach, max(2 - (centre - low) / reach, 0.5))


def _ceiling(n: float, adjustment: Adjustment) -> float:
    """The statistic's limit far from the data, where all rows look alike."""
    if adjustment.fade is not None or not adjustment.levels or adjustment.levels[0] <= 0:
        return math.inf
    far = np.ones((1, 1)), np.array([float(n)]), adjustment.levels
    statistic = solve(*far, careful=False).statistic
    return solve(*far).statistic if math.isnan(statistic) else statistic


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

    def __init__(self, sample: Sample, column: Column, adjustment: Adjustment) -> None:
        self.sample, self.adjustment, self.repeated = sample, adjustment, None
        if Repeated.suits(sample.x) and not adjustment.trim:
            self.repeated = Repeated(sample.x, sample.weights, len(adjustment.levels))
        _, _, self.centre, self.rest, self.variance = column

    def at(self, value: float) -> tuple[float, float]:
        _, levels, _, fade, _ = self.adjustment
        strength = growth = 1.0
        if fade is not None:
            offset = self.centre - value + self.rest
            distance = offset * offset / self.variance
            strength, slope, _ = fade.derivatives(distance)
            growth = strength + 2 * distance * slope  # of strength·ḡ with ḡ
            levels = tuple([level * strength for level in levels])
        statistic, multiplier, shares = self._solve(value, levels)
        moving = 1.0  # Σ p ∂g/∂ḡ over rows and pseudo-observations
        for k, share in enumerate(shares):
            moving += share * (LEVEL_SIGNS[k] * self.adjustment.levels[k] * growth - 1)
        return statistic, -2 * multiplier * (self.sample.n + len(levels)) * moving

    def _solve(self, value: float, levels: tuple[float, ...]) -> tuple[float, float, list[float]]:
        """A limit needs the statistic only in absolute terms, so the kernel's answer will do."""
        if self.repeated and not math.isnan((found := self.repeated(value, levels))[0]):
            return found
        solution = solve_at(self.sample, np.array([value]), levels, self.adjustment.trim)
        shares = solution.probabilities[len(self.sample.x) :].tolist()
        return solution.statistic, solution.multiplier.item(), shares


def _limit(curve: _Curve, target: float, reach: float, guess: float) -> float:
    """Newton's method on the statistic's root, which is nearly linear, kept inside a bracket.

    `reach` is the limit's offset in the quadratic approximation, and `guess` a multiple of it to
    start from. The change in slope since the last point gives each step a second-order term.
    """
    inside, outside = curve.centre, math.copysign(math.inf, reach)
    value = inside + guess * reach
    if value == inside:
        value = math.nextafter(inside, outside)
    last_move, last_value, last_rise = math.inf, inside, math.sqrt(target) / reach
    for _ in range(_MAX_STEPS):
        statistic, slope = curve.at(value)
        if statistic <= target:
            inside = value
        else:
            outside = value
        step = math.nan
        if 0 < statistic < math.inf and slope * reach > 0:
            rise, miss = slope / (2 * math.sqrt(statistic)), abs(statistic / target - 1)
            step = (math.sqrt(target) - math.sqrt(statistic)) / rise
            bend = (1 - last_rise / rise) * step / (2 * (value - last_value))
            last_value, last_rise = value, rise
            step *= 1 - bend if abs(bend) < 0.25 else 1
            negligible = abs(step * bend) <= _NEGLIGIBLE * abs(value - curve.centre)
            if miss <= _CLOSE or (miss <= _NEAR and negligible):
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
