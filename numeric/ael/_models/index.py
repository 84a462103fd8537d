"""The equations z·r(y, x′θ) of linear, generalised linear and instrumented models."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._kernels import sources
from ael._kernels.lines import as_lines, new_lines
from ael._kernels.sources import Exchange, Source
from ael._linalg.error_free import accurate_product
from ael._linalg.geometry import exponents
from ael._models.derivatives import Derivatives
from ael._models.equations import Equations, Recast


class Residual(Protocol):
    """A row's residual, as a function of its index x′θ. It serves floats and balls."""

    @property
    def linear(self) -> bool:
        """Whether it is a constant less the index."""

    def __call__(self, response: Any, index: Any, order: int) -> tuple[Any, ...]:
        """The residuals and their first `order` ≤ 2 derivatives, each with one entry for a row."""


@dataclass(eq=False)
class IndexEquations(Equations):
    """g = instruments · residual(response, design @ θ). `response` has a row for each row."""

    residual: Residual
    names: tuple[str, ...]
    response: Floats
    design: Floats
    instruments: Floats
    exact: Callable[[], tuple[Any, Any, Any]]  # The three arrays above, as balls.
    given: Floats | None = None  # the instruments before `recast` rounded them

    def __post_init__(self) -> None:
        self.n, self.q = self.instruments.shape
        self.linear, self.is_instrumented = (
            bool(self.residual.linear),
            self.instruments is not self.design,
        )
        self._balls: tuple[int, Any] = (0, None)

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self.response, self.design, self.instruments
        return IndexEquations, (self.residual, self.names, *arrays, self.exact, self.given)

    def values(self, theta: Any) -> Any:
        response, design, instruments = self._arrays(theta)
        with np.errstate(all="ignore"):
            (residuals,) = self.residual(response, design @ theta, 0)
            return np.multiply(instruments, residuals[:, None], order="C")

    def derivatives(self, theta: Any) -> Derivatives:
        response, design, instruments = self._arrays(theta)
        with np.errstate(all="ignore"):
            _, first, second = self.residual(response, design @ theta, 2)
            scales = instruments * first[:, None]

        def curvature(coefficients: Any, right: Any) -> Any:
            shares, mapped = (
                second * np.einsum("nr,nr->n", coefficients, instruments),
                design @ right,
            )
            return (mapped.T * shares) @ mapped

        return Derivatives(scales, design, curvature)

    def take(self, rows: NDArray[np.intp]) -> "IndexEquations":
        design = self.design[rows]
        instruments = self.instruments[rows] if self.is_instrumented else design
        exact = partial(_take, self.exact, rows)
        return IndexEquations(
            self.residual, self.names, self.response[rows], design, instruments, exact
        )

    def source(self, exchange: Exchange) -> Source:
        lines, n = new_lines(5, self.n), self.n

        def fill(_: int) -> None:
            with np.errstate(all="ignore"):
                lines[0, :n], lines[1, :n], lines[2, :n] = self.residual(
                    self.response, lines[3, :n], 2
                )

        if self.linear:
            fill(0)
            lines[4] = lines[0]
        record = sources.Index(exchange, *self._lines, lines, self.linear, fill)
        return Source(sources.code_of(sources.index_source), record)

    @cached_property
    def _lines(self) -> tuple[Floats, Floats]:
        design = as_lines(self.design)
        return design, as_lines(self.instruments) if self.is_instrumented else design

    def recast(self, theta: Floats) -> Recast:
        """On orthonormal predictors and instruments; a linear model, of its residuals at θ."""
        design, axes = _orthonormalised(self.design)
        instruments, mix = (
            _orthonormalised(self.instruments) if self.is_instrumented else (design, axes)
        )
        working = replace(self, design=design, instruments=instruments, given=self.instruments)
        if not self.linear:
            return Recast(working, np.zeros(len(theta)), axes, mix)
        terms = np.column_stack([self.design, *self.residual(self.response, np.zeros(self.n), 0)])
        response = _product(terms, np.append(-theta, 1.0)[:, None])
        size = np.ldexp(1.0, exponents(response)[0])
        working = replace(working, residual=_Difference(), response=response[:, 0] / size)
        return Recast(working, theta, axes * size, mix / size)

    def directions(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            (residuals,) = self.residual(self.response, self.design @ theta, 0)
        instruments = self.instruments if self.given is None else self.given
        return np.multiply(instruments, np.sign(residuals)[:, None], order="C")

    def _arrays(self, theta: Any) -> tuple[Any, Any, Any]:
        if theta.dtype != object:
            return self.response, self.design, self.instruments
        from flint import ctx

        if self._balls[0] != ctx.prec:
            self._balls = (ctx.prec, self.exact())
        return self._balls[1]


class _Difference:
    linear = True

    def __call__(self, response: Any, index: Any, order: int) -> tuple[Any, ...]:
        return (response - index, np.full(len(index), -1.0), np.zeros(len(index)))[: order + 1]


def _take(exact: Callable[[], tuple[Any, Any, Any]], rows: Any) -> tuple[Any, Any, Any]:
    response, design, instruments = exact()
    return response[rows], design[rows], instruments[rows]


def _orthonormalised(columns: Floats) -> tuple[Floats, Floats]:
    sizes = np.ldexp(1.0, exponents(columns))
    turn = np.linalg.inv(np.linalg.qr(columns / sizes, mode="r")) / sizes[:, None]
    return _product(columns, turn), turn


def _product(columns: Floats, matrix: Floats) -> Floats:
    """columns @ matrix, with no digits lost where its terms cancel."""
    sizes = np.ldexp(1.0, exponents(columns))
    matrix = matrix * sizes[:, None]
    scales = np.ldexp(1.0, exponents(matrix))
    return accurate_product(columns / sizes, np.zeros(len(sizes)), matrix / scales) * scales
