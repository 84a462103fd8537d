"""Ready models for ratios of moments."""

from math import inf
from typing import Any

from ael._fits.dependence import dependence_of
from ael._fits.fit import Fit
from ael._fits.fitting import checked, infer
from ael._fits.marginal import standardised
from ael._fits.ready import one_parameter
from ael._frames import aligned
from ael._inputs import warn_of_shares
from ael._methods.methods import Method
from ael._models import ready


def ratio(
    y: Any,
    x: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the mean of `y` over the mean of `x`, for paired values.

    Parameters
    ----------
    y, x : array_like
        The numerator and the denominator, such as each visit's clicks and page views.
    method, weights, cluster, block, digits, nan_policy, rng
        As for `mean`.

    Returns
    -------
    Fit
        If the mean of `x` may be 0, the values that are not rejected are unbounded, and a warning
        says so.

    References
    ----------
    Fieller (1954). Some problems in interval estimation. J. R. Statist. Soc. B 16, 175–185.

    Examples
    --------
    >>> import ael
    >>> ael.ratio([1, 0, 3, 2, 6, 1, 2], [4, 3, 9, 10, 12, 7, 5], "el").params
    array([0.3])
    """
    method, digits = checked(method, digits)
    x, weights = aligned(x, y, "x"), aligned(weights, (y, x), "weights")
    warn_of_shares(weights, 1)
    dependence = dependence_of(y, cluster, block, weights, nan_policy)
    problem = ready.ratio(y, x, weights=weights, nan_policy=nan_policy)
    inference = infer(problem, method, weights, digits, rng, None, dependence)
    return Fit(inference, problem.title, problem.omitted, True, digits)


def skewness(
    x: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the skewness of `x`, μ₃/σ³, with the mean and the variance profiled out.

    Parameters
    ----------
    x : array_like
        Its law must have six moments.
    method, weights, cluster, block, digits, nan_policy, rng
        As for `mean`.

    Returns
    -------
    Fit
        The estimate is that of `scipy.stats.skew`.

    References
    ----------
    Owen (2001). Empirical Likelihood, chapter 3.

    Examples
    --------
    >>> import ael
    >>> ael.skewness([1, 2, 4, 7, 11, 3, 5, 2], "el").params.round(3)
    array([1.032])
    """
    return _shape(3, x, method, weights, cluster, block, digits, nan_policy, rng)


def kurtosis(
    x: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the excess kurtosis of `x`, μ₄/σ⁴ − 3, with the mean and the variance profiled out.

    Parameters
    ----------
    x : array_like
        Its law must have eight moments.
    method, weights, cluster, block, digits, nan_policy, rng
        As for `mean`.

    Returns
    -------
    Fit
        The estimate is that of `scipy.stats.kurtosis`: 0 for a normal law, and never below −2.

    References
    ----------
    Owen (2001). Empirical Likelihood, chapter 3.

    Examples
    --------
    >>> import ael
    >>> ael.kurtosis([1, 2, 4, 7, 11, 3, 5, 2], "el").params.round(3)
    array([0.017])
    """
    return _shape(4, x, method, weights, cluster, block, digits, nan_policy, rng)


def _shape(
    order: int,
    x: Any,
    method: Any,
    weights: Any,
    cluster: Any,
    block: Any,
    digits: Any,
    nan_policy: str,
    rng: Any,
) -> Fit:
    method, digits = checked(method, digits)
    weights = aligned(weights, x, "weights")
    warn_of_shares(weights, 3)
    dependence = dependence_of(x, cluster, block, weights, nan_policy)
    problem = ready.shape(x, order, weights=weights, nan_policy=nan_policy)
    frame = standardised(problem, [(0,), (0, 0), ()], [(0,), (0, 0), ()])
    inference = infer(problem, method, weights, digits, rng, frame, dependence)
    return one_parameter(problem, inference, 2, (-2 if order == 4 else -inf, inf), digits)
