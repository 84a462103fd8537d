"""Follow the profile's path outward from a minimum: to a hypothesis, or to a critical value.

The objective's first column drives the path, and `gauge` @ (a change of θ) is how far it has gone,
in standard errors.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

from ael._errors import ConvergenceError
from ael._fits.profiling.descent import FIRST_RADIUS, minimise
from ael._fits.profiling.objective import Objective, Point
from ael._models.equations import Floats

_ROUGHLY = 0.05  # of the statistic, which is all that a point on the way needs
_CLOSE = 1e-8  # From this relative error in the statistic, one more step leaves only rounding.
_SETTLED, _FAR, _FARTHEST = 25.0, 1e3, 1e15  # in standard errors
_MAX_STEPS = 600


class End(Enum):
    """Why a path stops."""

    CRITICAL = auto()  # The statistic reaches the target, or jumps across it.
    DOMAIN = auto()  # The equations are not defined beyond.
    NEVER = auto()


class Crossing(NamedTuple):
    end: End
    theta: Floats
    point: Point  # the last one evaluated, within rounding of θ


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


def cross(
    objective: Objective, point: Point, gauge: Floats, floor: float, target: float
) -> Crossing:
    """Where the profile, which is below `target` at `point`, first rises to it.

    Each step solves the second-order expansion, within a bracket, and goes no further than the
    path has come, so that it does not jump a ridge. `floor` is the least value of all.
    """
    origin, tolerance = point.theta, _CLOSE * (target - floor) + 1e-14 * target
    here, at, inside, low, high = point, 0.0, point, 0.0, math.inf
    first = reach = 1.5 * math.sqrt(target - floor)
    stride, blocked = math.inf, None
    for _ in range(_MAX_STEPS):
        move = aimed = _newton(here, target)
        if abs(here.value - target) <= tolerance and abs(move) < 1e-3 * first:
            return Crossing(End.CRITICAL, here.theta + here.step + move * here.tangent, here)
        if high == math.inf:
            if low > _FARTHEST or (low > _SETTLED and _has_levelled(here, low, target)):
                return Crossing(End.NEVER, here.theta, here)
            move = move if 0 < move < reach else reach
        elif not (low < at + move < min(high, low + reach) and abs(move) < stride / 2):
            here, at, move = inside, low, min((high - low) / 2, reach)
        stride = abs(move)
        theta = here.theta + move * here.tangent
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
        elif (trial := _advance(objective, here, move, at, target)) is None:
            here, at, reach, blocked = inside, low, min(reach, abs(at + move - low)) / 3, theta
        else:
            here, at = trial, float(gauge.dot(trial.theta - origin))
            if trial.value > target:
                high = at
            else:
                inside, low = trial, at
                reach = min(2 * reach, max(first, low)) if low < _FAR else min(9 * reach, 9 * low)
    raise ConvergenceError("the search for a limit of the interval did not end")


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


def _has_levelled(point: Point, gone: float, target: float) -> bool:
    """Whether going as far again would close next to none of the gap to the target."""
    gap = target - point.value
    return abs(point.slope) * gone < 1e-3 * gap and abs(point.bend) * gone * gone < 0.1 * gap


def _at_wall(
    objective: Objective, inside: Point, blocked: Floats, gone: float, target: float
) -> Crossing:
    """The statistic is below the target here, and cannot be had one rounding error further on."""
    if not abs(objective.equations.values(blocked)).max() < 1e250:
        overflow = gone > 1 and _has_levelled(inside, gone, target)
        return Crossing(End.NEVER if overflow else End.DOMAIN, inside.theta, inside)
    if objective.basis.shape[1] == 1 or inside.slope * (1 + gone) > 1e6:  # the edge of the hull
        return Crossing(End.CRITICAL, inside.theta, inside)
    raise ConvergenceError(
        f"the profile could not be followed beyond a statistic of {inside.value:.6g}, short of "
        f"{target:.6g}; check that the equations are smooth in the parameters"
    )
