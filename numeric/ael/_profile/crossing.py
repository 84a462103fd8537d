"""Where a path of minima first rises to a critical value.

Each move solves the profile's second-order expansion (Venzon & Moolgavkar 1988), within a bracket,
and goes no further than the path has come, so that it does not jump a ridge. Unlike the curve of
`_solver.boundary`, a path can be evaluated only next to a point that is already on it.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._profile.objective import Objective, Point
from ael._profile.path import FAR, advance

_CLOSE = 1e-8  # From this relative error in the statistic, one more move leaves only rounding,
_SHORT = 1e-3  # if that move is under this share of the way.
_ROUNDING = 1e-14
_COARSE = 1e-12  # a share of the way below which moves are measured from a nearer origin
_NARROW = 0.02  # a share of the way, within which the top of a ridge counts as seen
_NUDGE = 1e-9  # a share of the way that surely clears a jump
_SETTLED, _FARTHEST = 25.0, 1e100  # standard errors: where a profile may level off, and must have
_SLOW_PACE, _SLOW_MOVES = 0.04, 3  # So many moves at under this `_pace` mean that it has.
_OVERFLOW, _STEEP = 1e250, 1e6  # values of g, and slopes of the statistic next to the hull's edge
_MOST_MOVES = 600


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

    gauge: Floats  # gauge @ (a change of θ) is how far the path has gone
    floor: float  # the least value of all
    target: float
    is_resolved: Callable[[Floats], bool]  # whether float64 still tells the equations apart
    reaches_bound: Callable[[Point], bool]


def cross(objective: Objective, point: Point, course: Course, close: float = 0.0) -> Crossing:
    """From a point below the target. `close` is the first move, if the crossing is very near."""
    search = _Search(objective, point, course, close)
    for _ in range(_MOST_MOVES):
        if crossing := search.move():
            return crossing
    raise ConvergenceError(
        f"the search for a limit of the interval did not end (the statistic had reached "
        f"{search.inside.value:.6g} of {course.target:.6g}); try method='el', or a simpler model"
    )


class _Search:
    """`here` is the latest point, `at` its distance; `inside`, at `low`, is the furthest accepted.

    The statistic is above the target at `high`. No move is longer than `reach`.
    """

    def __init__(self, objective: Objective, point: Point, course: Course, close: float) -> None:
        self.objective, self.course, self.close, self.target = (
            objective,
            course,
            close,
            course.target,
        )
        self.origin, self.here, self.inside = point.theta, point, point
        self.at, self.low, self.high = 0.0, 0.0, math.inf
        rise = course.target - course.floor
        self.tolerance = _CLOSE * rise + _ROUNDING * course.target
        self.first_reach = 1.5 * math.sqrt(rise)
        self.reach, self.stride = close or self.first_reach, math.inf
        self.blocked: Floats | None = None  # the last θ at which the statistic could not be had
        self.pace, self.slow_moves = math.inf, 0

    def move(self) -> Crossing | None:
        here, low = self.here, self.low
        aimed = _newton(here, self.target)
        is_close = abs(here.value - self.target) <= self.tolerance
        if is_close and abs(aimed) < _SHORT * (self.first_reach + low):
            return Crossing(End.CRITICAL, here.theta + here.step + aimed * here.tangent, here)
        move = self._safeguarded(aimed)
        here, self.stride = self.here, abs(move)
        theta = here.theta + move * here.tangent
        if 0 < self.stride < _COARSE * low and not self.close:
            return cross(self.objective, self.inside, self.course, _COARSE * low)
        if self.stride < _ROUNDING * low or not self.course.gauge.dot(theta - here.theta):
            if move == aimed:  # The limit is as near as float64 can place it.
                return Crossing(End.CRITICAL, here.theta, here)
            return self._look_beyond()
        if self.at + move > _SETTLED and not self.course.is_resolved(theta):
            if self.slow_moves or self.stride < low / 8:  # No value that can be judged is rejected.
                return self._stop(End.NEVER)
            return self._retreat(self.stride)
        if (trial := advance(self.objective, here, move, self.at, self.target)) is None:
            self.blocked = theta
            return self._retreat(abs(self.at + move - low))
        if self._has_passed_a_ridge(trial):
            return self._retreat(abs(self.at + move - low))
        self.here, self.at = trial, self._distance(trial)
        if trial.value <= self.target:
            return self._accept(trial)
        if self.at >= self.high:  # θ has no float between the ends of the bracket.
            return self._stop(End.CRITICAL)
        self.high = self.at
        return None

    def _safeguarded(self, move: float) -> float:
        """The move if it is sound; otherwise one outward, or into the middle of the bracket."""
        low, high, reach = self.low, self.high, self.reach
        if high == math.inf:
            return move if 0 < move < reach and not self.slow_moves else reach
        if low < self.at + move < min(high, low + reach) and abs(move) < self.stride / 2:
            return move
        self.here, self.at = self.inside, low
        return min((high - low) / 2, reach)

    def _has_passed_a_ridge(self, trial: Point) -> bool:
        """Whether the path rose, and now falls, over a move that could hide rejected values."""
        way, least = self._distance(trial) - self.low, -_SHORT * (self.target - self.course.floor)
        is_long = way > _NARROW * (self.first_reach + self.low)
        return (
            is_long
            and trial.value <= self.target
            and trial.slope * way < least <= self.inside.slope * way
        )

    def _retreat(self, failed: float) -> Crossing | None:
        self.here, self.at, self.reach = self.inside, self.low, min(self.reach, failed) / 3
        return None

    def _accept(self, trial: Point) -> Crossing | None:
        last, self.pace = self.pace, _pace(self.inside, self.low, trial, self.at, self.target)
        # A pace that is small but steady, as of a logarithm, does get there in the end.
        is_slowing = self.pace < min(_SLOW_PACE, 0.9 * last + _SHORT)
        is_slow = is_slowing and self.high == math.inf and self.at > _SETTLED and not self.close
        self.inside, self.low = trial, self.at
        self.slow_moves = self.slow_moves + 1 if is_slow else 0
        if self.course.reaches_bound(trial):
            return self._stop(End.BOUND)
        if self.slow_moves == _SLOW_MOVES or self.low > _FARTHEST:
            return self._stop(End.NEVER)
        if self.low < FAR:
            self.reach = min(2 * self.reach, max(self.first_reach, self.low))
        else:
            self.reach = 9 * min(self.reach, self.low)
        return None

    def _look_beyond(self) -> Crossing | None:
        """The bracket has closed. Its far end may lie on another branch of the path."""
        width = self.high - self.low
        if width > 4 * self.reach and self.blocked is not None:
            return self._stop(self._kind_of_wall(self.blocked))
        nudge = _NUDGE * (1 + self.low) + (width if width < math.inf else 0.0)
        beyond = advance(self.objective, self.inside, nudge, self.low, self.target)
        if not (beyond and beyond.value < self.target - self.tolerance / _SHORT):
            return self._stop(End.CRITICAL)
        self.here = self.inside = beyond
        self.at = self.low = self._distance(beyond)
        self.high, self.reach = math.inf, max(nudge, self.first_reach / 4)
        return None

    def _kind_of_wall(self, blocked: Floats) -> End:
        """The statistic is below the target here, and cannot be had one rounding error on."""
        inside, gone, basis = self.inside, self.low, self.objective.basis
        values = self.objective.units.equations.values
        if not abs(values(blocked)).max() < _OVERFLOW:
            if gone > 1 and abs(inside.slope) * gone < _SHORT * (self.target - inside.value):
                return End.NEVER
            # At the edge of a nuisance parameter's range the profile may well go on.
            tested = basis[:, :-1].any(axis=1) == 0
            ahead = inside.theta + (1 + gone) / _STEEP * basis[:, -1] * tested
            if not tested.any() or not np.isfinite(values(ahead)).all():
                return End.DOMAIN
        elif basis.shape[1] == 1 or inside.slope * (1 + gone) > _STEEP:
            return End.CRITICAL
        raise ConvergenceError(
            f"the profile could not be followed beyond a statistic of {inside.value:.6g}, short of "
            f"{self.target:.6g}; check that the equations are smooth in the parameters, and that "
            "none of them is at the edge of its range"
        )

    def _distance(self, point: Point) -> float:
        return float(self.course.gauge.dot(point.theta - self.origin))

    def _stop(self, end: End) -> Crossing:
        return Crossing(end, self.inside.theta, self.inside)


def _newton(point: Point, target: float) -> float:
    """The move at which the expansion of the profile meets the target; NaN if it never does."""
    gap = target - (point.value - point.reduction)
    square = point.slope * point.slope + 2 * point.curvature * gap
    speed = (point.slope + math.sqrt(square)) / 2 if square > 0 else point.slope
    return gap / speed if speed > 0 else math.nan


def _pace(before: Point, start: float, after: Point, end: float, target: float) -> float:
    """The share of the gap to the target that going as far again would close, at this rate."""
    change = abs(after.value - after.reduction - before.value + before.reduction)
    room = (target - after.value) * (end - start)
    return change * end / room if room > 0 else math.inf
