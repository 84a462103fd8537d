"""A limit of a profile interval: followed outward, confirmed, and checked for further pieces."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ael._errors import ConvergenceError
from ael._fits.profiling import descent, estimate, path
from ael._fits.profiling.objective import Point
from ael._fits.profiling.path import Crossing, End
from ael._fits.profiling.profile import Profile
from ael._models.equations import Floats

_MOST_BRANCHES = 30
_BEYOND = (1.5, 2.5, 5.0, 12.0, 100.0, 1e4)  # multiples of the way to the limit


class Limit(NamedTuple):
    end: End
    theta: Floats
    gap: Floats | None = None  # a nearer limit, after which some values are rejected
    far: Floats | None = None  # a value beyond, from which on none is rejected


def limit(profile: Profile, side: int, target: float) -> Limit:
    """The last value, on the low (−1) or high (1) side, where the profile is at most `target`."""
    row = side * profile.plane.lhs[0]
    crossing = first = _outward(profile, side, profile.centre, target)
    far = None
    if first.end is not End.NEVER:
        for point in _accepted_elsewhere(profile, first, target):
            if row @ (point.theta - crossing.theta) > 0:
                further = _outward(profile, side, point.theta, target)
                if further.end is End.NEVER:
                    far = point.theta
                    break
                crossing = further
    return Limit(crossing.end, crossing.theta, None if crossing is first else first.theta, far)


def _outward(profile: Profile, side: int, theta: Floats, target: float) -> Crossing:
    """The first crossing beyond θ at which no other start gives a lower statistic."""
    plane = profile.plane
    scale = plane.gauge.item()
    driven = profile.towards(plane.across[:, 0] * math.copysign(1.0, side * scale))
    gauge, rise = side * abs(scale) * plane.lhs[0], target - profile.floor
    for _ in range(_MOST_BRANCHES):
        if (point := driven.at(theta)) is None:
            break
        crossing = path.cross(driven, point, gauge, profile.floor, target)
        if crossing.end is End.NEVER:
            return crossing
        lower = profile.lower_than(crossing.point, plane.lhs.dot(crossing.theta))
        if lower is None or lower.value > min(target, crossing.point.value) - 1e-7 * rise:
            return crossing
        theta = lower.theta
    raise ConvergenceError(
        "a limit of the interval could not be confirmed: each time, another start gave a lower "
        "statistic there; check that the equations are smooth in the parameters"
    )


def _accepted_elsewhere(profile: Profile, crossing: Crossing, target: float) -> Iterator[Point]:
    fitted, objective = profile.fitted, profile.objective
    for rival in fitted.rivals:
        point = estimate.descend(objective, rival)
        if point and point.value < target:
            yield point
    # With one root, plain EL's region is the image of a convex set of probabilities: one piece.
    levels, fade = objective.adjustment.levels, objective.adjustment.fade
    if fitted.has_one_root and (not levels or (fade and profile.is_mild(crossing.point))):
        return
    way, within = crossing.theta - profile.centre, profile.within._replace(hasty=True)
    radius = path.radius_at(fitted.picture.distance(crossing.theta))
    for times in _BEYOND:
        point = within.at(profile.centre + times * way)
        point = point and descent.scout(within, point, times * radius)
        if point and point.value < target:
            yield point
