"""The least statistic on a plane: by the path from the estimate, then from other starts."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._models.functions import FunctionEquations
from ael._profile import descent, path
from ael._profile.fitted import Fitted
from ael._profile.linear import jacobian_at
from ael._profile.objective import Objective, Point
from ael._profile.plane import Plane

# Within these the statistic is close to its quadratic expansion, which has one minimum.
_MILD_RISE = 0.03  # for each row
_MILD_TILT = 5.0  # the most that a row's probability is multiplied by

_MOST_STARTS, _LEAST_STARTS = 48, 5
_FAR_RISE = 8.0
_PLATEAU = 15.0  # Past this many times the hypothesis's distance, a minimum is AEL's plateau.
_REMOTE = 1e3
_WORK = 4e6  # starts times the size of the jacobian
_DRAWS_PER_START = 5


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
        return self.objective.along(np.concatenate([way[:, None], self.plane.free], axis=1), 1)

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
            driven = self.towards(plane.across @ (moves / length))._replace(hasty=True)
            point = driven.at(self.centre)
            point = point and path.follow(driven, point, length)
        point = self.within.at(plane.onto(self.centre if point is None else point.theta, rhs))
        return point and self._polish(point, path.radius_at(length))

    def is_mild(self, point: Point) -> bool:
        fitted = self.fitted
        tilts = point.probabilities[: fitted.equations.n]
        tilts = tilts if fitted.weights is None else tilts / fitted.weights
        rise = point.value - self.floor
        return rise < _MILD_RISE * fitted.n and tilts.max() * fitted.n < _MILD_TILT

    def lower_than(self, point: Point | None, rhs: Floats) -> Point | None:
        """A lower minimum on the plane, if other starts lead to one."""
        if not self.plane.free.size:
            return None
        starts = list(self.fitted.rivals)
        mild = point is not None and self.is_mild(point)
        if mild and not starts:
            return None
        anchor, within, best = self.plane.onto(self.centre, rhs), self.within, point
        distance = self.fitted.picture.distance(anchor)
        radius = path.radius_at(distance)
        reach = _PLATEAU if within.adjustment.levels else _REMOTE
        if not mild:
            starts += self._starts(point, rhs, radius)
            within = within._replace(whitener=self.fitted.whitener, hasty=True)

        def is_on_plateau(found: Point) -> bool:
            return self.fitted.picture.distance(found.theta) > reach * (1 + distance)

        for theta in starts:
            with suppress(ConvergenceError):
                found = descent.recover(within, self.plane.onto(theta, rhs), radius)
                found = found and descent.scout(within, found, radius)
                if found is None or (best and found.value - 3 * found.fall >= best.value):
                    continue
                if best and is_on_plateau(found):
                    continue
                found = self._polish(found, radius)
                if not best or (
                    found.value < best.value * (1 - 1e-10) and not is_on_plateau(found)
                ):
                    best = found
        return None if best is point else best

    def _polish(self, point: Point, radius: float) -> Point:
        return descent.polish(self.within._replace(hasty=radius > _REMOTE), point, radius)

    def _starts(self, point: Point | None, rhs: Floats, radius: float) -> Iterator[Floats]:
        """Minima multiply with the distance from the estimate, and so do the starts."""
        equations, free = self.fitted.equations, self.plane.free
        theta = self.centre if point is None else point.theta
        far = point is None or point.value - self.floor > _FAR_RISE
        count = int(_WORK / (equations.n * equations.q * len(theta)))
        count = min(count, _MOST_STARTS if far else 6 + 4 * free.shape[1])
        if isinstance(equations, FunctionEquations) or radius > _REMOTE:
            count //= 3  # Numerical derivatives are dear, and so are descents this far out.
        count = max(count, _LEAST_STARTS)
        rng = np.random.default_rng(0)
        yield from (self.centre, self.plane.pinned(self.centre, rhs))
        ways = np.linalg.qr(rng.normal(size=(free.shape[1],) * 2))[0]
        for way, times in islice(((w, t) for t in (1, 4, 16) for w in ways), count // 5):
            yield from (theta + times * radius * free @ way, theta - times * radius * free @ way)
        yield from self._reweighted(rhs, count * 3 // 5, rng)

    def _reweighted(self, rhs: Floats, count: int, rng: np.random.Generator) -> list[Floats]:
        """Estimates under random heavy weights: those nearest to the plane, and some others.

        Each local minimum leans on its own few rows, and such an estimate is inside the hull.
        """
        fitted, plane, basis = self.fitted, self.plane, self.objective.basis
        g = fitted.equations.values(self.centre) @ fitted.whitener
        jacobian, shares = jacobian_at(fitted.equations, self.centre), self.objective.shares()
        found = []
        for draw in range(count * _DRAWS_PER_START):
            weights = shares * np.exp((1 + draw % 4) * rng.standard_normal(len(g)))
            slopes = fitted.whitener.T @ jacobian.total(weights) @ basis
            found.append(self.centre - basis @ np.linalg.lstsq(slopes, weights @ g)[0])
        others, found = found[: count // 2], found[count // 2 :]
        found.sort(key=lambda theta: math.hypot(*plane.gauge @ (rhs - plane.lhs @ theta)))
        return found[: count - len(others)] + others
