"""One equation that is a step function of one parameter, such as a quantile's.

It has no derivatives and no Bartlett factor. Its mean must change sign once; estimate and limits
are found by bisection, down to neighbouring floats, so they are exactly at the steps.
"""

import math
import struct
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, collected, warn
from ael._methods.calibration import closed_form
from ael._methods.methods import EL, Auto, Method
from ael._methods.results import TestResult
from ael._methods.sample import Sample, mean_test
from ael._models.problem import Problem
from ael._tables import percent

Rows = Callable[[Floats], Floats]


class Stepped(NamedTuple):
    """g(θ); the g that a test uses, which may differ at the steps themselves; and the rest."""

    rows: Rows
    tested_rows: Rows
    start: float
    weights: Floats | None
    name: str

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


def step_inference(stepped: Stepped, method: Method, digits: int | None) -> "StepInference":
    if digits is not None:
        raise ValueError(
            "digits= needs a smooth model; a step function's limits are exact as given"
        )
    return StepInference(stepped, method)


class StepInference:
    def __init__(self, stepped: Stepped, method: Method) -> None:
        self.method = EL() if isinstance(method, Auto) else method
        if self.method._estimator is not None:
            _refuse_factor()
        if method.calibration == "bootstrap":
            raise ValueError(
                "a step function's statistic takes few values, and resampling does not improve on "
                "its χ² law; use calibration='chi2' or 'f'"
            )
        self.stepped, self.weights = stepped, stepped.weights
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

    def overidentification_test(self) -> NoReturn:
        raise ValueError("the model has one equation, so there is nothing over-identified to test")

    def interval(self, index: int, confidence_level: float) -> tuple[float, float]:
        critical, (first, last) = self.critical(None, confidence_level), self._zeros

        def rejects(value: float) -> bool:
            return self._test(self.stepped.rows(np.array([value]))).statistic > critical

        below = math.nextafter(first, -math.inf)
        low = first if rejects(below) else _step(rejects, below, -1)
        high = last if rejects(last) else _step(rejects, last, 1)
        interval = f"the {percent(confidence_level)} interval for {self.names[0]!r}"
        if math.isinf(high - low):
            warn(
                f"{interval} is unbounded: beyond the data the statistic stays below the critical "
                f"value, {critical:.4g}; use method='el'"
            )
        elif low == high:
            warn(f"{interval} is one point: the rows tied there outweigh all others")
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
        return 0 if abs(total) <= 1e-14 * abs(g).sum() else int(np.sign(total))

    def _change_of_sign(self) -> tuple[float, float]:
        """Where ḡ reaches 0, and where it has passed 0."""
        start = self.stepped.start
        for reach in _reaches(start):
            low, high = start - reach, start + reach
            if (rising := self._sign(high)) * self._sign(low) < 0:
                break
        else:
            raise ConvergenceError("no estimate was found: the mean of g does not change sign")
        first = _bisect(lambda value: rising * self._sign(value) >= 0, low, high)
        return first, _bisect(lambda value: rising * self._sign(value) > 0, low, high)


def _refuse_factor() -> NoReturn:
    raise ValueError(
        "a quantile, like any step function, has no Bartlett factor: its statistic moves in steps "
        "larger than the correction; use method='el' or 'ael0', or give the factor as a number"
    )


def _reaches(start: float) -> list[float]:
    size = abs(start) or 1.0
    reaches = [size * 2.0 ** (power * abs(power)) for power in range(-5, 31)]
    return [reach for reach in reaches if reach < 1e300]


def _step(rejects: Callable[[float], bool], inside: float, side: int) -> float:
    """Where the verdict changes on this side of an accepted value."""
    for reach in _reaches(inside):
        if rejects(outside := inside + side * reach):
            if side > 0:
                return _bisect(rejects, inside, outside)
            return _bisect(lambda value: not rejects(value), outside, inside)
    return side * math.inf


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The first float at which `holds`, which is false at `low` and true at `high`."""
    below, above = _rank(low), _rank(high)
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if holds(_float(middle)) else (middle, above)
    return _float(above)


def _rank(value: float) -> int:
    """The place of a float among all floats."""
    rank = struct.unpack("q", struct.pack("d", abs(value)))[0]
    return int(-rank if value < 0 else rank)


def _float(rank: int) -> float:
    return math.copysign(struct.unpack("d", struct.pack("q", abs(rank)))[0], rank)
