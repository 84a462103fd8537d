"""The mean of one or more columns.

Profiling a mean is exact and free: the probabilities that satisfy a hypothesis on some linear
combinations give the others whatever value they imply. So a test of those combinations is the test
of their own sample, with its own factor.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._fits.fit import Fit
from ael._fits.mean_interval import mean_interval
from ael._kernels.columns import describe
from ael._methods import inputs
from ael._methods.error_free import accurate_product
from ael._methods.factors import require_rows
from ael._methods.methods import Method, as_method, seed_of
from ael._methods.results import TestResult
from ael._methods.sample import Sample, as_sample, calibrate, mean_test, sample_factor


def mean(
    x: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the mean of `x`.

    Parameters
    ----------
    x : array_like, Series, data frame or dict of columns
        Shape (n,) or (n, q). Columns' names become the parameters' names; otherwise
        they are "mean", or "mean0", "mean1" and so on.
    method, weights, digits, nan_policy, rng
        As for `moment_test`.

    Returns
    -------
    Fit
        With one column, an interval's limits are plain numbers.

    Examples
    --------
    >>> import ael
    >>> hours = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
    >>> ael.mean(hours, "el").confidence_interval()
    ConfidenceInterval(low=55.0877, high=208.485, confidence_level=0.95)
    """
    method, labels = as_method(method), _labels(x)
    if isinstance(x, Mapping):
        x = _side_by_side(x)
    if digits is not None:
        from ael import _digits

        names = _names(labels, (*np.shape(np.asarray(x, dtype=object)), 1, 1)[1])
        exact = _digits.mean_inference(x, names, method, weights, digits, nan_policy)
        return Fit(exact, "Mean", exact.omitted, len(names) == 1, digits)
    # A copy, so that the fit stays true if the caller goes on to change the data.
    columns = inputs.as_columns(x, "x").copy()
    weights = None if weights is None else inputs.as_floats(weights, "weights").copy()
    sample, omitted = as_sample(
        columns, weights, nan_policy, "x", None if rng is None else seed_of(rng)
    )
    inference = MeanInference(sample, _names(labels, columns.shape[1]), method)
    return Fit(inference, "Mean", omitted, columns.shape[1] == 1, None, sample.x)


def _labels(x: Any) -> Any:
    if isinstance(x, Mapping):
        return list(x)
    if getattr(x, "ndim", 1) == 1 and isinstance(getattr(x, "name", None), str):
        return [x.name] if x.name else None
    return getattr(x, "columns", None) if len(getattr(x, "shape", ())) == 2 else None


def _side_by_side(columns: Mapping[Any, Any]) -> Any:
    arrays = [
        c if isinstance(c, np.ndarray) else np.array(c, dtype=object) for c in columns.values()
    ]
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim != 1:
        raise ValueError("x must map each name to a one-dimensional column, all of one length")
    if len({array.dtype for array in arrays}) > 1:
        arrays = [array.astype(object) for array in arrays]
    return np.ma.column_stack(arrays) if any(map(np.ma.isMA, arrays)) else np.column_stack(arrays)


def _names(labels: Any, q: int) -> tuple[str, ...]:
    if labels is None:
        return ("mean",) if q == 1 else tuple(f"mean{j}" for j in range(q))
    names = tuple(map(str, labels))
    if len(set(names)) < len(names):
        raise ValueError(f"x has columns of the same name, in {list(names)}; rename or drop one")
    return names


class MeanInference:
    """The `Inference` of a mean, in float64."""

    def __init__(self, sample: Sample, names: tuple[str, ...], method: Method) -> None:
        require_rows(sample.n, len(names), method._estimator, len(sample.x))
        self.sample = sample._replace(seed=method._seed(None)) if sample.seed is None else sample
        self.names, self.method, self.n = names, method, sample.n

    @cached_property
    def params(self) -> Floats:
        x, weights, _, _ = self.sample
        return np.array([describe(x, weights, r).mean for r in range(x.shape[1])])

    def test(self, lhs: Floats, rhs: Floats) -> TestResult:
        sample, shift = self._marginal(lhs, rhs)
        return mean_test(sample, self.method, shift)

    def interval(self, index: int, confidence_level: float) -> tuple[float, float]:
        sample = self.sample
        if len(self.names) > 1:
            sample = sample._replace(x=sample.x.take([index], axis=1))
        return mean_interval(sample, self.method, confidence_level, self.names[index])

    def critical(self, lhs: Floats, confidence_level: float) -> float:
        sample, _ = self._marginal(lhs, lhs @ self.params)
        return calibrate(sample, self.method, len(lhs)).critical(confidence_level)

    def factor(self, lhs: Floats, estimator: str) -> float:
        sample, _ = self._marginal(lhs, lhs @ self.params)
        if estimator == "bootstrap" and sample.seed is None:
            sample = sample._replace(seed=seed_of(None))
        return sample_factor(sample, estimator)

    def overidentification_test(self) -> TestResult:
        raise ValueError(
            "a mean has as many equations as parameters, so there is nothing over-identified to "
            "test; use ael.fit with more equations"
        )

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
