"""The `Inference` of a model whose parameters have bounds.

Where a minimum breaks a bound, the least value within them lies on a face of their box. Faces are
planes, so each is searched as a hypothesis is: an active-set method (Nocedal & Wright 2006, §16.5).
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, UndefinedError, collected, warn
from ael._methods.adjustment import Adjustment
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._profile.inference import ProfiledInference
from ael._profile.profile import Profile
from ael._profile.protocol import Cut, Inference
from ael._solver.dual import Solution
from ael._tables import percent

Minimum = tuple[Floats, Solution]

_MOST_DOUBLINGS = 40  # of the way from the estimate, before an interval counts as unbounded
_TOLERANCE = 1e-12  # of a limit, in standard errors
_NOT_SMOOTH = "digits= cannot refine this result, which a bound holds in place; leave digits out"


class BoundedInference(ProfiledInference):
    """The frame is the user's own. A factor is that of the model without bounds."""

    upper_bound = Inference.upper_bound

    @cached_property
    def params(self) -> Floats:
        return self._lowest(self._pilot.for_estimate(self.method))[0]

    @property
    def held(self) -> list[str]:
        """The parameters whose estimates a bound holds in place."""
        if self.fitted.allows(self.fitted.centre(self._pilot.for_estimate(self.method))[0]):
            return []
        return [self.names[j] for j, ends in self.fitted.bounds.items() if self.params[j] in ends]

    def with_method(self, method: Method) -> "BoundedInference":
        return BoundedInference(self.fitted, method)

    def range(self, row: Floats) -> tuple[float, float]:
        return self._bound(row, -1), self._bound(row, 1)

    def underlying(self, function: Any) -> tuple[Inference, Any]:
        if self.held:
            raise ValueError(
                f"the estimate of {self.held[0]!r} is at its bound, so only a function of one "
                "linear combination can be profiled; fix that parameter in the equations"
            )
        return self, function

    def require_smooth(self) -> None:
        if self.held:
            raise ConvergenceError(_NOT_SMOOTH)

    def minima(self, lhs: Any, rhs: Any) -> tuple[Floats, Floats | None, bool]:
        self._require_possible(lhs, rhs)
        found = _, theta, _ = super().minima(lhs, rhs)
        free = [(j, ends) for j, ends in self.fitted.bounds.items() if not _fixes(lhs, j)]
        if theta is not None and any(theta[j] in ends for j, ends in free):
            raise ConvergenceError(_NOT_SMOOTH)
        return found

    def test(self, lhs: Floats, rhs: Floats) -> TestResult:
        self._require_possible(lhs, rhs)
        return super().test(lhs, rhs)

    def _require_possible(self, lhs: Floats, rhs: Floats) -> None:
        for row, value in zip(lhs, rhs, strict=True):
            low, high = self.range(row)
            if not low <= value <= high:
                raise UndefinedError(
                    f"the value {value:g} is outside the bounds, so it cannot be tested; give one "
                    f"from {low:g} to {high:g}"
                )

    def _profile(self, lhs: Floats, adjustment: Adjustment) -> Profile:
        return super()._profile(lhs, adjustment)._replace(floor=self._lowest(adjustment)[1])

    def _lowest(self, adjustment: Adjustment) -> tuple[Floats, float]:
        """`Fitted.centre`, within the bounds."""
        fitted = self.fitted
        theta, floor = fitted.centre(adjustment)
        if fitted.allows(theta):
            return theta, floor
        whole = super()._profile(np.eye(len(theta)), adjustment)
        nothing = np.empty((0, len(theta))), np.empty(0)
        found = fitted.once(("lowest", adjustment), lambda: self._on_faces(whole, *nothing, theta))
        if not found or found[0][1].statistic == math.inf:
            raise ConvergenceError(
                f"without bounds the estimate is {theta.tolist()}, and within them no reweighting "
                "of the rows was found that meets the equations; widen them, or use method='ael0'"
            )
        return found[0][0], found[0][1].statistic

    def _least(self, profile: Profile, lhs: Floats, rhs: Floats) -> Minimum:
        try:
            theta, solution = super()._least(profile, lhs, rhs)
        except ConvergenceError:  # The equations may end at a bound, and the search with them.
            if found := self._on_faces(profile, lhs, rhs, None):
                return found[0]
            raise
        if self.fitted.allows(theta):
            return theta, solution
        found = self._on_faces(profile, lhs, rhs, theta)
        with suppress(ConvergenceError), np.errstate(all="ignore"):
            point = profile.on_path(rhs) if profile.plane.free.size else None
            if point and self.fitted.allows(point.theta):  # Another start had left the bounds.
                g = self.fitted.equations.values(point.theta)
                found.append((point.theta, profile.objective.solution(g)))
        if not found:
            raise UndefinedError(
                "no parameter values within the bounds were found that meet the hypothesis"
            )
        return min(found, key=lambda minimum: minimum[1].statistic)

    def _on_faces(
        self, profile: Profile, lhs: Floats, rhs: Floats, beyond: Floats | None
    ) -> list[Minimum]:
        """The minimum on each face that hides `beyond`, or on every face; the lowest first."""
        found = []
        for j, ends in self.fitted.bounds.items():
            rows = np.vstack([lhs, np.eye(len(self.names))[j]])
            for side, end in zip((-1, 1), ends, strict=True):
                hides = math.isfinite(end) and (beyond is None or side * (beyond[j] - end) > 0)
                if hides and not _fixes(lhs, j):
                    face = profile._replace(plane=self.fitted.plane(rows))
                    with suppress(UndefinedError):
                        theta, solution = self._least(face, rows, np.append(rhs, end))
                        found.append((np.where(rows[-1], end, theta), solution))
        return sorted(found, key=lambda minimum: minimum[1].statistic)

    def interval(
        self, row: Floats, name: str, confidence_level: float, cut: Cut | None = None
    ) -> tuple[float, float]:
        (low, _), (high, _) = self._limits(row, name, confidence_level, cut)
        return low, high

    def limit_points(
        self, row: Floats, name: str, confidence_level: Any, cut: Cut | None = None
    ) -> list[Floats | None]:
        found = self._limits(row, name, confidence_level, cut)
        if any(theta is None and value not in self.range(row) for value, theta in found):
            raise ConvergenceError(_NOT_SMOOTH)
        return [theta for _, theta in found]

    def _limits(self, row: Floats, name: str, level: Any, cut: Cut | None) -> list[Any]:
        """Each limit, with its θ if the bounds play no part in it."""
        critical = cut.critical if cut else self.critical(row[None], float(level))
        found: list[Any] = [(end, None) for end in self.range(row)]
        for side in (cut.side,) if cut else (-1, 1):
            theta, request = None, Cut(side, critical, lambda: critical)
            with suppress(ConvergenceError), collected() as messages:
                theta = super().limit_points(row, name, level, request)[side > 0]
            if theta is not None and self.fitted.allows(theta):
                found[side > 0] = float(row @ theta), theta
                for message in messages:
                    warn(message)
                continue
            found[side > 0] = (limit := self._limit_by_tests(row, side, critical)), None
            if math.isinf(limit):
                warn(
                    f"the {percent(level)} interval for {name!r} is unbounded "
                    f"{'above' if side > 0 else 'below'}: no value there is rejected"
                )
        return found

    def _limit_by_tests(self, row: Floats, side: int, critical: float) -> float:
        """Slower than following one path, but it passes from face to face."""
        from scipy.optimize import brentq

        def excess(value: float) -> float:
            with suppress(UndefinedError), collected():
                return min(self.test(row[None], np.array([value])).statistic / critical, 2) - 1
            return 1.0

        inside, end = float(row @ self.params), self.range(row)[side > 0]
        error = math.sqrt(row @ self.covariance @ row)
        for doubling in range(_MOST_DOUBLINGS):
            if side * (end - inside) <= 0:
                break
            trial = side * min(side * inside + error * 2.0**doubling, side * end)
            if excess(trial) > 0:
                return float(brentq(excess, inside, trial, xtol=_TOLERANCE * error))
            inside = trial
        return end


def _fixes(lhs: Floats, place: int) -> bool:
    """Whether a hypothesis leaves this parameter no freedom."""
    rows = np.vstack([lhs, np.eye(lhs.shape[1])[place]])
    sizes = abs(rows).max(axis=0)
    return bool(np.linalg.matrix_rank(rows / np.where(sizes, sizes, 1)) == len(lhs))
