"""Products and factorisations of matrices with a row for each parameter or equation.

Their sizes are arguments, so that one block of scratch memory serves any number of free parameters.
Triangles are lower.
"""

import math

import numpy as np

from ael._arrays import Floats
from ael._kernels.compile import inner


@inner
def dot(x: Floats, y: Floats, size: int) -> float:
    total = 0.0
    for k in range(np.uint64(size)):
        total += x[k] * y[k]
    return total


@inner
def multiply(first: Floats, second: Floats, size: int, out: Floats) -> None:
    """out = first @ second′, over the first `size` columns."""
    for r in range(len(first)):
        for s in range(len(second)):
            out[r, s] = dot(first[r], second[s], size)


@inner
def solve(triangle: Floats, size: int, x: Floats) -> None:
    """Overwrite x with triangle⁻¹ @ x."""
    for r in range(size):
        x[r] = (x[r] - dot(triangle[r], x, r)) / triangle[r, r]


@inner
def solve_transposed(triangle: Floats, size: int, x: Floats) -> None:
    """Overwrite x with triangle′⁻¹ @ x."""
    for r in range(size - 1, -1, -1):
        x[r] /= triangle[r, r]
        for s in range(np.uint64(r)):
            x[s] -= triangle[r, s] * x[r]


@inner
def cholesky(matrix: Floats, size: int, shift: float, least: float, triangle: Floats) -> int:
    """Factor matrix + shift·I, from its lower half, while each pivot is `least` of its entry.

    Returns how many rows were done. The pivot that failed is left on the diagonal.
    """
    for r in range(size):
        for s in range(r):
            triangle[r, s] = (matrix[r, s] - dot(triangle[r], triangle[s], s)) / triangle[s, s]
        triangle[r, r] = matrix[r, r] + shift - dot(triangle[r], triangle[r], r)
        if not triangle[r, r] > least * (matrix[r, r] + shift):
            return r
        triangle[r, r] = math.sqrt(triangle[r, r])
    return size
