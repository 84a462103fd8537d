"""A model and its data, with all that is found once and serves every method."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._kernels.descent import ROUGH
from ael._linalg.geometry import orthonormaliser
from ael._methods.adjustment import UNADJUSTED, Adjustment
from ael._methods.methods import seed_of
from ael._models.equations import is_within
from ael._models.problem import Problem
from ael._profile import estimate
from ael._profile.frame import Frame, as_given, recast
from ael._profile.linear import COLLINEAR, Linearisation, linearise
from ael._profile.objective import Objective, Point
from ael._profile.plane import Plane, plane_of
from ael._profile.redundancy import without_redundant_equations
from ael._profile.search import CONVENTIONAL, ROOT, find_minima
from ael._profile.units import Units
from ael._solver.dual import Solution
from ael._solver.solution import solve
from ael._solver.status import Status

_MOST_KEPT = 1024
_CONTENDER = 10.0  # A minimum this far above the lowest stays above it under an adjustment.
_SETTLED, _SETTLING_STEPS = 1e-12, 50  # standard errors, and Newton's steps
_NEARBY = 25.0  # standard errors
_RESOLVED = 1e-8  # of the equations' independence at the estimate
_NEAR_EDGE = 1e-6  # A row's probability falls to this share only next to the edge of the hull.
# A model keeps its digits while its equations and its parameters are this independent, the size of
# g is within this factor of 1, and θ is within this many standard errors of 0.
_APART, _SAFE_SIZE, _SAFE_OFFSET = 1e-3, 1e100, 1e4


class Fitted:
    """Every θ here is in the frame's working coordinates."""

    def __init__(self, problem: Problem, seed: int | None, frame: Frame | None = None) -> None:
        frame = frame or as_given(problem)
        units, local = _at_start(frame)
        if _loses_digits(local) and (better := recast(frame)):
            units, local = _at_start(frame := better)
        elif not problem.solved and local.equations_apart < COLLINEAR:
            problem = without_redundant_equations(problem, local)
            units, local = _at_start(frame := as_given(problem))
        if problem.solved and (frame.axes is not None or problem.grouping):
            local = _settled(units, local)
        self.problem, self.frame, self.units, self._seed = problem, frame, units, seed
        self.equations, self.weights, self.n = units.equations, units.weights, units.n
        self.overidentifying_df = self.equations.q - len(frame.start)
        self.bounds = dict(problem.bounds or {})  # of the user's parameters, where known
        self._kept: dict[Any, Any] = {}
        self._minima: list[Point] = []
        self._found_with = UNADJUSTED
        if not problem.solved:
            self._minima, local, self._found_with = find_minima(
                Objective(units, local.basis), local
            )
        self.linearisation = local  # at the best minimum
        if problem.bounds:
            self._prefer_allowed_minima()

    def allows(self, theta: Floats) -> bool:
        return is_within(self.bounds, self.frame.outward(theta))

    def _prefer_allowed_minima(self) -> None:
        """A minimum outside the bounds stays only if no root, or no minimum, is inside them."""
        allowed = [theta for theta in self.other_minima if self.allows(theta)]
        self._minima[1:] = [point for point in self._minima[1:] if self.allows(point.theta)]
        if allowed and not self.allows(self.linearisation.theta):
            point = self.descend(self.objective(self._found_with), allowed[0])
            if point and (self.overidentifying_df or point.value < ROOT):
                self._minima, self.linearisation = [point], linearise(self.units, allowed.pop(0))
        self.other_minima = allowed

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_kept": {}}

    @property
    def seed(self) -> int:
        """One seed for the life of the fit, so that its tests and intervals agree."""
        if self._seed is not None:
            return self._seed
        return self.__dict__.setdefault("_drawn_seed", seed_of(None))  # Threads may race here.

    def once(self, key: tuple[Any, ...], compute: Any) -> Any:
        if (found := self._kept.get(key)) is None:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            found = self._kept[key] = compute()
        return found

    def objective(self, adjustment: Adjustment) -> Objective:
        whitener = None if adjustment.fade is None else self.whitener
        unmix = self.unmix if adjustment.trim else None
        objective = Objective(
            self.units, self.linearisation.basis, False, adjustment, whitener, unmix
        )
        if not adjustment.trim or len(objective.basis) == 1:
            return objective
        # Trimming anew at each θ makes the statistic jump, and only along a line can its least
        # value then be found.
        return objective._replace(held=objective.trimmed(self.equations.values(self.pilot)))

    def plane(self, lhs: Floats) -> Plane:
        """The plane of the user's `lhs`."""
        return self.once(
            ("plane", lhs.tobytes()),
            lambda: plane_of(
                self.frame.inward(lhs, np.zeros(len(lhs)))[0], self.linearisation.basis
            ),
        )

    def descend(self, objective: Objective, theta: Floats) -> Point | None:
        """The minimum that an adjustment moves θ to; None if θ slides off to a plateau instead."""
        reach = max(_NEARBY, 3 * math.sqrt(self.n))
        here = linearise(self.units, theta)
        point = estimate.descend(objective.along(here.basis)._replace(floats_only=True), theta)
        return point if point and here.distance(point.theta) < reach else None

    def is_resolved(self, theta: Floats) -> bool:
        """False where a few rows so outweigh the rest that equations differ only by rounding."""
        apart = linearise(self.units, theta).equations_apart
        return apart > _RESOLVED * self.linearisation.equations_apart or not self._is_defined(theta)

    def _is_defined(self, theta: Floats) -> bool:
        return bool(np.isfinite(self.equations.values(theta)).all())

    def centre(self, adjustment: Adjustment) -> tuple[Floats, float]:
        """Where the statistic is least under this adjustment, and its value there."""
        if not self.overidentifying_df and not adjustment.trim:
            return self.linearisation.theta, 0.0
        adjustment = (
            adjustment._replace(factor=None, divisor=1, tail=None, offset=0)
            if adjustment.levels
            else Adjustment(divergence=adjustment.divergence)
        )
        if self._minima and adjustment == self._found_with:
            return self.linearisation.theta, self._minima[0].value
        return self.once(("centre", adjustment), lambda: self._centre(adjustment))

    def _centre(self, adjustment: Adjustment) -> tuple[Floats, float]:
        objective = self.objective(adjustment)
        starts = [p.theta for p in self._minima if p.value < self._minima[0].value + _CONTENDER]
        found = [self.descend(objective, theta) for theta in starts or [self.linearisation.theta]]
        best = min(filter(None, found), key=lambda point: round(point.value, 9), default=None)
        if best is not None:
            if adjustment.trim and objective.held is None:
                best = estimate.lowest_near(objective, best)
            return best.theta, best.value
        if not adjustment.levels:
            raise ConvergenceError(
                "no parameter value was found at which a reweighting of the rows meets all the "
                "equations, so there is no estimate: the data reject the model; "
                "method='ael0' gives an estimate and an over-identification test"
            )
        raise ConvergenceError(
            f"at the level {adjustment.levels[0]:.4g} the AEL statistic has no minimum near the "
            "estimate: it falls toward a plateau at infinity; use method='auto' or 'el'"
        )

    @property
    def has_one_root(self) -> bool:
        """Whether every positive reweighting gives one estimate, which moves continuously."""
        return self.problem.solved and not self.equations.is_instrumented

    def is_inside_by_rounding(self, theta: Floats, solution: Solution) -> bool:
        """Whether a regression's rows z·e surround 0 only because their products were rounded.

        Tied predictors put 0 exactly on the hull. The rows z·sign(e) have the same verdict, and
        are exact.
        """
        if solution.status is not Status.OK:
            return False
        if (solution.probabilities / self.units.shares).min() > _NEAR_EDGE:
            return False
        rows = self.equations.directions(theta)
        return rows is not None and solve(rows).status is not Status.OK

    @cached_property
    def pilot(self) -> Floats:
        """Where factors are estimated: the maximum AEL estimate at the conventional level."""
        try:
            return self.centre(CONVENTIONAL._adjustment(self.n, 1, ()))[0]
        except ConvergenceError:
            return self.linearisation.theta

    @cached_property
    def law(self) -> Floats:
        """Probabilities of the rows under which E g = 0 at the pilot."""
        plain = self.objective(UNADJUSTED)
        if not self.overidentifying_df:
            return self.units.shares
        solution = plain.solution(self.equations.values(self.pilot))
        if solution.statistic == math.inf:
            raise ValueError(
                "no reweighting of the rows meets the equations at the estimate, so there is no "
                "law to take a factor or resamples from: the data reject the model; "
                "method='ael0' needs neither"
            )
        return solution.probabilities / solution.probabilities.sum()

    @cached_property
    def whitener(self) -> Floats:
        """W with W W′ the inverse covariance of g at the pilot."""
        g, shares = self.equations.values(self.pilot), self.units.shares
        return orthonormaliser(g - shares @ g, shares)

    @cached_property
    def unmix(self) -> Any:
        """The map from the working g to the user's, or None if they are the same."""
        return None if self.frame.mix is None else np.linalg.inv(self.frame.mix)

    @cached_property
    def other_minima(self) -> list[Floats]:
        """Other local minima, from a wider search than the estimate waits for."""
        if not self._minima or (self.equations.linear and not self.overidentifying_df):
            return []
        starts = estimate.scattered(self.linearisation.theta, self.linearisation.basis)
        found = estimate.explore(self.objective(self._found_with), starts, self._minima)
        return [point.theta for point in found if point is not self._minima[0]]


def _at_start(frame: Frame) -> tuple[Units, Linearisation]:
    units = Units(frame.equations, frame.weights)
    return units, linearise(units, frame.start)


def _settled(units: Units, local: Linearisation) -> Linearisation:
    """At the root, which a frame resolves more finely, and which blocks of rows move a little."""
    for _ in range(_SETTLING_STEPS):
        if not local.is_usable:
            break
        last, local = local.length, linearise(units, local.theta + local.step)
        if local.length < _SETTLED or (last < ROUGH and local.length > last / 2):
            return local
    raise ConvergenceError(
        "no estimate was found once the rows were summed into blocks or clusters; use shorter "
        "blocks, or fewer parameters"
    )


def _loses_digits(local: Linearisation) -> bool:
    sizes, rows = (
        local.spread.diagonal().tolist(),
        zip(local.theta.tolist(), local.basis.tolist(), strict=True),
    )
    return not (
        min(local.equations_apart, local.parameters_apart) > _APART
        and all(1 / _SAFE_SIZE < size < _SAFE_SIZE for size in sizes)
        and all(abs(value) < _SAFE_OFFSET * max(map(abs, errors)) for value, errors in rows)
    )
