"""The mean of one or more columns.

Profiling a mean is exact and free: the probabilities that satisfy a hypothesis on some linear
combinations give the others whatever value they imply. So a test of those combinations is the test
of their own sample, with its own factor.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._kernels.columns import describe
from ael._linalg.error_free import accurate_product
from ael._linalg.rank import column_sizes, dependent_columns
from ael._methods.mean_factor import require_rows
from ael._methods.methods import Method, seed_of
from ael._methods.results import TestResult
from ael._methods.sample import Sample, calibrate, mean_test, sample_factor
from ael._methods.sides import mean_and_shift
from ael._models.columns import Table
from ael._models.means import MeanEquations
from ael._models.problem import Problem
from ael._models.transform.functions import Traced
from ael._profile.fitted import Fitted
from ael._profile.inference import ProfiledInference
from ael._profile.mean_interval import mean_interval
from ael._profile.protocol import Cut, Inference


class MeanInference(Inference):
    """The `Inference` of a mean, in float64."""

    def __init__(self, sample: Sample, names: tuple[str, ...], method: Method) -> None:
        require_rows(sample.n, len(names), method._estimator, len(sample.x))
        self.sample = sample._replace(seed=method._seed(None)) if sample.seed is None else sample
        self.names, self.method, self.n = names, method, sample.n
        self.observations, self.weights = sample.x, sample.weights

    @cached_property
    def params(self) -> Floats:
        x, weights, _, _ = self.sample
        return np.array([describe(x, weights, r).mean for r in range(x.shape[1])])

    def test(self, lhs: Floats, rhs: Floats) -> TestResult:
        sample, shift = self._marginal(lhs, rhs)
        return mean_test(sample, self.method, shift)

    def interval(
        self, row: Floats, name: str, confidence_level: float, cut: Cut | None = None
    ) -> tuple[float, float]:
        sample = self.sample if row.tolist() == [1] else self._marginal(row[None], np.zeros(1))[0]
        return mean_interval(sample, self.method, confidence_level, name, cut)

    def root_shift(self, row: Floats) -> float:
        sample, _ = self._marginal(row[None], row[None] @ self.params)
        return float(mean_and_shift(sample.x[:, 0], sample.weights)[1])

    def critical(self, lhs: Floats, confidence_level: float) -> float:
        sample, _ = self._marginal(lhs, lhs @ self.params)
        return calibrate(sample, self.method, len(lhs)).critical(confidence_level)

    def factor(self, lhs: Floats, estimator: str) -> float:
        sample, _ = self._marginal(lhs, lhs @ self.params)
        if estimator == "bootstrap" and sample.seed is None:
            sample = sample._replace(seed=seed_of(None))
        return sample_factor(sample, estimator)

    @property
    def covariance(self) -> Floats:
        x, weights, n, _ = self.sample
        return np.atleast_2d(np.cov(x.T, aweights=weights, ddof=0)) / n

    def underlying(self, function: Any) -> tuple[ProfiledInference, Any]:
        """The columns that the function does not read are left out, as from any test."""
        x, weights, _, seed = self.sample
        used, names = function.used, tuple(self.names[j] for j in function.used)
        table = Table(np.ascontiguousarray(x[:, used]), {})
        rows = table.floats if weights is None else table.floats[weights > 0]
        if dependent_columns((rows - rows[0]) / column_sizes(rows - rows[0])):
            raise ValueError(
                f"the columns {list(names)} are collinear or constant; write the function in "
                "terms of some that are not"
            )
        problem = Problem(
            MeanEquations(table, names), self.params[used], weights, None, 0, "", True
        )
        rough = ProfiledInference(Fitted(problem, seed), self.method)
        return rough, function.after(Traced.linear(np.eye(len(self.names))[:, used]))

    def with_method(self, method: Method) -> "MeanInference":
        return MeanInference(self.sample, self.names, method)

    def _marginal(self, lhs: Floats, rhs: Floats) -> tuple[Sample, Floats | None]:
        """The sample of the tested combinations, and what is still to be subtracted from it."""
        x, rows = self.sample.x, lhs.tolist()
        if all(1 in row and row.count(0) == len(row) - 1 for row in rows):
            columns = [row.index(1) for row in rows]
            whole = columns == list(range(x.shape[1]))
            sample = self.sample if whole else self.sample._replace(x=x.take(columns, axis=1))
            return sample, np.ascontiguousarray(rhs)
        terms, matrix = np.column_stack([x, np.ones(len(x))]), np.vstack([lhs.T, -rhs])
        with np.errstate(all="ignore"):
            g = accurate_product(terms, np.zeros(len(matrix)), matrix)
        if not np.isfinite(g).all():
            raise ValueError("lhs times the data overflows float64; rescale one of them")
        return self.sample._replace(x=g), None
