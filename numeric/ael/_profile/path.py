"""Follow the profile's path outward from a minimum: to a hypothesis, or to a critical value.

The objective's first column drives the path, and `gauge` @ (a change of θ) is how far it has gone,
in standard errors.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._profile.descent import FIRST_RADIUS, minimise
from ael._profile.objective import Objective, Point

_ROUGHLY = 0.05  # of the statistic, which is all that a point on the way needs
_CLOSE = 1e-8  # From this relative error in the statistic, one more step leaves only rounding.
_SETTLED, _FAR, _FARTHEST = 25.0, 1e3, 1e100  # in standard errors
_LEVEL_STEPS = 3
_MAX_STEPS = 600


class End(Enum):
    """Why a path stops."""

    CRITICAL = auto()  # The statistic reaches the target, or jumps across it.
    DOMAIN = auto()  # The equations are not defined beyond.
    BOUND = auto()  # The parameter can have no value beyond.
    NEVER = auto()


class Crossing(NamedTuple):
    end: End
    theta: Floats
    point: Point  # the last one evaluated, within rounding of θ


class Course(NamedTuple):
    """What a search for a crossing must know beside its objective."""

    gauge: Floats
    floor: float  # the least value of all
    target: float
    is_resolved: Callable[[Floats], bool]  # whether float64 still tells the equations apart
    reaches_bound: Callable[[Point], bool]


def radius_at(distance: float) -> float:
    """How long a first step may be, this far from the estimate."""
    return max(FIRST_RADIUS, distance / 2)


def follow(objective: Objective, point: Point, length: float) -> Point | None:
    """The point `length` further on, roughly minimised; None if the path leaves the hull."""
    gone, reach = 0.0, 1.5 * FIRST_RADIUS
    for _ in range(_MAX_STEPS):
        move = min(reach, length - gone)
        if trial := _advance(objective, point, move, gone, None):
            if move == length - gone:
                return trial
            point, gone = trial, gone + move
            reach = 2 * move if gone < _FAR else 10 * move
        elif move < (length - gone) / 50 or move < 1e-12 * length:
            break
        else:
            reach = move / 3
    return None


def cross(objective: Objective, point: Point, course: Course, close: float = 0.0) -> Crossing:
    """Where the profile, which is below the target at `point`, first rises to it.

    Each step solves the second-order expansion, within a bracket, and goes no further than the
    path has come, so that it does not jump a ridge. `close` is the first step, if the crossing is
    known to be very near.
    """
    gauge, floor, target, is_resolved, reaches_bound = course
    origin, tolerance = point.theta, _CLOSE * (target - floor) + 1e-14 * target
    here, at, inside, low, high = point, 0.0, point, 0.0, math.inf
    first = 1.5 * math.sqrt(target - floor)
    reach = close or first
    stride, blocked, level_steps, pace = math.inf, None, 0, math.inf
    for _ in range(_MAX_STEPS):
        move = aimed = _newton(here, target)
        if abs(here.value - target) <= tolerance and abs(move) < 1e-3 * (first + low):
            return Crossing(End.CRITICAL, here.theta + here.step + move * here.tangent, here)
        if high == math.inf:
            move = move if 0 < move < reach and not level_steps else reach
        elif not (low < at + move < min(high, low + reach) and abs(move) < stride / 2):
            here, at, move = inside, low, min((high - low) / 2, reach)
        stride, theta = abs(move), here.theta + move * here.tangent
        if 0 < stride < 1e-12 * low and not close:  # Measured from nearby, θ may resolve more.
            return cross(objective, inside, course, 1e-12 * low)
        if stride < 1e-14 * low or not gauge.dot(theta - here.theta):
            if move == aimed:  # The limit is as near as float64 can place it.
                return Crossing(End.CRITICAL, here.theta, here)
            if high - low > 4 * reach and blocked is not None:
                return _at_wall(objective, inside, blocked, low, target)
            # The far end of the bracket may lie on another branch of the path, so look again.
            nudge = 1e-9 * (1 + low) + (high - low if high < math.inf else 0.0)
            beyond = _advance(objective, inside, nudge, low, target)
            if not (beyond and beyond.value < target - 1e3 * tolerance):
                return Crossing(End.CRITICAL, inside.theta, inside)
            here = inside = beyond
            at = low = float(gauge.dot(beyond.theta - origin))
            high, reach = math.inf, max(nudge, first / 4)
        elif at + move > _SETTLED and not is_resolved(theta):
            if level_steps or stride < low / 8:  # No value that can be judged is rejected.
                return Crossing(End.NEVER, inside.theta, inside)
            here, at, reach = inside, low, min(reach, stride) / 3
        elif (trial := _advance(objective, here, move, at, target)) is None:
            here, at, reach, blocked = inside, low, min(reach, abs(at + move - low)) / 3, theta
        else:
            here, at = trial, float(gauge.dot(trial.theta - origin))
            if trial.value > target:
                if at >= high:  # θ has no float between the ends of the bracket.
                    return Crossing(End.CRITICAL, inside.theta, inside)
                high = at
                continue
            last, pace = pace, _pace(inside, low, trial, at, target)
            # A pace that is small but steady, as of a logarithm, does get there in the end.
            is_level = (
                high == math.inf
                and at > _SETTLED
                and not close
                and pace < min(0.04, 0.9 * last + 1e-3)
            )
            inside, low, level_steps = trial, at, level_steps + 1 if is_level else 0
            if reaches_bound(trial):
                return Crossing(End.BOUND, trial.theta, trial)
            if level_steps == _LEVEL_STEPS or low > _FARTHEST:
                return Crossing(End.NEVER, trial.theta, trial)
            reach = min(2 * reach, max(first, low)) if low < _FAR else min(9 * reach, 9 * low)
    raise ConvergenceError(
        f"the search for a limit of the interval did not end (the statistic had reached "
        f"{inside.value:.6g} of {target:.6g}); try method='el', or a simpler model"
    )


def _advance(
    objective: Objective, point: Point, move: float, gone: float, target: float | None
) -> Point | None:
    theta = point.theta + move * point.tangent
    trial = objective.at(theta + point.step if point.length < 1 else theta, point.multiplier)
    if trial is None and point.length:
        trial = objective.at(theta) if abs(move) < 1e-3 else None
    try:
        return trial and minimise(objective, trial, _ROUGHLY, radius_at(gone), target)
    except ConvergenceError:
        return None  # A shorter move may succeed; if none does, the caller reports it.


def _newton(point: Point, target: float) -> float:
    """The move at which the expansion of the profile meets the target; NaN if it never does."""
    gap = target - (point.value - point.fall)
    square = point.slope * point.slope + 2 * point.bend * gap
    speed = (point.slope + math.sqrt(square)) / 2 if square > 0 else point.slope
    return gap / speed if speed > 0 else math.nan


def _pace(before: Point, start: float, after: Point, end: float, target: float) -> float:
    """The share of the gap to the target that going as far again would close, at this rate."""
    change = abs(after.value - after.fall - before.value + before.fall)
    room = (target - after.value) * (end - start)
    return change * end / room if room > 0 else math.inf


def _at_wall(
    objective: Objective, inside: Point, blocked: Floats, gone: float, target: float
) -> Crossing:
    """The statistic is below the target here, and cannot be had one rounding error further on."""
    if not abs(objective.equations.values(blocked)).max() < 1e250:
        if gone > 1 and abs(inside.slope) * gone < 1e-3 * (target - inside.value):  # an overflow
            return Crossing(End.NEVER, inside.theta, inside)
        # At the edge of a nuisance parameter's range the profile may well go on.
        tested = objective.basis[:, 1:].any(axis=1) == 0
        ahead = inside.theta + 1e-6 * (1 + gone) * objective.basis[:, 0] * tested
        if not tested.any() or not np.isfinite(objective.equations.values(ahead)).all():
            return Crossing(End.DOMAIN, inside.theta, inside)
    elif objective.basis.shape[1] == 1 or inside.slope * (1 + gone) > 1e6:  # the edge of the hull
        return Crossing(End.CRITICAL, inside.theta, inside)
    raise ConvergenceError(
        f"the profile could not be followed beyond a statistic of {inside.value:.6g}, short of "
        f"{target:.6g}; check that the equations are smooth in the parameters, and that "
        "none of them is at the edge of its range"
    )
