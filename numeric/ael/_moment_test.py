"""The test of E g = 0 and its Bartlett factor, for a given matrix g."""

from typing import Any

import numpy as np

from ael import _inputs as inputs
from ael._frames import aligned
from ael._methods import sides
from ael._methods.methods import Method, as_method, require_known_estimator, seed_of
from ael._methods.results import TestResult
from ael._methods.sample import Sample, as_sample, mean_test, mean_tests, sample_factor


def moment_test(
    g: Any,
    method: str | Method = "auto",
    *,
    alternative: str = "two-sided",
    weights: Any = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> TestResult:
    """Test that the rows of `g` have mean zero.

    Parameters
    ----------
    g : array_like
        Shape (n,) or (n, q); or (..., n, q) for a batch of separate problems.
    method : str or EL, BEL or AEL
        "auto" (recommended), "el", "bel", "bel*", "ael", "ael*", "ael0", or a method object.
    alternative : {"two-sided", "less", "greater"}
        For one column, the alternative may be that the mean is below zero, or above it.
    weights : array_like, optional
        Frequencies of the rows, which need not be whole numbers. A batch may share them.
    digits : int, optional
        Take the input exactly, and return `mpmath.mpf` numbers with this many correct digits.
    nan_policy : {"raise", "omit"}
        What to do with rows that have a missing value.
    rng : int or numpy.random.Generator, optional
        The source of resamples for the bootstrap methods.

    Returns
    -------
    TestResult

    Examples
    --------
    >>> import ael
    >>> ael.moment_test([-2, -1, 1, 4, 8], "el")
    TestResult(statistic=2.06875, pvalue=0.150345, df=1, status='ok', method='el')
    """
    method = as_method(method)
    if direction := sides.direction_of(alternative):
        sides.require_one(inputs.column_count(g), alternative, "give one column of g")
    if weights is not None:
        weights = _frequencies(weights, g)
    if digits is not None:
        from ael import _digits

        return _digits.moment_test(g, method, weights, digits, nan_policy, alternative)
    g = inputs.as_columns(g, "g", batch=True)
    result = _test(g, method, weights, nan_policy, method._seed(rng))
    if not direction:
        return result
    counts = None if weights is None else inputs.as_floats(weights, "weights")
    if nan_policy == "omit":
        counts = np.where(
            np.isnan(g[..., 0]), 0.0, 1.0 if counts is None else np.nan_to_num(counts)
        )
    mean, shift = sides.mean_and_shift(g[..., 0], counts)
    return sides.one_sided(result, mean, shift * sides.is_corrected(method), alternative)


def _test(g: Any, method: Method, weights: Any, nan_policy: str, seed: Any) -> TestResult:
    if g.ndim > 2:
        return _test_batch(g, method, weights, nan_policy, seed)
    if weights is None and nan_policy == "raise" and seed is None:
        # The kernels notice NaN and inf, which saves a pass over valid data.
        try:
            return mean_test(Sample(g, None, len(g)), method)
        except inputs.NotFiniteError:
            pass
    sample, omitted = as_sample(g, weights, nan_policy, "g", seed)
    result = mean_test(sample, method)
    return result._replace(omitted=omitted) if omitted else result


def _frequencies(weights: Any, g: Any) -> Any:
    weights = aligned(weights, g, "weights")
    inputs.warn_of_shares(weights, inputs.column_count(g))
    return weights


def _test_batch(g: Any, method: Method, weights: Any, nan_policy: str, seed: Any) -> TestResult:
    if weights is None and nan_policy == "raise" and seed is None:
        try:
            return mean_tests(g, None, method)
        except inputs.NotFiniteError:
            pass
    if weights is not None:
        weights = inputs.checked_weights(weights, g.shape[:-1])
    missing = inputs.missing_rows(g, weights, nan_policy, "g")
    if missing is None:
        return mean_tests(g, weights, method, seed)
    # Problems lose different rows, so these stay in place with weight zero.
    weights = np.where(missing, 0.0, 1.0 if weights is None else weights)
    result = mean_tests(np.where(missing[..., None], 0.0, g), weights, method, seed)
    return result._replace(omitted=missing.sum(axis=-1))


def bartlett_factor(
    g: Any,
    estimator: str = "moment",
    *,
    weights: Any = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Any:
    """Estimate the Bartlett factor b of the test that the rows of `g` have a given mean.

    Parameters
    ----------
    g : array_like
        Shape (n,) or (n, q). It is centred first.
    estimator : {"moment", "reduced-bias", "unit-free", "bootstrap"}
        The plug-in estimate; that of Liu & Chen (2010), which depends on the columns' units; the
        plug-in estimate less its estimated 1/n bias; or one from the median of 300 resamples.
    weights, digits, nan_policy, rng
        As for `moment_test`.

    Returns
    -------
    float, or `mpmath.mpf` with `digits`

    Examples
    --------
    >>> import ael
    >>> hours = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
    >>> round(ael.bartlett_factor(hours, "reduced-bias"), 6)
    7.495148
    """
    require_known_estimator(estimator)
    if weights is not None:
        weights = _frequencies(weights, g)
    if digits is not None:
        from ael import _digits

        return _digits.bartlett_factor(g, estimator, weights, digits, nan_policy)
    sample, _ = as_sample(inputs.as_columns(g, "g"), weights, nan_policy, "g", seed_of(rng))
    return sample_factor(sample, estimator)
