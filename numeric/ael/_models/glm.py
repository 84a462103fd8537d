"""The residuals of generalised linear models."""

from typing import Any, NamedTuple

import numpy as np

FAMILIES = ("gaussian", "binomial", "poisson")


def residual(family: str, response: Any, index: Any) -> Any:
    """y − mean(index), for floats or balls."""
    if family == "gaussian":
        return response - index
    if family == "poisson":
        return response - np.exp(index)
    # In this form a fitted probability near 1 does not cancel against y = 1.
    return response / (1 + np.exp(index)) - (1 - response) / (1 + np.exp(-index))


def mean_derivative(family: str, index: Any, order: int) -> Any:
    """The first or second derivative of the mean, for floats or balls."""
    if family == "gaussian":
        return index * 0 + int(order == 1)
    if family == "poisson":
        return np.exp(index)
    success, failure = 1 / (1 + np.exp(-index)), 1 / (1 + np.exp(index))
    slope = success * failure
    return slope if order == 1 else slope * (failure - success)


class Canonical(NamedTuple):
    """The residual of a family with its canonical link."""

    family: str

    @property
    def linear(self) -> bool:
        return self.family == "gaussian"

    def __call__(self, response: Any, index: Any, order: int) -> tuple[Any, ...]:
        derivatives = (-mean_derivative(self.family, index, k + 1) for k in range(order))
        return residual(self.family, response, index), *derivatives
