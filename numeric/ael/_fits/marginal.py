"""A ready model as its user sees it: one parameter, in any units, with the others out of sight."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ael._fits.inference import Inference
from ael._linalg.geometry import exponents
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._models.columns import Table
from ael._models.compiled import CompiledEquations
from ael._models.problem import Problem
from ael._profile.frame import Frame, as_given

Units = Sequence[tuple[int, ...]]  # For each quantity, the columns whose units multiply to its own.


class Marginal:
    """The `Inference` of one parameter of another. `bounds` hold all the values it can have."""

    def __init__(self, whole: Inference, index: int, bounds: tuple[float, float]) -> None:
        self.whole, self.index, self.bounds = whole, index, bounds
        self.names, self.n, self.method = whole.names[index : index + 1], whole.n, whole.method
        self.params = whole.params[index : index + 1]
        self.weights = getattr(whole, "weights", None)

    @property
    def rough(self) -> "Marginal":
        return Marginal(getattr(self.whole, "rough", self.whole), self.index, self.bounds)

    def test(self, lhs: Any, rhs: Any) -> TestResult:
        return self.whole.test(self._padded(lhs), rhs)

    def interval(self, index: int, confidence_level: Any) -> tuple[Any, Any]:
        low, high = self.whole.interval(self.index, confidence_level)
        return max(low, type(low)(self.bounds[0])), min(high, type(high)(self.bounds[1]))

    def critical(self, lhs: Any, confidence_level: Any) -> Any:
        return self.whole.critical(self._padded(lhs), confidence_level)

    def factor(self, lhs: Any, estimator: str) -> Any:
        return self.whole.factor(self._padded(lhs), estimator)

    def overidentification_test(self) -> TestResult:
        return self.whole.overidentification_test()

    def with_method(self, method: Method) -> "Marginal":
        return Marginal(self.whole.with_method(method), self.index, self.bounds)

    def _padded(self, lhs: Any) -> Any:
        padded = np.full((1, len(self.whole.names)), Fraction(0), dtype=lhs.dtype)
        padded[:, self.index] = lhs[:, 0]
        return padded


def standardised(
    problem: Problem, parameters: Units, equations: Units, means: Sequence[int] | None = None
) -> Frame | None:
    """A frame with centred and scaled data, if they are far from 0 or of extreme size.

    `means` are the parameters that locate the columns; by default, those with the same places.
    """
    given = as_given(problem)
    assert isinstance(given.equations, CompiledEquations)
    count = 1 + max(max(units, default=0) for units in parameters)
    means = list(range(count) if means is None else means)
    data, origin = given.equations.data.copy(), np.zeros(len(problem.start))
    origin[means] = problem.start[means]
    data[:, :count] -= origin[means]
    sizes = np.ldexp(1.0, exponents(data[:, :count]))
    if (abs(origin[means]) < 1e3 * sizes).all() and 1e-30 < sizes.min() <= sizes.max() < 1e30:
        return None
    data[:, :count] /= sizes
    axes, scales = (
        np.array([math.prod(sizes[list(units)].tolist()) for units in table], dtype=float)
        for table in (parameters, equations)
    )
    if not (1e-305 < min(*axes, *scales) <= max(*axes, *scales) < 1e305):
        raise ValueError("the squares of the data are beyond the range of float64; rescale them")
    working = CompiledEquations(given.equations.model, Table(data, {}))
    start = (problem.start - origin) / axes
    return Frame(working, given.weights, start, origin, np.diag(axes), np.diag(1 / scales))
