"""The closed-form estimators of the factor on whitened rows, of floats or of Arb balls."""

from typing import Any

import numpy as np

from ael._generated import bartlett, invariants
from ael._methods.adjustment import Number

# These depend on the axes: their rows must lie along the covariance's eigenvectors.
SPLIT_ESTIMATORS = ("moment", "reduced-bias")


def parts_from_whitened(
    estimator: str, y: Any, probabilities: Any, n: Number, centre: Any
) -> tuple[Number, ...]:
    """(b,), or (b₁, b₂) for a split estimator and two or more columns, or (b, skewness).

    `centre` is ḡ in the coordinates of `y`.
    """
    q = y.shape[1]
    if estimator == "directed":
        factor = bartlett.bartlett_factor(q, **invariants.for_bartlett_factor(y, probabilities))
        return factor, directional_skewness(y, probabilities, centre)
    if estimator == "unit-free":
        return (
            bartlett.corrected_factor(n, q, **invariants.for_corrected_factor(y, probabilities)),
        )
    squares = y * y
    moments = (
        probabilities @ squares,
        _cube(y, probabilities),
        (squares.T * probabilities) @ squares,
    )
    if estimator == "moment":
        parts = bartlett.moment_split(*moments)
    else:
        parts = bartlett.reduced_bias_split(n, *moments, _cube(squares, probabilities))
    return parts if q > 1 else parts[:1]


def directional_skewness(y: Any, probabilities: Any, centre: Any) -> Number:
    """The skewness of the rows along −`centre`, the way from their mean to the hypothesis."""
    squared = centre @ centre
    if squared == 0:
        return squared
    along = y @ (centre / (squared.sqrt() if hasattr(squared, "mid") else np.sqrt(squared)))
    return -(probabilities @ (along * along * along))


def _cube(y: Any, probabilities: Any) -> Any:
    return np.stack([(y.T * (probabilities * column)) @ y for column in y.T])
