"""The `Inference` of functions of another's parameters."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import UndefinedError
from ael._fits.transform.atlas import Atlas
from ael._fits.transform.curve import Curve
from ael._fits.transform.reading import read
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._models.transform.functions import Function, Traced
from ael._profile.protocol import Cut, Glance, Inference


def transformed(inner: Inference, given: Any) -> "Transformed":
    rough = inner.rough
    names, function = read(given, inner.names, np.array(rough.params, dtype=float))
    if rough is not inner and not isinstance(function, Traced):
        raise ValueError(
            "digits= cannot evaluate this function beyond float64; give it as text, or write it "
            "with arithmetic and NumPy's functions (np.exp, not math.exp) and no comparisons"
        )
    for name, row, value in zip(names, np.eye(len(names)), function(rough.params), strict=True):
        if not Traced.linear([row]).after(function).used:
            raise ValueError(f"{name!r} does not depend on the parameters, {list(inner.names)}")
        if not math.isfinite(value):
            raise ValueError(
                f"{name!r} is {value} at the estimate; give a function that is defined there"
            )
    return Transformed(inner, names, function)


class Transformed(Inference):
    """Each hypothesis is about lhs @ function(θ), which gets its own `Curve` or `Atlas`."""

    def __init__(self, whole: Inference, names: tuple[str, ...], function: Function) -> None:
        self.whole, self.names, self.function = whole, names, function
        self.n, self.method, self.weights = whole.n, whole.method, whole.weights
        self.overidentifying_df, self.grouping = whole.overidentifying_df, whole.grouping
        self.exact_law, self._parts = whole.exact_law, dict[Any, Curve | Atlas]()
        if self.exact_law is None:
            self.params = function(whole.params)
        else:
            self.params = np.array([self.estimate(row) for row in np.eye(len(names), dtype=object)])

    @cached_property
    def rough(self) -> "Transformed":
        if self.exact_law is None:
            return self
        return Transformed(self.whole.rough, self.names, self.function)

    def _part(self, lhs: Any) -> Curve | Atlas:
        if (key := tuple(map(tuple, lhs.tolist()))) not in self._parts:
            function = Traced.linear(lhs).after(self.function)
            if not function.used:
                raise ValueError("this combination of the functions is a constant")
            # Balls need the function's inverse exactly, which only a chart gives.
            is_simple = len(lhs) == 1 and self.exact_law is None
            if is_simple and (row := function.index(len(self.whole.names))) is not None:
                self._parts[key] = Curve(self.whole, function, row)
            else:
                self._parts[key] = Atlas(*self.whole.underlying(function))
        return self._parts[key]

    def underlying(self, function: Function) -> tuple[Inference, Function]:
        return self.whole.underlying(function.after(self.function))

    def estimate(self, row: Any) -> Any:
        if self.exact_law is None:
            return row @ self.params
        # A chart's own estimate differs if the method's factor depends on the chart.
        exact: Any
        exact, function = self.underlying(Traced.linear(row[None]))
        return exact.at_estimate(function)[0]

    @property
    def covariance(self) -> Floats:
        whole, used = self.whole.rough, self.function.used
        covariance = whole.covariance[np.ix_(used, used)]
        errors = np.sqrt(covariance.diagonal())
        seeds = np.eye(len(whole.names))[:, used] * errors
        slopes = self.function.expand(whole.params, seeds, 1)[1] / errors
        return slopes @ covariance @ slopes.T

    def test(self, lhs: Any, rhs: Any) -> TestResult:
        return self._part(lhs).test(rhs)

    def upper_bound(self, lhs: Floats, rhs: Floats) -> float:
        try:
            return super().upper_bound(lhs, rhs)
        except UndefinedError:
            return math.inf

    def glance(self, lhs: Any, rhs: Any) -> Glance | None:
        return None if self.exact_law else self._part(lhs).glance(rhs)

    def interval(
        self, row: Any, name: str, confidence_level: Any, cut: Cut | None = None
    ) -> tuple[Any, Any]:
        return self._part(row[None]).interval(name, confidence_level, cut)

    def range(self, row: Any) -> tuple[float, float]:
        return self.rough._part(row[None].astype(float)).range()

    def root_shift(self, row: Any) -> Any:
        return self._part(row[None]).root_shift()

    def critical(self, lhs: Any, confidence_level: Any) -> Any:
        part = self._part(lhs)
        return part.inner.critical(part.lhs, confidence_level)

    def factor(self, lhs: Any, estimator: str) -> Any:
        part = self._part(lhs)
        return part.inner.factor(part.lhs, estimator)

    def overidentification_test(self) -> TestResult:
        return self.whole.overidentification_test()

    def with_method(self, method: Method) -> "Transformed":
        return Transformed(self.whole.with_method(method), self.names, self.function)
