"""The closed-form estimators of the factor on whitened rows, of floats or of Arb balls."""

from typing import Any

import numpy as np

from ael._generated import bartlett, invariants
from ael._methods.adjustment import Number
from ael._methods.auto import inflated_factor

# These depend on the axes: their rows must lie along the covariance's eigenvectors.
SPLIT_ESTIMATORS = ("moment", "reduced-bias")


def parts_from_whitened(
    estimator: str, y: Any, probabilities: Any, n: Number
) -> tuple[Number, ...]:
    """(b,), or (b₁, b₂) for a split estimator and two or more columns."""
    q = y.shape[1]
    if estimator == "inflated":
        return (inflated_factor(n, q, **invariants.for_bartlett_factor(y, probabilities)),)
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


def _cube(y: Any, probabilities: Any) -> Any:
    return np.stack([(y.T * (probabilities * column)) @ y for column in y.T])
