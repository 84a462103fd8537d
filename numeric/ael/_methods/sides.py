"""One-sided tests, from the signed root of a statistic with one degree of freedom.

The root is standard normal but for a mean of order n^(-1/2). That error cancels between the two
tails, so a Bartlett factor knows nothing of it, and a corrected method subtracts its estimate
(DiCiccio & Romano 1989, Biometrika 76, 447-456).
"""

from typing import Any

import numpy as np

from ael._generated.root_mean import root_mean_of_mean
from ael._methods.methods import Method
from ael._methods.results import TestResult

_TINY = 1e-300
DIRECTIONS = {"two-sided": 0, "less": -1, "greater": 1}  # from the null value


def direction_of(alternative: Any) -> int:
    if not isinstance(alternative, str) or alternative not in DIRECTIONS:
        raise ValueError(f"alternative={alternative!r} is unknown; use one of {tuple(DIRECTIONS)}")
    return DIRECTIONS[alternative]


def require_one(count: int, alternative: str, remedy: str) -> None:
    if count != 1:
        raise ValueError(
            f"alternative={alternative!r} is for one quantity, and {count} of them have no one "
            f"side; {remedy}"
        )


def is_corrected(method: Method) -> bool:
    """Whether the method improves on the χ² law, by a factor or by resampling."""
    has_factor = method._estimator is not None or getattr(method, "factor", None) is not None
    # The root's mean is derived for EL alone.
    return has_factor or (method.calibration == "bootstrap" and not method._divergence.index)


def mean_and_shift(x: Any, weights: Any) -> tuple[Any, Any]:
    """Along the last axis, a multiple of the mean, and its signed root's mean.

    Rows of weight 0 may be NaN.
    """
    if weights is None:
        weights = np.ones(x.shape[-1])
    else:
        x = np.where(weights > 0, x, 0.0)
    n = weights.sum(axis=-1)
    with np.errstate(all="ignore"):
        centred = x / abs(x).max(axis=-1, keepdims=True, initial=_TINY)  # Cubes must not overflow.
        mean = np.vecdot(weights, centred) / n
        centred -= mean[..., None]
        centred -= (np.vecdot(weights, centred) / n)[..., None]
        weighted = weights * centred
        variance = np.vecdot(weighted, centred) / n + _TINY**0.5  # A constant has no skewness.
        skewness = np.vecdot(weighted * centred, centred) / n / variance**1.5
    return mean, root_mean_of_mean(skewness) / n**0.5


def one_sided(result: TestResult, sign: Any, shift: Any, alternative: str) -> TestResult:
    """`sign` is that of the estimate less the null value. A batch has arrays."""
    number: Any = float if isinstance(result.statistic, float) else np.asarray
    root = number(np.copysign(abs(result.statistic) ** 0.5, sign) - shift)
    half = result._calibration.pvalue(root * root) / 2
    pvalue = number(abs((DIRECTIONS[alternative] * root <= 0) - half))  # half, or 1 − half
    return result._replace(pvalue=pvalue, signed_root=root, alternative=alternative)
