"""What the pictures need to know of a fit."""

import math
from typing import Any

import numpy as np

from ael._errors import ConvergenceError
from ael._fits.fit import Fit
from ael._fits.mean import mean
from ael._profile.mean import MeanInference


def in_float64(fit: Fit) -> Fit:
    """A picture takes hundreds of tests, and cannot show the digits that would make them slow."""
    if fit._digits is None:
        return fit
    from ael._digits.mean import ExactMean

    exact: Any = fit._inference
    if not isinstance(exact, ExactMean):
        return Fit(exact.rough, fit._title)
    columns = dict(zip(fit.names, exact.rows.astype(float).T, strict=True))
    weights = None if exact.weights is None else exact.weights.astype(float)
    return mean(columns, fit.method, weights=weights)


def weights_of(fit: Fit) -> Any:
    """The weight of each row, or None."""
    inference: Any = fit._inference
    return inference.sample.weights if isinstance(inference, MeanInference) else inference.weights


def observations(fit: Fit, indices: list[int]) -> Any:
    """The rows with weight that these parameters are the means of, or None for another model."""
    if fit._points is None:
        return None
    weights = weights_of(fit)
    return fit._points[:, indices] if weights is None else fit._points[weights > 0][:, indices]


def statistic_at(fit: Fit, indices: list[int], values: Any) -> float:
    """NaN, which is a gap in the picture, where the solver could not confirm an answer."""
    try:
        return fit._statistic(indices, values)
    except ConvergenceError:
        return math.nan


def thinned(points: Any) -> Any:
    """No more points than a picture can show."""
    return points[np.linspace(0, len(points) - 1, min(len(points), 5000)).round().astype(int)]
