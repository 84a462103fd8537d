"""The least statistic on a plane: by the path from the estimate, then from other starts."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ael._errors import ConvergenceError
from ael._fits.profiling import descent, path
from ael._fits.profiling.fitted import Fitted
from ael._fits.profiling.linear import jacobian_at
from ael._fits.profiling.objective import Objective, Point
from ael._fits.profiling.plane import Plane
from ael._models.equations import Floats

# Within these the statistic is close to its quadratic expansion, which has one minimum.
_MILD_RISE = 0.03  # for each row
_MILD_TILT = 5.0  # the most that a row's probability is multiplied by

_MOST_STARTS, _LEAST_STARTS = 24, 4
_WORK = 4e6  # starts times the size of the jacobian
_DRAWS_PER_START = 8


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
        plane = self.plane
        moves = plane.gauge @ (rhs - plane.lhs @ self.centre)
        length, point = math.hypot(*moves), None
        if length > 1:
            driven = self.towards(plane.across @ (moves / length))
            point = driven.at(self.centre)
            point = point and path.follow(driven, point, length)
        point = self.within.at(plane.onto(self.centre if point is None else point.theta, rhs))
        failure = None
        try:
            point = point and descent.polish(self.within, point, path.radius_at(length))
        except ConvergenceError as error:
            point, failure = None, error
        point = self.lower_than(point, rhs) or point
        if point is None and failure is not None:
            raise failure
        return point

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
        if not mild:
            starts += self._starts(anchor if point is None else point.theta, rhs, radius)
            within = within._replace(whitener=self.fitted.whitener)
        for theta in starts:
            with suppress(ConvergenceError):
                found = descent.recover(within, self.plane.onto(theta, rhs), radius)
                found = found and descent.minimise(within, found, 1e-3, radius)
                if found is None or (best and found.value - 3 * found.fall >= best.value):
                    continue
                found = descent.polish(within, found, radius)
                on_plateau = self.fitted.picture.distance(found.theta) > 1e4 * (1 + distance)
                if best is None or (found.value < best.value * (1 - 1e-10) and not on_plateau):
                    best = found
        return None if best is point else best

    def _starts(self, theta: Floats, rhs: Floats, radius: float) -> Iterator[Floats]:
        equations, free = self.fitted.equations, self.plane.free
        count = int(_WORK / (equations.n * equations.q * len(theta)))
        count = min(max(count, _LEAST_STARTS), _MOST_STARTS, 8 * free.shape[1])
        rng = np.random.default_rng(0)
        yield self.centre
        ways = np.linalg.qr(rng.normal(size=(free.shape[1],) * 2))[0]
        for way in ways[: count // 4]:
            yield from (theta + radius * free @ way, theta - radius * free @ way)
        yield from self._reweighted(rhs, count // 2, rng)

    def _reweighted(self, rhs: Floats, count: int, rng: np.random.Generator) -> list[Floats]:
        """Estimates under random heavy weights: those that come nearest to the plane.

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
        found.sort(key=lambda theta: math.hypot(*plane.gauge @ (rhs - plane.lhs @ theta)))
        return found[:count]
