"""The equations z (y − mean(x′θ)) of linear, generalised linear and instrumented models."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats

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


@dataclass(eq=False)
class IndexEquations:
    """g = instruments · (response − mean(design @ θ)), with the family's canonical link."""

    family: str
    names: tuple[str, ...]
    response: Floats
    design: Floats
    instruments: Floats
    exact: Callable[[], tuple[Any, Any, Any]]  # The three arrays above, as balls.

    def __post_init__(self) -> None:
        self.n, self.q = self.instruments.shape
        self.linear = self.family == "gaussian"
        self._balls: tuple[int, Any] = (0, None)

    def __getstate__(self) -> dict[str, Any]:
        state = {**self.__dict__, "_balls": (0, None)}
        state.pop("_products", None)
        return state

    @cached_property
    def _products(self) -> Floats:
        products = np.einsum("nr,nj->nrj", self.instruments, -self.design, order="C")
        products.flags.writeable = False
        return products

    def values(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            residuals = residual(self.family, self.response, self.design @ theta)
            return self.instruments * residuals[:, None]

    def jacobian(self, theta: Floats) -> Floats:
        if self.linear:
            return self._products
        with np.errstate(all="ignore"):
            slopes = mean_derivative(self.family, self.design @ theta, 1)
            return self._products * slopes[:, None, None]

    def curvature(self, theta: Floats, coefficients: Floats) -> Floats:
        if self.linear:
            return np.zeros((len(theta), len(theta)))
        with np.errstate(all="ignore"):
            bends = mean_derivative(self.family, self.design @ theta, 2)
            bends *= np.einsum("nr,nr->n", coefficients, self.instruments)
            return (self.design.T * -bends) @ self.design

    def take(self, rows: NDArray[np.intp]) -> "IndexEquations":
        design = self.design[rows]
        instruments = design if self.instruments is self.design else self.instruments[rows]
        exact = partial(_take, self.exact, rows)
        return IndexEquations(
            self.family, self.names, self.response[rows], design, instruments, exact
        )

    def ball_arrays(self) -> tuple[Any, Any, Any]:
        """The response, design and instruments at FLINT's current precision."""
        from flint import ctx

        precision, arrays = self._balls
        if precision != ctx.prec:
            arrays = self.exact()
            self._balls = (ctx.prec, arrays)
        return arrays

    def balls(self, theta: Any, order: int) -> tuple[Any, ...]:
        from flint import arb

        response, design, products = self.ball_arrays()
        index = design @ np.asarray(theta, dtype=object)
        found = [products * residual(self.family, response, index)[:, None]]
        for k in range(1, order + 1):
            if self.linear and k > 1:
                found.append(np.broadcast_to(arb(0), (*found[-1].shape, len(theta))))
                continue
            across = (slice(None),) + (None,) * k
            products = products[..., None] * design[across]
            slopes = -mean_derivative(self.family, index, k)
            found.append(-products if self.linear else products * slopes[across][..., None])
        return tuple(found)


def _take(exact: Callable[[], tuple[Any, Any, Any]], rows: Any) -> tuple[Any, Any, Any]:
    response, design, instruments = exact()
    return response[rows], design[rows], instruments[rows]
