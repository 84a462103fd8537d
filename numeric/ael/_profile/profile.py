"""The least statistic on a plane: by the path from the estimate, then from other starts."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._kernels.descent import ROUGH
from ael._profile import descent, path, starts
from ael._profile.fitted import Fitted
from ael._profile.linear import SAME_PLACE
from ael._profile.objective import Objective, Point
from ael._profile.plane import Plane

# Within these the statistic is close to its quadratic expansion, which has one minimum.
_MILD_RISE = 0.03  # for each row
_MILD_TILT = 5.0  # the most that a row's probability is multiplied by

_MOST_STARTS, _LEAST_STARTS = 48, 5
_FAR_RISE = 8.0
_WORK = 4e6  # starts times the size of the jacobian
_PLATEAU = 15.0  # Past this many times the hypothesis's distance, a minimum is AEL's plateau.
_REMOTE = 1e3
_OPTIMISM = 3  # A scout may still fall by this many times the reduction that it predicts.
_SAME_VALUE = 1e-10


class Profile(NamedTuple):
    """The profile of one hypothesis's left-hand side, under one adjustment."""

    fitted: Fitted
    objective: Objective
    plane: Plane
    centre: Floats
    floor: float

    @property
    def within(self) -> Objective:
        return self.objective.along(self.plane.free)

    def towards(self, way: Floats) -> Objective:
        """The objective that is driven along `way`."""
        return self.objective.along(np.concatenate([self.plane.free, way[:, None]], axis=1), True)

    def least(self, rhs: Floats) -> Point | None:
        """The minimum where lhs @ θ = rhs; None if no point inside the hull is found."""
        try:
            point = self.on_path(rhs)
        except ConvergenceError:
            if other := self.lower_than(None, rhs):
                return other
            raise
        return self.lower_than(point, rhs) or point

    def on_path(self, rhs: Floats) -> Point | None:
        """The local minimum that the path from the centre leads to."""
        plane = self.plane
        moves = plane.gauge @ (rhs - plane.lhs @ self.centre)
        length, point = math.hypot(*moves), None
        if length > 1:
            driven = self.towards(plane.across @ (moves / length))._replace(floats_only=True)
            point = driven.at(self.centre)
            point = point and path.follow(driven, point, length)
        theta = plane.onto(self.centre if point is None else point.theta, rhs)
        return self._polish(theta, point and point.multiplier, path.radius_at(length))

    def is_mild(self, point: Point) -> bool:
        return point.value - self.floor < _MILD_RISE * self.fitted.n and point.tilt < _MILD_TILT

    def lower_than(self, point: Point | None, rhs: Floats) -> Point | None:
        """A lower minimum on the plane, if other starts lead to one."""
        fitted, plane, local = self.fitted, self.plane, self.fitted.linearisation
        mild = point is not None and self.is_mild(point)
        if not plane.free.size or (mild and not fitted.other_minima):
            return None
        thetas, within, best = list(fitted.other_minima), self.within, point
        distance = local.distance(plane.onto(self.centre, rhs))
        radius = path.radius_at(distance)
        reach = (_PLATEAU if within.adjustment.levels else _REMOTE) * (1 + distance)
        if not mild:
            near = self.centre if point is None else point.theta
            count = self._count_of_starts(point, radius)
            thetas += [self.centre, plane.pinned(self.centre, rhs)]
            thetas += [*starts.around(near, radius * plane.free, count * 2 // 5)]
            thetas += [*starts.reweighted(fitted, self.centre, plane, rhs, count * 3 // 5)]
            within = within._replace(whitener=fitted.whitener, floats_only=True)

        def could_be_best(found: Point, value: float) -> bool:
            if best is None:
                return True
            is_lower = value < best.value * (1 - _SAME_VALUE)
            return is_lower and local.distance(found.theta) <= reach

        def is_known(rough: Point) -> bool:
            if best is None or abs(rough.value - rough.reduction - best.value) > ROUGH:
                return False
            return local.norm(rough.theta + rough.step - best.theta) < SAME_PLACE

        for rough in descent.scout(within, plane.onto(np.array(thetas), rhs), radius):
            hope = rough.value - _OPTIMISM * rough.reduction
            if not is_known(rough) and could_be_best(rough, hope):
                with suppress(ConvergenceError):
                    found = self._polish(rough.theta, rough.multiplier, radius)
                    best = found if found and could_be_best(found, found.value) else best
        return None if best is point else best

    def _polish(self, theta: Floats, multiplier: Floats | None, radius: float) -> Point | None:
        within = self.within._replace(floats_only=radius > _REMOTE)
        return descent.polish(within, theta, multiplier, radius)

    def _count_of_starts(self, point: Point | None, radius: float) -> int:
        """Minima multiply with the distance from the estimate, and so do the starts."""
        equations, (p, free) = self.fitted.equations, self.plane.free.shape
        far = point is None or point.value - self.floor > _FAR_RISE
        count = int(_WORK / (equations.n * equations.q * p))
        count = min(count, _MOST_STARTS if far else 6 + 4 * free)
        if equations.is_numerical or radius > _REMOTE:
            count //= 3  # Numerical derivatives are dear, and so are descents this far out.
        return max(count, _LEAST_STARTS)
