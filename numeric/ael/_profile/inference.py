"""The `Inference` of any smooth model, in float64."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, UndefinedError, collected, warn
from ael._linalg.rank import column_sizes, dependent_columns
from ael._methods.adjustment import Adjustment
from ael._methods.calibration import Calibration, closed_form
from ael._methods.methods import Method, factor_of
from ael._methods.results import TestResult
from ael._profile import limits, reports, resampling
from ael._profile.crossing import End
from ael._profile.fitted import Fitted
from ael._profile.objective import Objective
from ael._profile.pilot import FloatPilot
from ael._profile.profile import Profile
from ael._profile.protocol import NEGLIGIBLE, Cut, Glance, Inference
from ael._solver.dual import Solution
from ael._solver.status import Status

_ROUNDING = 1e-9
_SLIGHT_LEVEL = 1e-3  # Its minimum lies next to one that is on the hull.
_WORTH_REACHING = 0.5  # standard deviations; a table only bounds the statistic of a 0 further off


class ProfiledInference(Inference):
    """Arguments and results are in the user's coordinates. lhs=None tests over-identification.

    A statistic comes from R at the profiled minimum less R at the centre, under one adjustment.
    """

    def __init__(self, fitted: Fitted, method: Method) -> None:
        self.fitted, self.method, self.problem, self.n = fitted, method, fitted.problem, fitted.n
        self.names, self.weights = self.problem.equations.names, self.problem.weights
        self.overidentifying_df, self.grouping = fitted.overidentifying_df, fitted.problem.grouping
        self.gains_from_threads = fitted.units.is_long and fitted.equations.is_thread_safe

    @cached_property
    def params(self) -> Floats:
        centre = self.fitted.centre(self._pilot.for_estimate(self.method))[0]
        return self.fitted.frame.outward(centre)

    @property
    def covariance(self) -> Floats:
        axes, basis = self.fitted.frame.axes, self.fitted.linearisation.basis
        root = basis if axes is None else axes @ basis
        return root @ root.T

    @property
    def _pilot(self) -> FloatPilot:
        return self.fitted.once(("pilot",), lambda: FloatPilot(self.fitted))

    @property
    def pilot(self) -> Floats:
        return self.fitted.frame.outward(self.fitted.pilot)

    @property
    def other_minima(self) -> list[Floats]:
        return [self.fitted.frame.outward(theta) for theta in self.fitted.other_minima]

    def with_method(self, method: Method) -> "ProfiledInference":
        return ProfiledInference(self.fitted, method)

    def underlying(self, function: Any) -> tuple[Inference, Any]:
        return self, function

    def require_smooth(self) -> None:
        """Raise if the estimate is no stationary point, which is all that digits can refine."""

    def refining(self, rough: "ProfiledInference") -> Inference:
        """Another model of the same units, in the same precision as this one."""
        return rough

    def factor(self, lhs: Floats, estimator: str) -> float:
        return float(factor_of(self._pilot.parts(lhs, estimator)))

    def critical(self, lhs: Floats, confidence_level: float) -> float:
        return self._calibration(lhs).critical(confidence_level)

    def adjustment(self, lhs: Any, rhs: Any = None) -> Adjustment:
        """The method's adjustment for this test."""
        lhs, toward = _floats(lhs), None
        if rhs is not None and self.method._estimator == "directed":
            rows, values = self.fitted.frame.inward(lhs, _floats(rhs))
            toward = values - rows @ self.fitted.pilot
        return self._pilot.adjustment(self.method, lhs, toward)

    def centre(self, lhs: Any, rhs: Any = None) -> Floats:
        """The minimum over all parameters, under the adjustment of this test."""
        return self.fitted.frame.outward(self.fitted.centre(self.adjustment(lhs, rhs))[0])

    def minima(self, lhs: Any, rhs: Any) -> tuple[Floats, Floats | None, bool]:
        """A test's two minima, and whether they are those of its `far` adjustment.

        The second is under the hypothesis, and None if no point inside the hull is found.
        """
        profile, theta, solution = self._search(_floats(lhs), _floats(rhs))
        outward, is_far = self.fitted.frame.outward, bool(profile.objective.adjustment.offset)
        return (
            outward(profile.centre),
            outward(theta) if solution.status is Status.OK else None,
            is_far,
        )

    def test(self, lhs: Floats, rhs: Floats) -> TestResult:
        profile, theta, solution = self._search(lhs, rhs)
        floor = min(profile.floor, solution.statistic)
        if solution.statistic < profile.floor - _ROUNDING * (1 + profile.floor):
            lower = self.fitted.descend(profile.objective, theta)
            floor = min(floor, lower.value) if lower else floor
            if not profile.objective.adjustment.trim:  # Trimming makes small steps everywhere.
                warn(reports.lower_minimum(lower and self.fitted.frame.outward(lower.theta)))
        return self._result(lhs, profile.objective, theta, solution, floor)

    def glance(self, lhs: Floats, rhs: Floats) -> Glance | None:
        """With one root the regions are nested pieces, so a profile that has risen stays high."""
        method = self.method
        has_one_root = self.fitted.has_one_root and method._divergence.needs_hull
        if not has_one_root or method.calibration == "bootstrap":
            return None
        profile, law = self._profile(lhs, self.adjustment(lhs, rhs)), self._calibration(lhs)
        adjustment, values = profile.objective.adjustment, self.fitted.frame.inward(lhs, rhs)[1]

        def is_enough(rise: float) -> bool:
            return law.pvalue(adjustment.statistic(profile.trusted(rise))) < NEGLIGIBLE

        distance = profile.distance(values)
        if not (profile.plane.free.size and is_enough(distance * distance)):
            return None
        is_remote = distance > _WORTH_REACHING * math.sqrt(self.n)
        with np.errstate(all="ignore"):
            for point, arrived in profile.toward(values):
                rise = point.value - point.reduction - profile.floor
                if (arrived or is_remote) and is_enough(rise):
                    statistic = adjustment.statistic(rise if arrived else profile.trusted(rise))
                    pvalue = float(law.pvalue(statistic))
                    return Glance(statistic, pvalue, adjustment.factor, not arrived)
        return None

    def upper_bound(self, lhs: Floats, rhs: Floats) -> float:
        """The statistic by the path from the estimate alone: quick, and seldom too high."""
        profile = self._profile(lhs, self.adjustment(lhs, rhs))
        values, least = self.fitted.frame.inward(lhs, rhs)[1], math.inf
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            if not profile.plane.free.size:
                least = profile.objective.value(profile.plane.onto(profile.centre, values))
            elif point := profile.on_path(values):
                least = point.value
        return float(profile.objective.adjustment.statistic(max(least - profile.floor, 0.0)))

    def effective_size(self, row: Floats) -> float:
        with suppress(ValueError), np.errstate(all="ignore"):  # Some methods need no derivatives.
            inward = self.fitted.plane(row[None]).lhs[0]
            return self.n * float(self._pilot.sample.effective_share(inward))
        return self.n

    def overidentification_test(self) -> TestResult:
        if not self.overidentifying_df:
            return super().overidentification_test()
        objective = self.fitted.objective(self.adjustment(None))
        theta = self.fitted.centre(objective.adjustment)[0]
        solution = objective.solution(self.fitted.equations.values(theta))
        return self._result(None, objective, theta, solution, 0.0)

    def root_shift(self, row: Floats) -> float:
        return float(self._pilot.root_shift(row))

    def interval(
        self, row: Floats, name: str, confidence_level: float, cut: Cut | None = None
    ) -> tuple[float, float]:
        low, high = self.limit_points(row, name, confidence_level, cut)
        return (
            -math.inf if low is None else float(row @ low),
            math.inf if high is None else float(row @ high),
        )

    def limit_points(
        self, row: Floats, name: str, confidence_level: Any, cut: Cut | None = None
    ) -> list[Floats | None]:
        """θ at the low and the high limit; None for one that is infinite, or at a known bound."""
        lhs, outward = row[None], self.fitted.frame.outward
        critical = cut.critical if cut else self.critical(lhs, float(confidence_level))
        found = []
        adjustments = [self._pilot.adjustment(self.method, lhs, np.array([-1.0]))]
        with collected():  # The second side would repeat any warning about the factor.
            adjustments.append(self._pilot.adjustment(self.method, lhs, np.array([1.0])))
        for side, adjustment in zip((-1, 1), adjustments, strict=True):
            profile = self._profile(lhs, adjustment)
            target = profile.floor + adjustment.excess(critical)
            if cut and side != cut.side:
                found.append(limits.Limit(End.CRITICAL, profile.centre))
            elif target < math.inf:
                found.append(limits.limit(profile, side, target, self._bound(row, side)))
            else:
                found.append(limits.Limit(End.NEVER, profile.centre))
        for message in reports.about_limits(
            name, confidence_level, found, critical, adjustment, lambda theta: row @ outward(theta)
        ):
            warn(message)
        return [None if end in (End.NEVER, End.BOUND) else outward(at) for end, at, _, _ in found]

    def _bound(self, row: Floats, side: int) -> float:
        """The end of the range of row @ θ, as a right-hand side in working coordinates."""
        bound = 0.0
        for index in np.flatnonzero(row).tolist():
            ends = self.fitted.bounds.get(index, (-math.inf, math.inf))
            bound += row.item(index) * ends[side * row.item(index) > 0]
        if math.isinf(bound):
            return bound
        return self.fitted.frame.inward(row[None], np.array([bound]))[1].item()

    def _calibration(self, lhs: Floats | None) -> Calibration:
        fitted, method = self.fitted, self.method
        if method.calibration != "bootstrap":
            return closed_form(
                method.calibration, fitted.overidentifying_df if lhs is None else len(lhs), self.n
            )
        return fitted.once(
            ("law", None if lhs is None else lhs.tobytes(), method),
            lambda: resampling.law(fitted, lhs, method, self.adjustment(lhs)),
        )

    def _profile(self, lhs: Floats, adjustment: Adjustment) -> Profile:
        fitted = self.fitted
        objective, plane = fitted.objective(adjustment), fitted.plane(lhs)
        if resampling.is_mean_of_g(fitted, lhs):
            objective = objective._replace(held=None)
        return Profile(fitted, objective, plane, *fitted.centre(adjustment))

    def _search(self, lhs: Floats, rhs: Floats) -> tuple[Profile, Floats, Solution]:
        """The profile that gives the test's statistic, and its minimum under the hypothesis."""
        adjustment = self.adjustment(lhs, rhs)
        profile, far = self._profile(lhs, adjustment), adjustment.far
        theta, solution = self._least(profile, lhs, rhs)
        if far is not None and (excess := solution.statistic - profile.floor) > far.offset:
            other = self._profile(lhs, far)
            point, found = self._least(other, lhs, rhs)
            if far.offset + found.statistic - other.floor < excess:
                return other, point, found
        return profile, theta, solution

    def _least(self, profile: Profile, lhs: Floats, rhs: Floats) -> tuple[Floats, Solution]:
        equations, objective = self.fitted.equations, profile.objective
        values = self.fitted.frame.inward(lhs, rhs)[1]
        with np.errstate(all="ignore"):
            point = profile.least(values) if profile.plane.free.size else None
            if profile.plane.free.size and objective.adjustment.may_end_on_hull:
                point = self._on_hull(profile, lhs, values, point) or point
            theta = profile.plane.pinned(profile.centre, values) if point is None else point.theta
        g, levels = equations.values(theta), objective.adjustment.levels
        if np.isfinite(g).all():
            solution = objective.solution(g)
            may_be_high = profile.plane.free.size and objective.adjustment.may_end_on_hull
            if may_be_high and solution.status is Status.OK and _is_on_hull(g, solution):
                warn(f"the statistic may be too high: {limits.ON_THE_HULL}")
            on_hull_is_finite = levels or objective.adjustment.divergence.allows_zeros
            if on_hull_is_finite or not self.fitted.is_inside_by_rounding(theta, solution):
                return theta, solution
        elif levels or not np.isinf(g).any():
            raise UndefinedError(
                f"the equations are not finite under the hypothesis {rhs}, so it cannot be tested; "
                "give a value at which the model is defined for every row"
            )
        nothing = np.full(equations.q, math.nan), np.full(equations.n, math.nan)
        return theta, Solution(math.inf, Status.OUTSIDE_HULL, *nothing, equations.q)

    def _on_hull(self, profile: Profile, lhs: Floats, values: Floats, found: Any) -> Any:
        """A point on the hull that is lower than the one `found` inside it, if there is one."""
        if found and profile.is_mild(found):
            return None
        objective, least = profile.objective, found.value if found else math.inf
        with suppress(ConvergenceError):
            nearly = objective.adjustment._replace(levels=(_SLIGHT_LEVEL,))
            point = self._profile(lhs, nearly)._replace(insists=False).least(values)
            if point and point.value < least * (1 - _SLIGHT_LEVEL):
                g = self.fitted.equations.values(point.theta)
                return point if objective.solution(g).statistic < least else None
        return None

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
            statistic=float(adjustment.statistic(found.statistic - floor)),
            df=self.overidentifying_df if lhs is None else len(lhs),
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


def _is_on_hull(g: Floats, solution: Solution) -> bool:
    """Whether the rows that keep some probability no longer span the equations."""
    kept = solution.probabilities > _ROUNDING * solution.probabilities.max()
    return not kept.all() and bool(dependent_columns(g[kept] / column_sizes(g), _ROUNDING))
