"""Some linear combinations of a model's parameters, with the rest out of sight."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ael._errors import NotEstimableError, warn
from ael._fits import hypothesis
from ael._linalg.geometry import exponents
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._models.columns import Table
from ael._models.compiled import CompiledEquations
from ael._models.gaps import Gaps
from ael._models.problem import Problem
from ael._models.transform.functions import Traced
from ael._profile.frame import Frame, as_given
from ael._profile.protocol import Cut, Glance, Inference

Units = Sequence[tuple[int, ...]]  # For each quantity, the columns whose units multiply to its own.


class Marginal(Inference):
    """The `Inference` of rows @ θ. `bounds` hold all the values that a lone one can have.

    θ is the parameter of `whole` or, with `gaps`, all the coefficients that it fits a part of.
    """

    def __init__(
        self,
        whole: Inference,
        names: tuple[str, ...],
        rows: Any,
        bounds: tuple[float, float] = (-math.inf, math.inf),
        gaps: Gaps | None = None,
    ) -> None:
        self.whole, self.names, self.rows, self.bounds, self.gaps = whole, names, rows, bounds, gaps
        self.n, self.method, self.weights = whole.n, whole.method, whole.weights
        self.overidentifying_df, self.grouping = whole.overidentifying_df, whole.grouping
        self.gains_from_threads, self.exact_law = whole.gains_from_threads, whole.exact_law
        self.params = np.array([self._estimate(row) for row in rows])

    @property
    def rough(self) -> "Marginal":
        whole = self.whole.rough
        return Marginal(whole, self.names, self.rows.astype(float), self.bounds, self.gaps)

    @property
    def judged(self) -> list[int]:
        return [k for k, row in enumerate(self.rows) if not self.gaps or self.gaps.judges(row)]

    def test(self, lhs: Any, rhs: Any) -> TestResult:
        return self.whole.test(*hypothesis.independent(self._inward(lhs), rhs))

    def glance(self, lhs: Any, rhs: Any) -> Glance | None:
        return self.whole.glance(*hypothesis.independent(self._inward(lhs), rhs))

    def upper_bound(self, lhs: Any, rhs: Any) -> float:
        return self.whole.upper_bound(*hypothesis.independent(self._inward(lhs), rhs))

    def estimate(self, row: Any) -> Any:
        return self._estimate(row @ self.rows)

    @property
    def covariance(self) -> Any:
        rows = self.rows.astype(float)[:, self.gaps.places if self.gaps else slice(None)]
        return rows @ self.whole.covariance @ rows.T

    def range(self, row: Any) -> tuple[float, float]:
        least, most = sorted(float(row[0] or 1) * bound for bound in self.bounds)
        try:
            low, high = self.whole.range(self._inward(row[None])[0])
        except NotEstimableError:
            return math.nan, math.nan
        return max(low, least), min(high, most)

    def underlying(self, function: Any) -> tuple[Inference, Any]:
        rows = self._inward(np.eye(len(self.names), dtype=self.rows.dtype)[function.used])
        every = np.zeros((len(self.names), rows.shape[1]), rows.dtype)
        every[function.used] = rows
        return self.whole.underlying(function.after(Traced.linear(every)))

    def root_shift(self, row: Any) -> Any:
        return self.whole.root_shift(self._inward(row[None])[0])

    def interval(
        self, row: Any, name: str, confidence_level: Any, cut: Cut | None = None
    ) -> tuple[Any, Any]:
        try:
            inward = self._inward(row[None])[0]
        except NotEstimableError as error:
            warn(str(error))
            return math.nan, math.nan
        low, high = self.whole.interval(inward, name, confidence_level, cut)
        least, most = self.range(row)
        return max(low, type(low)(least)), min(high, type(high)(most))

    def critical(self, lhs: Any, confidence_level: Any) -> Any:
        return self.whole.critical(self._spanning(lhs), confidence_level)

    def factor(self, lhs: Any, estimator: str) -> Any:
        return self.whole.factor(self._spanning(lhs), estimator)

    def effective_size(self, row: Any) -> float:
        return self.whole.effective_size(self._inward(row[None])[0])

    def overidentification_test(self) -> TestResult:
        return self.whole.overidentification_test()

    def with_method(self, method: Method) -> "Marginal":
        whole = self.whole.with_method(method)
        return Marginal(whole, self.names, self.rows, self.bounds, self.gaps)

    def _inward(self, lhs: Any) -> Any:
        """The same combinations, of the parameters of `whole`."""
        rows = lhs @ self.rows
        if self.gaps is None:
            return rows
        if not self.gaps.judges(rows):
            raise NotEstimableError(self.gaps.note)
        return np.ascontiguousarray(rows[:, self.gaps.places])

    def _spanning(self, lhs: Any) -> Any:
        return hypothesis.independent(self._inward(lhs), 0 * lhs[:, 0])[0]

    def _estimate(self, row: Any) -> Any:
        fitted, gaps = self.whole.params, self.gaps
        if gaps is not None and not gaps.judges(row):
            # It would be known in float64 only, so `digits` gives none.
            return math.nan if row.dtype == object else gaps.estimate(row, fitted)
        return self.whole.estimate(row if gaps is None else row[gaps.places])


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
