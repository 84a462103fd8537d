"""The `Inference` of any smooth model, in float64."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, UndefinedError, warn
from ael._methods.adjustment import Adjustment
from ael._methods.calibration import Calibration, closed_form
from ael._methods.methods import AEL, Auto, Method, factor_of
from ael._methods.results import TestResult
from ael._methods.sample import check_estimate
from ael._profile import factors, limits, reports, resampling
from ael._profile.fitted import Fitted
from ael._profile.objective import Objective
from ael._profile.path import End
from ael._profile.profile import Profile
from ael._profile.search import CONVENTIONAL
from ael._solver.dual import Solution
from ael._solver.status import Status

_ROUNDING = 1e-9


class ProfiledInference:
    """Arguments and results are in the user's coordinates. lhs=None tests over-identification.

    A statistic is (R at the profiled minimum − R at the centre) / divisor, under one adjustment.
    """

    def __init__(self, fitted: Fitted, method: Method) -> None:
        self.fitted, self.method, self.problem, self.n = fitted, method, fitted.problem, fitted.n
        self.names, self.weights = self.problem.equations.names, self.problem.weights
        self.spare_equations = fitted.spare
        self._params: Floats | None = None

    @property
    def params(self) -> Floats:
        """The minimum under the adjustment of the test of all parameters."""
        if self._params is None:
            adjustment, moves = Adjustment(), isinstance(self.method, AEL | Auto)
            if moves and (self.spare_equations or getattr(self.method, "trim", 0)):
                adjustment = self._adjustment(np.eye(len(self.names)), None)
            self._params = self.fitted.frame.outward(self.fitted.centre(adjustment)[0])
        return self._params

    @property
    def pilot(self) -> Floats:
        return self.fitted.frame.outward(self.fitted.pilot)

    @property
    def rivals(self) -> list[Floats]:
        return [self.fitted.frame.outward(theta) for theta in self.fitted.rivals]

    def with_method(self, method: Method) -> "ProfiledInference":
        return ProfiledInference(self.fitted, method)

    def factor(self, lhs: Floats, estimator: str) -> float:
        return float(factor_of(factors.parts(self.fitted, lhs, estimator, None)))

    def critical(self, lhs: Floats, confidence_level: float) -> float:
        return self._calibration(lhs).critical(confidence_level)

    def adjustment(self, lhs: Any, rhs: Any = None) -> Adjustment:
        """The method's adjustment for this test. Only "auto" looks at `rhs`."""
        lhs, toward = _floats(lhs), None
        if rhs is not None and isinstance(self.method, Auto):
            rows, values = self.fitted.frame.inward(lhs, _floats(rhs))
            toward = values - rows @ self.fitted.pilot
        return self._adjustment(lhs, toward)

    def centre(self, lhs: Any, rhs: Any = None) -> Floats:
        """The minimum over all parameters, under the adjustment of this test."""
        return self.fitted.frame.outward(self.fitted.centre(self.adjustment(lhs, rhs))[0])

    def profiled(self, lhs: Any, rhs: Any) -> Floats | None:
        """The minimum under the hypothesis; None if no point inside the hull is found."""
        profile = self._profile(_floats(lhs), self.adjustment(lhs, rhs))
        theta, solution = self._least(profile, _floats(lhs), _floats(rhs))
        return self.fitted.frame.outward(theta) if solution.status is Status.OK else None

    def test(self, lhs: Floats, rhs: Floats) -> TestResult:
        profile = self._profile(lhs, self.adjustment(lhs, rhs))
        theta, solution = self._least(profile, lhs, rhs)
        floor = min(profile.floor, solution.statistic)
        if solution.statistic < profile.floor - _ROUNDING * (1 + profile.floor):
            lower = self.fitted.descend(profile.objective, theta)
            floor = min(floor, lower.value) if lower else floor
            if not profile.objective.adjustment.trim:  # Trimming makes small steps everywhere.
                warn(reports.lower_minimum(lower and self.fitted.frame.outward(lower.theta)))
        return self._result(lhs, profile.objective, theta, solution, floor)

    def upper_bound(self, lhs: Floats, rhs: Floats) -> float:
        """The statistic by the path from the estimate alone: quick, and seldom too high."""
        profile = self._profile(lhs, self.adjustment(lhs, rhs))
        values, least = self.fitted.frame.inward(lhs, rhs)[1], math.inf
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            if not profile.plane.free.size:
                least = profile.objective.value(profile.plane.onto(profile.centre, values))
            elif point := profile.on_path(values):
                least = point.value
        return float(max(least - profile.floor, 0.0) / profile.objective.adjustment.divisor)

    def overidentification_test(self) -> TestResult:
        if not self.spare_equations:
            raise ValueError(
                f"the model has as many equations as parameters ({len(self.names)}), so there is "
                "nothing over-identified to test; it needs more equations"
            )
        objective = self.fitted.objective(self._adjustment(None, None))
        theta = self.fitted.centre(objective.adjustment)[0]
        solution = objective.solution(self.fitted.equations.values(theta))
        return self._result(None, objective, theta, solution, 0.0)

    def interval(self, index: int, confidence_level: float) -> tuple[float, float]:
        low, high = self.limit_points(index, confidence_level)
        return (
            -math.inf if low is None else low.item(index),
            math.inf if high is None else high.item(index),
        )

    def limit_points(self, index: int, confidence_level: Any) -> tuple[Floats | None, ...]:
        """θ at the low and the high limit; None for one that is infinite, or at a known bound."""
        lhs, outward = np.eye(1, len(self.names), index), self.fitted.frame.outward
        critical, found = self.critical(lhs, float(confidence_level)), []
        for side in (-1, 1):
            if side < 0 or isinstance(self.method, Auto):
                profile = self._profile(lhs, self._adjustment(lhs, np.array([float(side)])))
            adjustment = profile.objective.adjustment
            target = profile.floor + critical * adjustment.divisor
            bound = self._bound(index, side)
            never = limits.Limit(End.NEVER, profile.centre)
            found.append(limits.limit(profile, side, target, bound) if target < math.inf else never)
        subject = self.names[index], confidence_level
        for message in reports.about_limits(
            *subject, found, critical, adjustment, lambda theta: outward(theta)[index]
        ):
            warn(message)
        return tuple(
            None if end in (End.NEVER, End.BOUND) else outward(theta) for end, theta, _, _ in found
        )

    def _bound(self, index: int, side: int) -> float:
        """The end of a parameter's range, as a right-hand side in working coordinates."""
        bound = self.fitted.bounds.get(index, (-math.inf, math.inf))[side > 0]
        if math.isinf(bound):
            return bound
        return self.fitted.frame.inward(np.eye(1, len(self.names), index), np.array([bound]))[
            1
        ].item()

    def _adjustment(self, lhs: Floats | None, toward: Floats | None) -> Adjustment:
        method, n = self.method, self.n
        df = self.spare_equations if lhs is None else len(lhs)
        if method._estimator is None:
            return method._adjustment(n, df, ())
        try:
            parts = factors.parts(self.fitted, lhs, method._estimator, toward)
        except ValueError:
            if not (isinstance(method, Auto) and self.spare_equations):
                raise
            # The data reject the model, and the default must still be able to say so.
            parts = (2 * CONVENTIONAL._adjustment(n, df, ()).levels[0], 0.0)
        adjustment = method._adjustment(n, df, parts)
        check_estimate(adjustment, n)
        return adjustment

    def _calibration(self, lhs: Floats | None) -> Calibration:
        fitted, method = self.fitted, self.method
        if method.calibration != "bootstrap":
            return closed_form(
                method.calibration, fitted.spare if lhs is None else len(lhs), self.n
            )
        return fitted.once(
            ("law", None if lhs is None else lhs.tobytes(), method),
            lambda: resampling.law(fitted, lhs, method, self._adjustment(lhs, None)),
        )

    def _profile(self, lhs: Floats, adjustment: Adjustment) -> Profile:
        fitted = self.fitted
        objective, plane = fitted.objective(adjustment), fitted.plane(lhs)
        if resampling.is_mean_of_g(fitted, lhs):
            objective = objective._replace(held=None)
        return Profile(fitted, objective, plane, *fitted.centre(adjustment))

    def _least(self, profile: Profile, lhs: Floats, rhs: Floats) -> tuple[Floats, Solution]:
        equations, objective = self.fitted.equations, profile.objective
        values = self.fitted.frame.inward(lhs, rhs)[1]
        with np.errstate(all="ignore"):
            point = profile.least(values) if profile.plane.free.size else None
            theta = profile.plane.pinned(profile.centre, values) if point is None else point.theta
        g, levels = equations.values(theta), objective.adjustment.levels
        if np.isfinite(g).all():
            solution = objective.solution(g)
            if levels or not self.fitted.is_inside_by_rounding(theta, solution):
                return theta, solution
        elif levels or not np.isinf(g).any():
            raise UndefinedError(
                f"the equations are not finite under the hypothesis {rhs}, so it cannot be tested; "
                "give a value at which the model is defined for every row"
            )
        nothing = np.full(equations.q, math.nan), np.full(equations.n, math.nan)
        return theta, Solution(math.inf, Status.OUTSIDE_HULL, *nothing, equations.q)

    def _result(
        self, lhs: Floats | None, objective: Objective, theta: Floats, found: Solution, floor: float
    ) -> TestResult:
        adjustment, mix, probabilities = objective.adjustment, self.fitted.frame.mix, found[3]
        levels = adjustment.levels and objective.levels(self.fitted.equations.values(theta))
        if self.weights is not None and not self.weights.all():
            unused = 0.0 if found.status is Status.OK else math.nan
            probabilities = np.full(len(self.weights) + len(levels), unused)
            probabilities[np.append(self.weights, np.ones(len(levels))) > 0] = found.probabilities
        return TestResult(
            statistic=(found.statistic - floor) / adjustment.divisor,
            df=self.spare_equations if lhs is None else len(lhs),
            status=found.status,
            multiplier=found.multiplier if mix is None else mix @ found.multiplier,
            probabilities=probabilities,
            factor=adjustment.factor,
            levels=levels,
            method=self.method._name,
            _calibration=self._calibration(lhs),
        )


def _floats(numbers: Any) -> Any:
    return None if numbers is None else np.asarray(numbers, dtype=float)
