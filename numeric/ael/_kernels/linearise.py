"""The equations to first order in θ, and the Gauss-Newton step toward ḡ = 0."""

import math

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._kernels import small, sources
from ael._kernels.compile import kernel_of, writes
from ael._kernels.job import opened
from ael._kernels.lines import orthonormalise, scale, weighted_sum
from ael._kernels.sources import ask


@kernel_of(types.intp, writes(2), writes(2), writes(2), allocates=False)
def linearise(
    address: int, spread: Floats, columns: Floats, out: Floats
) -> tuple[float, float, float]:
    """For a `Job` whose exchange holds θ. `columns` is scratch memory: p lines of length q.

    It fills `spread`, lower triangular with spread @ spread′ = Σ w g g′, and `out`, whose rows are
    the directions that are each one standard error long, and then the step. Returns the step's
    length in those, and how independent the equations and the parameters are, from 0 to 1.
    """
    job = opened(address)
    scratch, exchange, weights = job.scratch, job.scratch.exchange, job.weights
    (q, p), n, lines = exchange.total.shape, scratch.rows.shape[1] - 2, exchange.lines
    sums, triangle = scratch.means[0], scratch.triangle
    ask(job.source, np.intp(sources.VALUES))
    for i in range(lines.shape[1]):
        exchange.weights[0, i] = 0.0 if i >= n else weights[0, i] if len(weights) else 1.0
        scratch.roots[0, i] = math.sqrt(exchange.weights[0, i])
    for r in range(q):
        for i in range(n, lines.shape[1]):
            lines[r, i] = 0.0
        sums[r], exchange.multiplier[0, r] = weighted_sum(lines, r, exchange.weights), 0.0
    ask(job.source, np.intp(sources.SLOPES))
    ask(job.source, np.intp(sources.TOTAL))
    scale(lines, scratch.roots, lines)
    equations = orthonormalise(lines, spread)
    small.solve(spread, q, sums)
    for j in range(p):
        for r in range(q):
            columns[j, r] = exchange.total[r, j]
        small.solve(spread, q, columns[j])
    parameters = orthonormalise(columns, triangle)
    for j in range(p):
        out[j, j], out[p, j] = 1.0, -small.dot(columns[j], sums, q)
    length = math.sqrt(small.dot(out[p], out[p], p))
    for j in range(p + 1):
        small.solve_transposed(triangle, p, out[j])
    return length, equations, parameters
