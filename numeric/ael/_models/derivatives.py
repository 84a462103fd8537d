"""The derivatives of g at one θ, after linear maps of the equations and of the parameters.

`left` has a column for each new equation, `right` one for each new parameter. Arrays hold floats
or balls. A regression never forms its (n, q, p) jacobian.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._models.equations import Equations
from ael._models.glm import IndexEquations, mean_derivative


class Dense(NamedTuple):
    jacobian: Any
    curvature: Callable[[Any], Any]  # As in `Equations`, with θ given.

    def mean(self, weights: Any, left: Any) -> Any:
        return left.T @ np.tensordot(weights, self.jacobian, 1)

    def mean_size(self, weights: Floats) -> Floats:
        return np.tensordot(weights, np.abs(self.jacobian), 1)

    def rows(self, block: slice, left: Any, right: Any) -> Any:
        # Each product is one large matrix product, not a small one for each row.
        recombined = np.tensordot(self.jacobian[block], left, (1, 0))
        return np.tensordot(recombined, right, (1, 0))

    def mean_second(self, weights: Any, left: Any, right: Any) -> Any:
        return np.stack([right.T @ self.curvature(np.outer(weights, c)) @ right for c in left.T])


class Factored(NamedTuple):
    """Row i has the derivatives slopes[i] z x′ and bends[i] z x′ x′."""

    instruments: Any
    design: Any
    slopes: Any
    bends: Any

    @classmethod
    def at(cls, family: str, instruments: Any, design: Any, theta: Any) -> "Factored":
        with np.errstate(all="ignore"):
            index = design @ theta
            return cls(instruments, design, *(-mean_derivative(family, index, k) for k in (1, 2)))

    def mean(self, weights: Any, left: Any) -> Any:
        return ((self.instruments @ left).T * (weights * self.slopes)) @ self.design

    def mean_size(self, weights: Floats) -> Floats:
        return (np.abs(self.instruments).T * np.abs(weights * self.slopes)) @ np.abs(self.design)

    def rows(self, block: slice, left: Any, right: Any) -> Any:
        instruments = (self.instruments[block] @ left) * self.slopes[block, None]
        return instruments[:, :, None] * (self.design[block] @ right)[:, None, :]

    def mean_second(self, weights: Any, left: Any, right: Any) -> Any:
        design, shares = self.design @ right, (self.instruments @ left).T * (weights * self.bends)
        return np.stack([(design.T * share) @ design for share in shares])


Derivatives = Dense | Factored


def float_derivatives(equations: Equations, theta: Floats) -> Derivatives:
    if isinstance(equations, IndexEquations):
        return Factored.at(equations.family, equations.instruments, equations.design, theta)
    return Dense(equations.jacobian(theta), partial(equations.curvature, theta))


def ball_derivatives(equations: Equations, theta: Any) -> Derivatives:
    if isinstance(equations, IndexEquations):
        _, design, instruments = equations.ball_arrays()
        return Factored.at(equations.family, instruments, design, np.asarray(theta, dtype=object))
    _, first, second = equations.balls(theta, 2)
    return Dense(first, lambda coefficients: np.tensordot(coefficients, second, 2))
