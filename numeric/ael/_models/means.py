"""The equations x − μ, for rows that are to be grouped. Independent rows need no profiling."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._kernels import sources
from ael._kernels.lines import as_lines
from ael._kernels.sources import Exchange, Source
from ael._models.columns import Table, check_lengths
from ael._models.derivatives import Derivatives
from ael._models.equations import Equations
from ael._models.problem import Problem


class MeanEquations(Equations):
    linear = True

    def __init__(self, table: Table, names: tuple[str, ...]) -> None:
        self.table, self.names, (self.n, self.q) = table, names, table.floats.shape

    def values(self, theta: Any) -> Any:
        return (self.table.balls() if theta.dtype == object else self.table.floats) - theta

    def derivatives(self, theta: Any) -> Derivatives:
        slopes = np.broadcast_to(0 * theta - np.eye(self.q, dtype=int), (self.n, self.q, self.q))
        return Derivatives(None, slopes, lambda _, right: 0 * right.T @ right)

    def source(self, exchange: Exchange) -> Source:
        lines, present = as_lines(self.table.floats), as_lines(np.ones((self.n, 1)))

        def answer(request: int) -> None:
            if request == sources.VALUES:
                np.subtract(lines, exchange.theta.T, out=exchange.lines)
            elif request == sources.SLOPES:
                np.multiply(present, -exchange.multiplier.T, out=exchange.slopes)
            elif request == sources.TOTAL:
                exchange.total[:] = -np.vdot(exchange.weights, present) * np.eye(self.q)

        return Source(sources.code_of(sources.python_source), answer)

    def take(self, rows: NDArray[np.intp]) -> "MeanEquations":
        return MeanEquations(self.table.take(rows), self.names)


def means(x: Any, names: tuple[str, ...], weights: Any, nan_policy: str) -> Problem:
    array = x if isinstance(x, np.ndarray) else np.array(x, dtype=object)
    columns = [x] if array.ndim == 1 else array.T
    table = Table.of(check_lengths(dict(zip(names, columns, strict=True))))
    table, rows = table.select(names, weights, nan_policy)
    if not np.ptp(table.floats, axis=0).all():
        raise ValueError("x has a constant column, which clusters or blocks say nothing about")
    start = np.average(table.floats, axis=0, weights=rows.weights)
    equations = MeanEquations(table, names)
    return Problem(equations, start, rows.weights, rows.kept, rows.omitted, "Mean", True)
