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

# The side of the null value on which the alternative lies.
DIRECTIONS = {"two-sided": 0, "less": -1, "greater": 1}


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
    """The mean along the last axis, and the mean of its signed root. Unused rows may be NaN."""
    weights = np.broadcast_to(1.0 if weights is None else weights, x.shape)
    x, n = np.where(weights > 0, x, 0.0), weights.sum(axis=-1, keepdims=True)
    shares = weights / n
    mean = (shares * x).sum(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        centred = np.where(weights > 0, x / 2 - mean / 2, 0.0)
        centred /= abs(centred).max(axis=-1, keepdims=True)
        centred -= (shares * centred).sum(axis=-1, keepdims=True)
        squares = shares * centred * centred
        skewness = (squares * centred).sum(axis=-1) / squares.sum(axis=-1) ** 1.5
    skewness = np.where(np.isfinite(skewness), skewness, 0.0)  # A constant has none.
    return mean[..., 0], root_mean_of_mean(skewness) / np.sqrt(n[..., 0])


def one_sided(result: TestResult, sign: Any, shift: Any, alternative: str) -> TestResult:
    """`sign` is that of the estimate less the null value. A batch has arrays."""
    root = np.where(sign < 0, -1, 1) * np.sqrt(np.maximum(result.statistic, 0)) - shift
    half = result._calibration.pvalue(root * root) / 2
    pvalue = np.where(DIRECTIONS[alternative] * root > 0, half, 1 - half)
    if not np.ndim(root):
        root, pvalue = float(root), float(pvalue)
    return result._replace(pvalue=pvalue, signed_root=root, alternative=alternative)
