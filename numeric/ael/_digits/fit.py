"""The `Inference` of a regression or a generated model: float64 searches, and Arb refines."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from flint import arb, fmpq

from ael._arrays import Floats
from ael._digits import output, stationary
from ael._digits.inputs import check_equations, check_estimator, check_request
from ael._digits.laws import Law
from ael._digits.likelihood import Likelihood
from ael._digits.pilot import BallPilot
from ael._errors import ConvergenceError, collected
from ael._methods.methods import Method, factor_of
from ael._methods.results import TestResult
from ael._models.problem import Problem
from ael._precise.matrices import balls, floats, height, vector
from ael._precise.numbers import Objects, as_rationals, to_rational
from ael._precise.precision import Goal
from ael._profile.inference import ProfiledInference
from ael._profile.protocol import Cut, Inference

# A model's data reach us only as balls, so their length in bits is taken to be at least this.
_LEAST_HEIGHT = 128


def exact_weights(problem: Problem, weights: Any) -> Objects:
    """The problem's weights, from the user's own, which are for all the rows that they gave."""
    check_equations(problem.equations.q)
    exact = vector([fmpq(1)] * problem.equations.n)
    if weights is not None:
        exact = as_rationals(weights, "weights", missing=True)
        exact = exact if problem.kept is None else exact[problem.kept]
    if problem.repeats is None:
        return exact
    if (problem.repeats % 1).any():
        raise ValueError("digits= needs whole numbers of successes and trials; give the counts")
    return exact * as_rationals(problem.repeats, "trials")


class ExactFit(Inference):
    def __init__(self, rough: ProfiledInference, weights: Objects, digits: int) -> None:
        self._rough, self.weights, self.digits = rough, weights, digits
        self.names, self.n, self.method = rough.names, rough.n, rough.method
        self.grouping = rough.grouping
        self.overidentifying_df, self._present = rough.overidentifying_df, weights != 0
        self._equations = rough.problem.equations
        self.exact_law = Law(self.method.calibration, 1, weights.sum())
        if not self._present.all():
            self._equations = self._equations.take(np.flatnonzero(self._present))
        sizes = np.append(abs(self._equations.values(rough.params)).max(axis=0), rough.params)
        self._height = height(weights) + _LEAST_HEIGHT + int(abs(np.frexp(sizes)[1]).max())
        rough.require_smooth()
        self.params = self.at_estimate(lambda theta: theta)

    @property
    def rough(self) -> ProfiledInference:
        return self._rough

    def with_method(self, method: Method) -> "ExactFit":
        check_request(method, self.digits)
        return ExactFit(self.rough.with_method(method), self.weights, self.digits)

    def underlying(self, function: Any) -> tuple[Inference, Any]:
        return self, function

    def refining(self, rough: ProfiledInference) -> "ExactFit":
        return ExactFit(rough, self.weights, self.digits)

    def critical(self, lhs: Objects, confidence_level: Fraction) -> Any:
        return output.critical(self._law(len(lhs)), to_rational(confidence_level), self.digits)

    def factor(self, lhs: Objects, estimator: str) -> Any:
        check_estimator(estimator)
        lhs, goal = as_rationals(lhs, "lhs"), self._goal()
        self.rough.factor(floats(lhs), estimator)  # It refuses what has no factor.
        return goal.reach(
            lambda: output.number(factor_of(self._pilot(goal).parts(lhs, estimator)), goal)
        )

    def test(self, lhs: Objects, rhs: Objects) -> TestResult:
        lhs, rhs = as_rationals(lhs, "lhs"), as_rationals(rhs, "value")
        goal, hypothesis = self._goal(*lhs.flat, *rhs), (floats(lhs), floats(rhs))
        if not all(np.isfinite(array).all() for array in hypothesis):
            raise ValueError("the hypothesis holds a number beyond float64; rescale the data")
        with collected():
            centre, start, is_far = self.rough.minima(*hypothesis)
        plane = stationary.Plane.of(lhs, rhs, abs(centre))

        def attempt() -> TestResult:
            pilot = self._pilot(goal)
            is_directed = self.method._estimator == "directed"
            toward = balls(rhs) - balls(lhs) @ pilot.theta if is_directed else None
            adjustment = pilot.adjustment(self.method, lhs, toward)
            likelihood = pilot.likelihood((is_far and adjustment.far) or adjustment)
            if start is None and plane.free:
                return self._result(likelihood, None, arb(0), len(lhs))
            floor = self._floor(pilot, likelihood, centre)
            if likelihood.adjustment.trim and len(lhs) == self._equations.q:
                likelihood = pilot.likelihood(likelihood.adjustment, trims_anew=True)
            theta = stationary.minimum(likelihood, plane, centre if start is None else start)
            return self._result(likelihood, theta, floor, len(lhs))

        return output.settle(goal, attempt)

    def overidentification_test(self) -> TestResult:
        with collected():
            self.rough.overidentification_test()  # It refuses a model with nothing to test.
            goal, start = self._goal(), self.rough.centre(None)

        def attempt() -> TestResult:
            pilot = self._pilot(goal)
            likelihood = pilot.likelihood(pilot.adjustment(self.method, None))
            theta = pilot.centre(likelihood, start)
            return self._result(likelihood, theta, arb(0), self.overidentifying_df)

        return output.settle(goal, attempt)

    def estimate(self, row: Objects) -> Any:
        if np.count_nonzero(row) == 1 and row.sum() == 1:
            return self.params[row.argmax()]
        return self.at_estimate(lambda theta: balls(as_rationals(row[None], "lhs")) @ theta)[0]

    def range(self, row: Objects) -> tuple[float, float]:
        return self.rough.range(row.astype(float))

    def root_shift(self, row: Objects) -> Any:
        return self._pilot(self._goal()).root_shift(as_rationals(row, "lhs"))

    def interval(
        self, row: Objects, name: str, confidence_level: Fraction, cut: Cut | None = None
    ) -> tuple[Any, Any]:
        row, level = as_rationals(row, "lhs"), to_rational(confidence_level)
        low, high = self.rough.limit_points(floats(row), name, confidence_level, cut)
        with collected():
            return self._limit(row, name, level, -1, low, cut), self._limit(
                row, name, level, 1, high, cut
            )

    def _limit(
        self, row: Objects, name: str, level: fmpq, side: int, start: Floats | None, cut: Cut | None
    ) -> Any:
        if start is None or (cut and cut.side != side):
            return mpmath.mpf(self.range(row)[side > 0])
        lhs, goal, rounded = row[None], self._goal(level, *row), floats(row)
        middle, found = rounded @ self.rough.pilot, rounded @ start
        centre = self.rough.centre(rounded[None], [middle + side * (abs(middle) + abs(found))])

        def attempt() -> Any:
            pilot = self._pilot(goal)
            adjustment = pilot.adjustment(self.method, lhs, vector([arb(side)]))
            likelihood = pilot.likelihood(adjustment)
            rise = adjustment.excess(cut.exactly() if cut else self._law(1).critical(level))
            target = self._floor(pilot, likelihood, centre) + rise
            return output.number(stationary.limit(likelihood, row, target, start), goal)

        limit = goal.reach(attempt)
        slack = abs(found - rounded @ centre) / 100 + 64 * np.spacing(abs(rounded) @ abs(start))
        if abs(float(limit) - found) > slack:
            raise ConvergenceError(
                f"digits= cannot refine the limit {found:.6g} of {name!r}: the statistic does not "
                "cross the critical value smoothly there; leave digits out"
            )
        return limit

    def at_estimate(self, function: Callable[[Objects], Objects]) -> Objects:
        """The digits of a function of balls, at the estimate."""
        goal = self._goal()

        def attempt() -> Objects:
            pilot = self._pilot(goal)
            likelihood = pilot.likelihood(pilot.for_estimate(self.method))
            return output.numbers(function(pilot.centre(likelihood, self.rough.params)), goal)

        with collected():  # The float64 fit has given any warning already.
            return goal.reach(attempt)

    def _floor(self, pilot: BallPilot, likelihood: Likelihood, start: Floats) -> arb:
        """R at its minimum over all parameters."""
        if not self.overidentifying_df and not likelihood.adjustment.trim:
            return arb(0)
        found = likelihood.maximum(pilot.centre(likelihood, start))
        assert found is not None
        return found.statistic

    def _result(
        self, likelihood: Likelihood, theta: Objects | None, floor: arb, df: int
    ) -> TestResult:
        """The test at θ; None if the search found no θ inside the hull, which proves nothing."""
        adjustment, goal = likelihood.adjustment, likelihood.goal
        found = None if theta is None else likelihood.maximum(theta)
        if theta is not None:
            adjustment = adjustment._replace(levels=likelihood.levels(likelihood.values(theta)))
        used = np.append(self._present, np.ones(len(adjustment.levels), bool))
        if found is None:
            proved = theta is not None and likelihood.hull_is_proved
            fields = output.outside(len(used), self._equations.q, proved=proved)
        elif found.statistic < floor:
            raise ConvergenceError(
                "the statistic is lower under this hypothesis than at the estimate, which is only "
                "a local minimum; fit again with a start that meets the hypothesis"
            )
        else:
            masses = vector([arb(0)] * len(used))
            masses[used] = found.masses
            statistic = adjustment.statistic(found.statistic - floor)
            fields = output.solved(
                found._replace(statistic=statistic, masses=masses), self._law(df), goal
            )
        return output.result(fields, df, self.method, adjustment, goal, self.digits)

    def _goal(self, *given: fmpq) -> Goal:
        return output.goal_for(self.digits, self._height + height(vector(given)), self.method)

    def _pilot(self, goal: Goal) -> BallPilot:
        return BallPilot(self.rough, self._equations, self.weights[self._present], goal)

    def _law(self, df: int) -> Law:
        return Law.of(self.method, df, self.weights.sum())
