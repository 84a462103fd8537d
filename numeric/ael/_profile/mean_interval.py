"""The confidence interval for the mean of one column."""

import math

import numpy as np

from ael._errors import warn
from ael._kernels.columns import Column, describe
from ael._methods.adjustment import Adjustment
from ael._methods.methods import Method
from ael._methods.sample import Sample, adjust, calibrate, solve_at
from ael._profile.protocol import Cut
from ael._pseudo import multiples
from ael._solver.boundary import boundary
from ael._solver.dual import Repeated
from ael._solver.plateau import plateau

_ORDINARY_POWERS = 200  # Beyond 2 to this power, up or down, the data's fourth powers may not fit.
_LEAST_GUESS = 0.5  # of the normal approximation's half-width

CONSTANT = "{!r} is constant, so its interval is one point and says nothing of other values"
AT_THE_EDGE = (
    "a limit for {!r} is the last observation, {:.6g}: this divergence is finite there, and does "
    "not reject it; use method='auto'"
)
OVERTRIMMED = (
    "with trim={}, the test rejects even the sample mean of {!r}; trim fewer rows, or none"
)


def mean_interval(
    sample: Sample, method: Method, confidence_level: float, name: str, cut: Cut | None = None
) -> tuple[float, float]:
    """The limits at which the statistic, which grows away from the mean, is the critical value."""
    lowest, highest, centre, _, variance = column = describe(sample.x, sample.weights, 0)
    power = math.frexp(max(-lowest, highest))[1]
    if abs(power) > _ORDINARY_POWERS:
        # A row of weight zero may be far larger than the others.
        scaled = sample._replace(x=np.ldexp(sample.x.clip(lowest, highest), -power))
        limits = mean_interval(scaled, method, confidence_level, name, cut)
        return float(np.ldexp(limits[0], power)), float(np.ldexp(limits[1], power))

    adjustment, _ = adjust(sample, method, np.array([lowest]))
    critical = cut.critical if cut else calibrate(sample, method, 1).critical(confidence_level)
    target = critical * adjustment.divisor
    ceiling = plateau(sample.n, () if adjustment.fade else adjustment.levels, adjustment.divergence)
    if ceiling <= target:
        warn(why_unbounded(name, confidence_level, ceiling, target, adjustment))
        return -math.inf, math.inf
    if lowest == highest:
        warn(CONSTANT.format(name))
        return lowest, highest
    curve = _Curve(sample, column, adjustment)
    if adjustment.trim and curve.at(centre)[0] > target:
        raise ValueError(OVERTRIMMED.format(adjustment.trim, name))
    error = math.sqrt(variance / sample.n)
    reach = math.sqrt(target) * error

    def limit(edge: float, offset: float) -> float:
        if adjustment.divergence.allows_zeros and curve.at_vertex(edge) < target:
            if not cut or cut.side * offset > 0:
                warn(AT_THE_EDGE.format(name, edge))
            return edge
        rise = math.copysign(1 / error, offset)
        return boundary(curve.at, target, centre, _beside(centre, offset), rise=rise)

    low = limit(lowest, -reach)
    if adjustment.fade is not None:  # Only the default method's level depends on the side.
        curve.adjustment, _ = adjust(sample, method, np.array([highest]))
    reach = max(2 * reach - (centre - low), _LEAST_GUESS * reach)  # Skewness shifts both alike.
    return low, limit(highest, reach)


def _beside(centre: float, offset: float) -> float:
    value = centre + offset
    return value if value != centre else math.nextafter(centre, math.copysign(math.inf, offset))


def why_unbounded(
    name: str, level: float, ceiling: float, target: float, adjustment: Adjustment
) -> str:
    start = f"the {100 * level:.10g}% interval for {name!r} is unbounded, the whole line: "
    if target == math.inf:
        return start + (
            "too many resamples have no EL solution, so the bootstrap's critical value is "
            "infinite; use method='auto'"
        )
    kind = "adjusted" if adjustment.divergence.index else "AEL"
    return start + (
        f"at level {float(adjustment.levels[0]):.4g} the {kind} statistic levels off at "
        f"{ceiling:.4g}, and the critical value is {target:.4g}; method='auto' always gives a "
        "bounded interval"
    )


class _Curve:
    """The statistic, before any divisor, and its slope as functions of the mean under test."""

    def __init__(self, sample: Sample, column: Column, adjustment: Adjustment) -> None:
        self.sample, self.adjustment, self.repeated = sample, adjustment, None
        if Repeated.suits(sample.x) and not adjustment.trim:
            self.repeated = Repeated(
                sample.x, sample.weights, len(adjustment.levels), adjustment.divergence
            )
        _, _, self.centre, self.rest, self.variance = column

    def at(self, value: float) -> tuple[float, float]:
        levels, fade = self.adjustment.levels, self.adjustment.fade
        strength = growth = 1.0
        if fade is not None:
            offset = self.centre - value + self.rest
            distance = offset * offset / self.variance
            strength, slope, _ = fade.derivatives(distance)
            growth = strength + 2 * distance * slope  # of strength·ḡ with ḡ
            levels = tuple([level * strength for level in levels])
        statistic, multiplier, shares = self._solve(value, levels)
        moving = 1.0  # Σ p ∂g/∂ḡ over rows and pseudo-observations
        if shares:
            for share, multiple in zip(shares, multiples(self.adjustment.levels), strict=True):
                moving += share * (multiple * growth - 1)
        total, divergence = self.sample.n + len(levels), self.adjustment.divergence
        if divergence.index:
            moving *= divergence.steepness(statistic, total)
        return statistic, -2 * multiplier * total * moving

    def at_vertex(self, edge: float) -> float:
        """The statistic at the least or greatest observation; inf if that is no edge."""
        x, weights, n, _ = self.sample
        tied = np.count_nonzero(x == edge) if weights is None else weights @ (x[:, 0] == edge)
        return math.inf if self.adjustment.levels else self.adjustment.divergence.at_vertex(tied, n)

    def _solve(self, value: float, levels: tuple[float, ...]) -> tuple[float, float, list[float]]:
        """A limit needs the statistic only in absolute terms, so the kernel's answer will do."""
        if self.repeated and not math.isnan((found := self.repeated(value, levels))[0]):
            return found
        solution = solve_at(self.sample, np.array([value]), levels, self.adjustment)
        shares = solution.probabilities[len(self.sample.x) :].tolist()
        return solution.statistic, solution.multiplier.item(), shares
