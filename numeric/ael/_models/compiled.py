"""A generated model bound to its data."""

from itertools import islice, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._kernels import sources
from ael._kernels.sources import Exchange, Source
from ael._models.columns import Table
from ael._models.equations import DenseEquations


class CompiledEquations(DenseEquations):
    def __init__(self, model: Any, table: Table) -> None:
        """`model` is a `Model`."""
        self.model, self.table = model, table
        # The loops are compiled for one kind of array, and a worker may receive a read-only one.
        self.data = np.require(table.floats, float, ["C", "W"])
        self.kernels = model._kernels
        self.n, self.q, self.names = len(self.data), len(model.equations), model.params
        self.linear = model._parts["linear"]
        self._balls: tuple[int, Any] = (0, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return CompiledEquations, (self.model, self.table)

    def values(self, theta: Any) -> Any:
        if theta.dtype == object:
            return self.balls(theta, 0)[0]
        out = np.zeros((self.n, self.q))
        self.kernels.values(self.data, theta.copy(), out)
        return out

    def jacobian(self, theta: Floats) -> Floats:
        out = np.zeros((self.n, self.q, len(theta)))
        self.kernels.jacobian(self.data, theta.copy(), out)
        return out

    def curvature(self, theta: Floats, coefficients: Floats) -> Floats:
        out = np.zeros((len(theta), len(theta)))
        if not self.linear:
            # One layout for every argument means one compilation.
            self.kernels.curvature(self.data, theta.copy(), coefficients.copy(), out)
        return out

    def source(self, exchange: Exchange) -> Source:
        arrays = self.data, np.empty((self.n, self.q)), np.empty((self.n, self.q, len(self.names)))
        values, jacobian, curvature = self.model._addresses
        record = sources.Loops(exchange, values, jacobian, curvature, *arrays)
        return Source(sources.code_of(sources.loops_source), record)

    def take(self, rows: NDArray[np.intp]) -> "CompiledEquations":
        return CompiledEquations(self.model, self.table.take(rows))

    def balls(self, theta: Any, order: int) -> tuple[Any, ...]:
        from flint import arb, ctx

        precision, data = self._balls
        if precision != ctx.prec:
            data = self.table.balls()
            self._balls = (ctx.prec, data)
        theta = [arb(value) for value in theta]
        shapes = [(self.n, self.q) + (len(theta),) * k for k in range(order + 1)]
        found = tuple(np.full(shape, arb(0), dtype=object) for shape in shapes)
        for i, row in enumerate(data):
            derivatives = islice(self.model._parts["balls"](row, theta, arb), order + 1)
            for array, entries in zip(found, derivatives, strict=True):
                for (r, *by), value in entries.items():
                    for places in set(permutations(by)):
                        array[(i, r, *places)] = value
        return found
