"""What a fit needs to know of estimating equations that are bound to their data."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._kernels import sources
from ael._kernels.sources import Exchange, Source
from ael._models.derivatives import Derivatives

Box = dict[int, tuple[float, float]]  # the ends of some parameters' ranges, by their places


def is_within(box: Box, theta: Floats) -> bool:
    return all(low <= theta[j] <= high for j, (low, high) in box.items())


class Recast(NamedTuple):
    """The same model in φ, with θ = origin + axes @ φ, and with the equations g @ mix."""

    equations: "Equations"
    origin: Floats
    axes: Floats
    mix: Floats


class Equations(ABC):
    """g(xᵢ; θ) for n rows, q equations and p parameters.

    θ is an array of floats or of Arb balls, and what is computed from it is of the same kind. Balls
    come from the exact data, at FLINT's current precision; equations that are known only in float64
    raise ValueError for them.
    """

    n: int
    q: int
    names: tuple[str, ...]
    linear = False  # g is affine in θ.
    is_instrumented = False  # A reweighting can then send the estimate through infinity.
    is_numerical = False  # The derivatives are finite differences: dear, and good to 11 digits.
    is_thread_safe = True

    @abstractmethod
    def values(self, theta: Any) -> Any:
        """g, of shape (n, q), in C order. It may hold NaN or inf outside the model's domain."""

    @abstractmethod
    def derivatives(self, theta: Any) -> Derivatives:
        """The first and second derivatives of g."""

    @abstractmethod
    def take(self, rows: NDArray[np.intp]) -> "Equations":
        """The same equations on these rows."""

    @property
    def jumps(self) -> tuple[str, ...]:
        """The parameters of which g is a step function."""
        return ()

    def source(self, exchange: Exchange) -> Source:
        """How kernels read these equations. By default they call the two methods above."""
        return Source(sources.code_of(sources.python_source), _Answers(self, exchange))

    def within(self, box: Box) -> "Equations":
        """The same equations, which need not be defined outside these bounds."""
        return self

    def recast(self, theta: Floats) -> Recast | None:
        """A form that keeps more digits near θ, if the model has one."""
        return None

    def directions(self, theta: Floats) -> Floats | None:
        """Rows with no rounding that surround 0 just when those of g do, if the model has them."""
        return None


class _Answers:
    """A kernel's requests, answered in Python."""

    def __init__(self, equations: Equations, exchange: Exchange) -> None:
        self.equations, self.exchange = equations, exchange
        self.each = np.eye(len(equations.names))

    def __call__(self, request: int) -> None:
        exchange, n, each = self.exchange, self.equations.n, self.each
        with np.errstate(all="ignore"):
            if request == sources.VALUES:
                exchange.lines[:, :n] = self.equations.values(exchange.theta[0]).T
            elif request == sources.SLOPES:
                self.derivatives = self.equations.derivatives(exchange.theta[0].copy())
                slopes = self.derivatives.rows(slice(None), exchange.multiplier.T, each)
                exchange.slopes[:, :n] = slopes[:, 0].T
            elif request == sources.TOTAL:
                exchange.total[:] = self.derivatives.mean(exchange.weights[0, :n])
            else:
                exchange.curvature[:] = self.derivatives.curvature(exchange.lines[:, :n].T, each)


class DenseEquations(Equations):
    """Equations that give every entry of their Jacobian."""

    @abstractmethod
    def jacobian(self, theta: Floats) -> Floats:
        """∂g/∂θ, of shape (n, q, p)."""

    @abstractmethod
    def curvature(self, theta: Floats, coefficients: Floats) -> Floats:
        """Σᵢ Σᵣ coefficients[i, r] ∂²gᵢᵣ/∂θ∂θ′, of shape (p, p)."""

    @abstractmethod
    def balls(self, theta: Any, order: int) -> tuple[Any, ...]:
        """g and its first `order` ≤ 2 derivatives: shapes (n, q), (n, q, p) and (n, q, p, p)."""

    def derivatives(self, theta: Any) -> Derivatives:
        if theta.dtype != object:
            first, total = self.jacobian(theta), partial(self.curvature, theta)
        else:
            _, first, second = self.balls(theta, 2)
            total = partial(np.tensordot, b=second, axes=2)
        return Derivatives(None, first, lambda weights, right: right.T @ total(weights) @ right)
