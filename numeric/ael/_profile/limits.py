"""A limit of a profile interval: followed outward, confirmed, and checked for further pieces."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._profile import descent, path
from ael._profile.crossing import Course, Crossing, End, cross
from ael._profile.objective import Point
from ael._profile.profile import Profile

_MOST_BRANCHES = 30
_CLEARLY = 1e-7  # of the critical value; a minimum that is lower by less is the same one
_SHORT_OF = 1e-3  # of the critical value; a path that ends this far below it has met a wall
ON_THE_HULL = (
    "this divergence can give a few rows, such as a small category, no probability, and float64 "
    "cannot search along that edge; use method='auto' or 'el', or give ael.CressieRead a level"
)
_BEYOND = (1.5, 2.5, 5.0, 12.0, 100.0, 1e4)  # multiples of the way to the limit


class Limit(NamedTuple):
    end: End
    theta: Floats
    gap: Floats | None = None  # a nearer limit, after which some values are rejected
    far: Floats | None = None  # a value beyond the limit that is not rejected either


def limit(profile: Profile, side: int, target: float, bound: float) -> Limit:
    """The last value, on the low (−1) or high (1) side, where the profile is at most `target`.

    `bound` is the last value of lhs @ θ that there can be on that side.
    """
    fitted, row = profile.fitted, profile.plane.lhs[0]

    def reaches_bound(point: Point) -> bool:
        if math.isinf(bound):
            return False
        left = bound - row @ point.theta
        at_bound = point.theta + left * row / (row @ row)
        quick = profile.objective._replace(floats_only=True)  # A bound is often on the hull.
        return bool(side * left <= 0 or quick.value(at_bound, target) <= target)

    gauge = side * abs(profile.plane.gauge.item()) * row
    course = Course(gauge, profile.floor, target, fitted.is_resolved, reaches_bound)
    crossing = first = _outward(profile, profile.centre, course)
    if first.end in (End.NEVER, End.BOUND):
        return Limit(first.end, first.theta)
    stopped_short = first.point.value < target - _SHORT_OF * (target - profile.floor)
    if stopped_short and profile.plane.free.size and profile.objective.adjustment.may_end_on_hull:
        raise ConvergenceError(f"a limit of the interval was not found: {ON_THE_HULL}")
    far = None
    for other in fitted.other_minima:
        point = fitted.descend(profile.objective, other)
        if point and point.value < target and gauge @ (point.theta - crossing.theta) > 0:
            further = _outward(profile, point.theta, course)
            crossing, far = (crossing, point.theta) if further.end is End.NEVER else (further, far)
    if far is None:
        beyond = _accepted_beyond(profile, crossing, target)
        far = next((theta for theta in beyond if side * (bound - row @ theta) > 0), None)
    return Limit(crossing.end, crossing.theta, None if crossing is first else first.theta, far)


def _outward(profile: Profile, theta: Floats, course: Course) -> Crossing:
    """The first crossing beyond θ at which no other start gives a lower statistic."""
    way, target = profile.plane.across[:, 0], course.target
    driven = profile.driven(way if course.gauge.dot(way) > 0 else -way)
    for _ in range(_MOST_BRANCHES):
        if (point := driven.at(theta)) is None:
            break
        crossing = cross(driven, point, course)
        if crossing.end in (End.NEVER, End.BOUND):
            return crossing
        rhs = profile.plane.lhs.dot(crossing.theta)
        if profile.is_mild(crossing.point) or not profile.plane.free.size:
            lower = profile.lower_than(crossing.point, rhs)
        else:
            lower = profile.least(rhs)  # the very search that a test of the limit makes
        clearly = min(target, crossing.point.value) - _CLEARLY * (target - course.floor)
        if lower is None or lower.value > clearly:
            return crossing
        theta = lower.theta
    raise ConvergenceError(
        "a limit of the interval could not be confirmed: each time, another start gave a lower "
        "statistic there; check that the equations are smooth in the parameters"
    )


def _accepted_beyond(profile: Profile, crossing: Crossing, target: float) -> Iterator[Floats]:
    fitted, objective = profile.fitted, profile.objective
    # With one root, plain EL's region is the image of a convex set of probabilities: one piece.
    levels, fade = objective.adjustment.levels, objective.adjustment.fade
    if fitted.has_one_root and not levels and objective.adjustment.divergence.needs_hull:
        return
    if fitted.has_one_root and (fade or not levels) and profile.is_mild(crossing.point):
        return
    way, within = crossing.theta - profile.centre, profile.within._replace(floats_only=True)
    radius = path.radius_at(fitted.linearisation.distance(crossing.theta))
    for times in _BEYOND:
        for point in descent.descend_roughly(
            within, profile.centre + times * way, times * radius, False
        ):
            if point.value < target and fitted.is_resolved(point.theta):
                yield point.theta
