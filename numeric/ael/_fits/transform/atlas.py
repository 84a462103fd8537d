"""Functions of several linear combinations, such as a ratio, profiled in charts of their own.

A chart solves for the function along one direction, and fails where its slope there is 0. The best
direction is one in which the function is affine, as a/b is in a: the solution is then unique, and
passes through poles. Otherwise it is the one whose slope lasts farthest.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, UndefinedError, collected, warn
from ael._fits.hypothesis import selector
from ael._linalg.bases import complement
from ael._methods.results import TestResult
from ael._models.transform.chart import Chart, Reparametrised
from ael._models.transform.functions import Function
from ael._profile import reports
from ael._profile.fitted import Fitted
from ael._profile.frame import Frame
from ael._profile.inference import ProfiledInference
from ael._profile.protocol import Cut, Glance, Inference

_AFFINE = 1e-7  # A curvature this small beside the slope is the noise of finite differences.
_INDEPENDENT = 1e-9  # the least singular value of gradients of length 1
_LEAST_SLOPE = 1e-4  # of the steepest; a direction with less runs along the function's contour
_MOST_CHARTS = 4
_NEAR_FOLD = 5.0  # standard errors; beyond a fold this far away, every value is rejected
_REMOTE = 12.0  # standard errors, at which every p-value is negligible
_BEYOND_POLE = 1e4  # times the way to a limit
_SLACK = 1.5  # EL's regions may reach this many times as far as the normal approximation's.
_PROBES = (0.0, 1.0, -1.0, 4.0, -4.0, 30.0, -30.0)  # standard errors


class _Way(NamedTuple):
    """A direction to solve along, in whitened coordinates."""

    is_affine: bool
    margin: float  # how far away its slope is 0, to first order
    along: Floats
    decline: Floats  # the direction in which that slope falls fastest


class Atlas:
    """`whole` is a `ProfiledInference` or its refinement; `function` takes its parameters."""

    def __init__(self, whole: Any, function: Function) -> None:
        self.whole, self.function, self.fitted = whole, function, whole.rough.fitted
        self.lhs = selector(tuple(range(function.k)), len(whole.names), whole.rough is not whole)
        frame, local = self.fitted.frame, self.fitted.linearisation
        self.origin = frame.outward(local.theta)
        self.root = local.basis if frame.axes is None else frame.axes @ local.basis
        errors, used = np.array([math.hypot(*row) for row in self.root]), function.used
        self.values, first, second = function.expand(self.origin, np.diag(errors)[:, used], 2)
        sizes = abs(first).max(axis=1)
        if not (np.isfinite(second).all() and np.isfinite(sizes).all() and sizes.all()):
            raise ValueError(
                "at the estimate the function has no slope, or not two derivatives, so its "
                "statistic is not χ² there; test the parameters themselves"
            )
        first, second = first / sizes[:, None], second / sizes[:, None, None]
        whitened = (self.root / errors[:, None])[used]
        self.normals = first @ whitened
        if not _independent(self.normals):
            raise ValueError(
                "these functions are not independent near the estimate, so they have no joint "
                "test; leave out those that follow from the others"
            )
        axes = np.linalg.inv(self.root / errors[:, None]).T[used]
        self.ways = []
        for number, (g, h) in enumerate(zip(first, second, strict=True)):
            normal, curvature = self.normals[number], whitened.T @ h @ whitened
            found = list(
                zip(axes[g != 0], (abs(h.diagonal()) <= _AFFINE * abs(g))[g != 0], strict=True)
            )
            if not any(is_affine for _, is_affine in found):
                found += [(d, True) for d in _flat(normal, curvature) if self._is_affine(number, d)]
            ways = [_way(normal, curvature, *each) for each in [*found, (normal, False)]]
            self.ways.append(sorted(ways, key=lambda way: way[:2], reverse=True))
        self._others: list[Any] = []

    @cached_property
    def inner(self) -> Any:
        """The model in the best chart."""
        ways = [each[0] for each in self.ways]
        if len(ways) > 1:
            ways = [way._replace(is_affine=False) for way in ways]
            if not _independent(np.array([self.normals @ way.along for way in ways])):
                ways = [w._replace(along=_unit(n)) for w, n in zip(ways, self.normals, strict=True)]
        return self._in_chart(ways)

    def _in_chart(self, ways: list[_Way]) -> Inference:
        fitted, along = self.fitted, np.array([way.along for way in ways]).T
        turn, local = np.hstack([along, complement(self.normals.T)]), fitted.linearisation
        branch = 0.0 if ways[0].is_affine else np.sign(np.linalg.det(self.normals @ along))
        chart = Chart(self.function, self.origin, self.root @ turn, branch, fitted.bounds)
        problem = fitted.problem
        given = Reparametrised(problem.equations, chart, chart.origin, chart.basis)
        working = Reparametrised(fitted.equations, chart, local.theta, local.basis @ turn)
        start = np.append(self.values, np.zeros(len(turn) - len(ways)))
        frame = Frame(working, fitted.weights, start, mix=fitted.frame.mix)
        changed = Fitted(
            problem._replace(equations=given, start=start, bounds=None), fitted.seed, frame
        )
        return self.whole.refining(ProfiledInference(changed, self.whole.method))

    def _is_affine(self, number: int, along: Floats) -> bool:
        """Judged on a line that passes beside the estimate, where the curvature was 0 by choice."""
        beside = _unit(np.arange(1.0, len(along) + 1)) / 2
        points = beside[:, None] + np.outer(along, (-1, 0, 1))
        low, middle, high = self.function(self.origin[:, None] + self.root @ points)[number]
        return bool(abs(low + high - 2 * middle) < _AFFINE * abs(high - low))

    def _other_charts(self, statistic: Any) -> list[Any]:
        """Those that matter for a result at this statistic: a product is 0 if either factor is."""
        reach = _SLACK * math.sqrt(max(statistic, 0))
        if len(self.ways) > 1 or not self.ways[0][0].is_affine:
            near = min(reach, _NEAR_FOLD)
            if any(self._turns(number, near) for number in range(len(self.ways))):
                warn(
                    f"the function turns back within {near:.2g} standard errors of the estimate, "
                    "and a branch of it may be missed: a statistic may be too large and an "
                    "interval too short; test the parameters themselves as well"
                )
        if len(self.ways) > 1 or not self._turns(0, min(reach, _REMOTE)):
            return []
        if not self._others:
            self._others = [self._in_chart([way]) for way in self.ways[0][1:_MOST_CHARTS]]
        return self._others

    def _turns(self, number: int, reach: float) -> bool:
        """Whether this function's slope, along its best way, falls to 0 within reach."""
        way = self.ways[number][0]
        if way.margin > _SLACK * reach:
            return False
        seed = self.root @ way.along[:, None]
        points = [self.origin + self.root @ way.decline * (reach * k / 8) for k in range(9)]
        slopes = np.array([self.function.expand(at, seed, 1)[1][number, 0] for at in points])
        return bool((np.sign(slopes) * np.sign(slopes[0]) <= 0).any())

    def range(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def root_shift(self) -> Any:
        return self.inner.root_shift(self.lhs[0])

    def test(self, rhs: Any) -> TestResult:
        results = [self._test(self.inner, rhs)]
        for other in self._other_charts(results[0].statistic):
            with suppress(ConvergenceError, UndefinedError), collected():
                results.append(self._test(other, rhs))
        return min(results, key=lambda result: result.statistic)

    def glance(self, rhs: Floats) -> Glance | None:
        """Past a pole or a fold a profile that has risen may fall again."""
        is_regular = min(way.margin for way, *_ in self.ways) > _REMOTE
        return (
            self.inner.glance(self.lhs, rhs)
            if is_regular and self._takes(self.inner, rhs)
            else None
        )

    def _takes(self, inner: Any, rhs: Any) -> bool:
        chart, values = inner.rough.fitted.equations.chart, rhs.astype(float)
        free = len(self.origin) - len(rhs)
        ways = np.eye(free) if free else np.zeros((1, 0))
        points = (np.append(values, r * way) for r in _PROBES for way in (ways if r else ways[:1]))
        return any(np.isfinite(chart.solve(point)).all() for point in points)

    def _test(self, inner: Any, rhs: Any) -> TestResult:
        if not self._takes(inner, rhs):
            shown = ", ".join(f"{value:g}" for value in rhs.astype(float))
            raise UndefinedError(
                f"no parameter values were found at which the function equals {shown}, so that "
                "cannot be tested; give a value that it takes"
            )
        return inner.test(self.lhs, rhs)

    def interval(self, name: str, confidence_level: Any, cut: Cut | None) -> tuple[Any, Any]:
        request = self.lhs[0], name, confidence_level, cut
        limits = [self.inner.interval(*request)]
        critical = cut.critical if cut else self.inner.critical(self.lhs, confidence_level)
        for other in self._other_charts(critical):
            with suppress(ConvergenceError), collected():
                limits.append(other.interval(*request))
        low, high = min(low for low, _ in limits), max(high for _, high in limits)
        if not cut and math.isinf(low) != math.isinf(high):
            self._look_past_infinity(
                name, confidence_level, float(max(low, high, key=math.isfinite)), float(critical)
            )
        return low, high

    def _look_past_infinity(
        self, name: str, confidence_level: Any, limit: float, critical: float
    ) -> None:
        """Values that run off to infinity at a pole come back from the other side."""
        far = self.values + _BEYOND_POLE * (limit - self.values)
        with suppress(ConvergenceError, UndefinedError):
            with collected():
                result = self.inner.rough.test(self.lhs.astype(float), far)
            if result.statistic < critical:
                side = "below" if far < limit else "above"
                warn(reports.other_piece(name, confidence_level, side, far.item()))


def _way(normal: Floats, curvature: Floats, direction: Floats, is_affine: bool) -> _Way:
    along = _unit(direction) * (-1 if direction @ normal < 0 else 1)
    change = curvature @ along
    rate = math.hypot(*change)
    margin = float(along @ normal) / rate if rate else math.inf
    return _Way(bool(is_affine), margin, along, -change / (rate or 1))


def _flat(normal: Floats, curvature: Floats) -> list[Floats]:
    """Directions with a slope and no curvature: for a/(a + b), the one that keeps a + b."""
    values, vectors = np.linalg.eigh(curvature)
    if not values[0] < 0 < values[-1]:
        return []
    down, up = vectors[:, 0] * math.sqrt(values[-1]), vectors[:, -1] * math.sqrt(-values[0])
    found = _unit(up + down), _unit(up - down)
    return [way for way in found if abs(way @ _unit(normal)) > _LEAST_SLOPE]


def _unit(vector: Floats) -> Floats:
    return vector / math.hypot(*vector)


def _independent(rows: Floats) -> bool:
    if len(rows) == 1:
        return True
    values = np.linalg.svd([_unit(row) for row in rows], compute_uv=False)
    return len(values) == len(rows) and values[-1] > _INDEPENDENT
