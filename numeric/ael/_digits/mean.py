"""The `Inference` of a mean. A test of some combinations is the test of their own sample."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from ael._digits import output
from ael._digits.fit import ExactFit
from ael._digits.inputs import check_request, read_samples
from ael._digits.laws import Law
from ael._digits.mean_interval import mean_interval
from ael._digits.moments import checked_sample, exact_factor, exact_test
from ael._digits.sides import mean_shift
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._methods.sample import Sample
from ael._precise.matrices import balls, exact_matrix, floats, to_array, vector
from ael._precise.numbers import Objects, as_rationals, to_rational
from ael._profile.mean import MeanInference
from ael._profile.protocol import Cut, Inference


def mean_inference(
    x: Any, names: tuple[str, ...], method: Method, weights: Any, digits: Any, nan_policy: str
) -> "ExactMean":
    digits = check_request(method, digits)
    rows, weights, kept = read_samples(x, weights, nan_policy, "x")[1][0]
    return ExactMean(rows, weights, names, method, digits, int((~kept).sum()))


class ExactMean(Inference):
    def __init__(
        self,
        rows: Objects,
        weights: Objects | None,
        names: tuple[str, ...],
        method: Method,
        digits: int,
        omitted: int,
    ) -> None:
        self.rows, self.weights, self.names = rows, weights, names
        self.method, self.digits, self.omitted = method, digits, omitted
        sample = checked_sample(rows, weights, method._estimator)
        self._total, self.n = sample.n, float(sample.n)
        self.exact_law = Law(method.calibration, 1, sample.n)
        goal = output.goal_for(digits, sample.height)
        self.params = goal.reach(lambda: output.numbers(balls(sample.mean), goal))

    @cached_property
    def rough(self) -> MeanInference:
        rows, weights = floats(self.rows), None if self.weights is None else floats(self.weights)
        if not np.isfinite(rows).all():
            raise ValueError("regions and plots are drawn in float64; rescale the data to fit it")
        return MeanInference(Sample(rows, weights, self.n), self.names, self.method)

    def test(self, lhs: Objects, rhs: Objects) -> TestResult:
        rows = self._marginal(lhs) - as_rationals(rhs, "value")
        return exact_test(rows, self.weights, self.method, self.digits)

    def estimate(self, row: Objects) -> Any:
        sample = checked_sample(self._marginal(row[None]), self.weights, None)
        goal = output.goal_for(self.digits, sample.height)
        return goal.reach(lambda: output.numbers(balls(sample.mean), goal))[0]

    def interval(
        self, row: Objects, name: str, confidence_level: Fraction, cut: Cut | None = None
    ) -> tuple[Any, Any]:
        sample = checked_sample(self._marginal(row[None]), self.weights, self.method._estimator)
        return mean_interval(
            sample, self.method, to_rational(confidence_level), self.digits, name, cut
        )

    def root_shift(self, row: Objects) -> Any:
        return mean_shift(checked_sample(self._marginal(row[None]), self.weights, None))

    def critical(self, lhs: Objects, confidence_level: Fraction) -> Any:
        law = Law.of(self.method, len(lhs), self._total)
        return output.critical(law, to_rational(confidence_level), self.digits)

    def factor(self, lhs: Objects, estimator: str) -> Any:
        return exact_factor(self._marginal(lhs), self.weights, estimator, self.digits)

    def underlying(self, function: Any) -> tuple[Inference, Any]:
        rough, changed = self.rough.underlying(function)
        means: Any = rough.problem.equations  # Its floats stand for these exact columns.
        means.table.originals.update(enumerate(self.rows[:, function.used].T))
        weights = vector([fmpq(1)] * len(self.rows)) if self.weights is None else self.weights
        return ExactFit(rough, weights, self.digits), changed

    def with_method(self, method: Method) -> "ExactMean":
        check_request(method, self.digits)
        return ExactMean(self.rows, self.weights, self.names, method, self.digits, self.omitted)

    def _marginal(self, lhs: Objects) -> Objects:
        return to_array(exact_matrix(self.rows) * exact_matrix(as_rationals(lhs, "lhs").T))
