"""The least statistic on a plane: by the path from the estimate, then from other starts."""

import math
from collections.abc import Iterator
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

# Other minima come with the rise of the statistic for each row, its strain. `benchmarks/minima.py`
# measures how often one is the lowest, and by how much; docs/limits.md has the result.
_MILD_STRAIN, _MILD_TILT = 0.03, 5.0  # Below both, no start is tried beside the path;
_LONG_STRAIN = 0.1  # nor below this alone, where starts are dear.
_STARTS_PER_STRAIN, _FEW_STARTS = 120, 10
_TRUSTED_STRAIN, _DOUBT = 1.0, 2.5  # See `trusted`.
_PLATEAU = 15.0  # Past this many times the hypothesis's distance, a minimum is AEL's plateau.
_REMOTE = 1e3
_OPTIMISM = 3  # A rough descent may still fall by this many times the reduction that it predicts.
_SAME_VALUE = 1e-10


class Profile(NamedTuple):
    """The profile of one hypothesis's left-hand side, under one adjustment."""

    fitted: Fitted
    objective: Objective
    plane: Plane
    centre: Floats
    floor: float
    insists: bool = True  # as for `descent.minimise`

    @property
    def within(self) -> Objective:
        return self.objective.along(self.plane.free)

    def driven(self, way: Floats) -> Objective:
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
        theta, multiplier, length = self.centre, None, self.distance(rhs)
        for point, arrived in self.toward(rhs) if length > 1 else ():
            theta, multiplier = (point.theta, point.multiplier) if arrived else (theta, None)
        return self._polish(self.plane.onto(theta, rhs), multiplier, path.radius_at(length))

    def toward(self, rhs: Floats) -> Iterator[tuple[Point, bool]]:
        """`path.follow`, from the centre to the plane."""
        moves, length = self._moves(rhs), self.distance(rhs)
        driven = self.driven(self.plane.across @ (moves / length))._replace(floats_only=True)
        if point := driven.at(self.centre):
            yield from path.follow(driven, point, length)

    def distance(self, rhs: Floats) -> float:
        """From the centre to the plane, in standard errors."""
        return math.hypot(*self._moves(rhs).tolist())

    def is_mild(self, point: Point) -> bool:
        """Whether the statistic is so near its quadratic expansion that it has one minimum."""
        strain = (point.value - self.floor) / self.fitted.n
        if self.fitted.units.is_long:
            return strain < _LONG_STRAIN
        return strain < _MILD_STRAIN and point.tilt < _MILD_TILT

    def trusted(self, rise: float) -> float:
        """A rise that no other start would undercut, when the path has risen by `rise`.

        It is the r with r·(1 + doubt·r/n) = rise, as far as the trusted strain.
        """
        n = self.fitted.n
        return min(
            2 * rise / (1 + math.sqrt(1 + 4 * _DOUBT * max(rise, 0) / n)), _TRUSTED_STRAIN * n
        )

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

        for rough in descent.descend_roughly(within, plane.onto(np.array(thetas), rhs), radius):
            hope = rough.value - _OPTIMISM * rough.reduction
            if not is_known(rough) and could_be_best(rough, hope):
                with suppress(ConvergenceError):
                    found = self._polish(rough.theta, rough.multiplier, radius)
                    best = found if found and could_be_best(found, found.value) else best
        return None if best is point else best

    def _polish(self, theta: Floats, multiplier: Floats | None, radius: float) -> Point | None:
        within = self.within._replace(floats_only=radius > _REMOTE)
        return descent.polish(within, theta, multiplier, radius, insists=self.insists)

    def _moves(self, rhs: Floats) -> Floats:
        return self.plane.gauge.dot(rhs - self.plane.lhs.dot(self.centre))

    def _count_of_starts(self, point: Point | None, radius: float) -> int:
        strain = math.inf if point is None else (point.value - self.floor) / self.fitted.n
        count = int(min(max(_STARTS_PER_STRAIN * strain, _FEW_STARTS), starts.most(self.fitted)))
        if self.fitted.equations.is_numerical or radius > _REMOTE:
            count //= 3  # Numerical derivatives are dear, and so are descents this far out.
        return max(count, starts.LEAST)
