"""One equation that is a step function of one parameter, such as a quantile's.

It has no derivatives and no Bartlett factor. Its mean must change sign once; estimate and limits
are found by bisection, down to neighbouring floats, so they are exactly at the steps.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, collected, warn
from ael._fits.dependence import Dependence
from ael._methods.calibration import closed_form
from ael._methods.methods import EL, Method
from ael._methods.results import TestResult
from ael._methods.sample import Sample, mean_test
from ael._models.grouping import Grouping
from ael._models.problem import Problem
from ael._profile.protocol import Cut, Inference
from ael._solver.boundary import last_before
from ael._tables import percent

Rows = Callable[[Floats], Floats]

_CANCELLED = 1e-14  # A sum this small beside its terms is zero but for rounding.
# Multiples of the start's size at which to look for a change of sign: close by, then ever farther.
_REACHES = [2.0 ** (power * abs(power)) for power in range(-5, 31)]


class Stepped(NamedTuple):
    """g(θ); the g that a test uses, which may differ at the steps themselves; and the rest."""

    rows: Rows
    tested_rows: Rows
    start: float
    weights: Floats | None
    name: str
    grouping: Grouping | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Stepped":
        equations = problem.equations
        if equations.q > 1:
            raise ValueError(
                "g jumps as θ changes, and profiling needs derivatives; a step function can be "
                "fitted only as one equation in one parameter, so smooth the steps"
            )
        weights = None if problem.weights is None else problem.weights.copy()
        rows = equations.values
        return cls(rows, rows, problem.start.item(), weights, equations.names[0])

    def grouped(self, dependence: Dependence | None, kept: Any) -> "Stepped":
        """The same for the clusters or blocks, if there are any."""
        if dependence is None:
            return self

        def at_estimate() -> Floats:
            return self.rows(StepInference(self, EL()).params)

        n = len(self.rows(np.array([self.start])))
        order, grouping, share = dependence.group(
            dependence.numbers(n, kept), 1, self.weights, at_estimate
        )
        rows, tested = (partial(_summed, each, order, grouping) for each in self[:2])
        weights = None if share == 1 else np.full(len(grouping.firsts), float(share))
        return Stepped(rows, tested, self.start, weights, self.name, grouping)


def _summed(rows: Rows, order: Any, grouping: Grouping, theta: Floats) -> Floats:
    return grouping.sum(rows(theta)[order])


def step_inference(stepped: Stepped, method: Method, digits: int | None) -> "StepInference":
    if digits is not None:
        raise ValueError(
            "digits= needs a smooth model; a step function's limits are exact as given"
        )
    return StepInference(stepped, method)


class StepInference(Inference):
    def __init__(self, stepped: Stepped, method: Method) -> None:
        self.method = EL() if method._estimator == "directed" else method
        if self.method._estimator is not None:
            _refuse_factor()
        if method.calibration == "bootstrap":
            raise ValueError(
                "a step function's statistic takes few values, and resampling does not improve on "
                "its χ² law; use calibration='chi2' or 'f'"
            )
        self.stepped, self.weights, self.grouping = stepped, stepped.weights, stepped.grouping
        self.names: tuple[str, ...] = (stepped.name,)
        rows = len(stepped.rows(np.array([stepped.start])))
        self.n = float(rows if self.weights is None else self.weights.sum())
        self._zeros = self._change_of_sign()
        first, last = self._zeros
        self.params = np.array([first + (last - first) / 2])

    def with_method(self, method: Method) -> "StepInference":
        return StepInference(self.stepped, method)

    def test(self, lhs: Floats, rhs: Floats) -> TestResult:
        return self._test(self.stepped.tested_rows(rhs / lhs[0]))

    def critical(self, lhs: Any, confidence_level: float) -> float:
        return closed_form(self.method.calibration, 1, self.n).critical(confidence_level)

    def factor(self, lhs: Floats, estimator: str) -> NoReturn:
        _refuse_factor()

    def root_shift(self, row: Floats) -> float:
        return 0.0  # The steps are as large as any correction.

    def interval(
        self, row: Floats, name: str, confidence_level: float, cut: Cut | None = None
    ) -> tuple[float, float]:
        critical = cut.critical if cut else self.critical(None, confidence_level)
        first, last = self._zeros

        def rejects(value: float) -> bool:
            return self._test(self.stepped.rows(np.array([value]))).statistic > critical

        below, stride = math.nextafter(first, -math.inf), abs(first) + abs(last) or 1.0
        low = first if rejects(below) else last_before(rejects, below, below - stride)
        high = last if rejects(last) else _first_at(rejects, last, last + stride)
        interval = f"the {percent(confidence_level)} interval for {name!r}"
        if math.isinf(high - low):
            warn(
                f"{interval} is unbounded: beyond the data the statistic stays below the critical "
                f"value, {critical:.4g}; use method='el'"
            )
        elif low == high:
            warn(f"{interval} is one point: the rows tied there outweigh all others")
        low, high = sorted([row.item() * low, row.item() * high])
        return low, high

    def _test(self, g: Floats) -> TestResult:
        if not np.isfinite(g).all():
            raise ValueError("g is not finite at some θ; a step function must be defined for all")
        with collected():  # Beyond the data g is constant, which is no news.
            return mean_test(Sample(g, self.weights, self.n), self.method)._replace(df=1)

    def _sign(self, value: float) -> int:
        g = self.stepped.rows(np.array([value]))[:, 0]
        g = g if self.weights is None else g * self.weights
        total = g.sum()
        return 0 if abs(total) <= _CANCELLED * abs(g).sum() else int(np.sign(total))

    def _change_of_sign(self) -> tuple[float, float]:
        """Where ḡ reaches 0, and where it has passed 0."""
        start = self.stepped.start
        for reach in _REACHES:
            low, high = (start + side * reach * (abs(start) or 1.0) for side in (-1, 1))
            if math.isfinite(high - low) and (rising := self._sign(high)) * self._sign(low) < 0:
                break
        else:
            raise ConvergenceError("no estimate was found: the mean of g does not change sign")
        first = _first_at(lambda value: rising * self._sign(value) >= 0, low, high)
        return first, _first_at(lambda value: rising * self._sign(value) > 0, low, high)


def _refuse_factor() -> NoReturn:
    raise ValueError(
        "a quantile, like any step function, has no Bartlett factor: its statistic moves in steps "
        "larger than the correction; use method='el' or 'ael0', or give the factor as a number"
    )


def _first_at(holds: Callable[[float], bool], start: float, guess: float) -> float:
    """The first float above `start` at which `holds`."""
    return math.nextafter(last_before(holds, start, guess), math.inf) + 0.0  # never −0.0
