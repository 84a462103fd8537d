"""Linear algebra on lines: a matrix with one row for each column of the data.

A line is padded with zeros to a whole number of vectors.
"""

import math

import numpy as np

from ael._arrays import Floats
from ael._kernels.compile import inner
from ael._kernels.lane_math import broadcast, multiply_add, summed
from ael._kernels.lane_memory import vectors
from ael._kernels.lanes import WIDTH

_CHUNK = 32  # vectors of each line, which stay in the cache while all pairs of lines are taken
_ROUNDING = 1e-15
_SAFE_SQUARE = 1e200  # A line's square within this of 1 has neither overflowed nor underflowed.


def new_lines(count: int, n: int) -> Floats:
    """Zeros for n rows of data and two pseudo-observations, starting on a cache line if long."""
    width = (n + 2 + WIDTH - 1) // WIDTH * WIDTH
    if width <= _CHUNK * WIDTH:
        return np.zeros((count, width))
    memory = np.zeros(count * width + WIDTH)
    skip = -(memory.ctypes.data // memory.itemsize) % WIDTH
    return memory[skip : skip + count * width].reshape(count, width)


def as_lines(columns: Floats) -> Floats:
    lines = new_lines(*columns.shape[::-1])
    lines[:, : len(columns)] = columns.T
    return lines


@inner
def products(first: Floats, second: Floats, lower: bool, out: Floats) -> None:
    """out = first @ second′; if `lower`, only on and below the diagonal."""
    x, y = vectors(first), vectors(second)
    for start in range(0, x.shape[1], _CHUNK):
        for r in range(0, len(x), 2):
            for s in range(0, r + 1 if lower else len(y), 2):
                u, v = min(r + 1, len(x) - 1), min(s + 1, len(y) - 1)
                a = b = c = d = broadcast(0.0)
                for i in range(np.uint64(start), np.uint64(min(start + _CHUNK, x.shape[1]))):
                    a, b = multiply_add(x[r, i], y[s, i], a), multiply_add(x[r, i], y[v, i], b)
                    c, d = multiply_add(x[u, i], y[s, i], c), multiply_add(x[u, i], y[v, i], d)
                # At an odd edge the corners coincide, so all are read before any is written.
                old = (
                    (out[r, s], out[r, v], out[u, s], out[u, v]) if start else (0.0, 0.0, 0.0, 0.0)
                )
                out[r, s], out[r, v] = old[0] + summed(a), old[1] + summed(b)
                out[u, s], out[u, v] = old[2] + summed(c), old[3] + summed(d)


@inner
def combine(matrix: Floats, lines: Floats, out: Floats) -> None:
    """out = matrix @ lines."""
    x, y = vectors(lines), vectors(out)
    for i in range(np.uint64(x.shape[1])):
        for r in range(0, len(matrix), 2):
            u, a, b = min(r + 1, len(matrix) - 1), broadcast(0.0), broadcast(0.0)
            for s in range(np.uint64(len(x))):
                a, b = (
                    multiply_add(matrix[r, s], x[s, i], a),
                    multiply_add(matrix[u, s], x[s, i], b),
                )
            y[r, i], y[u, i] = a, b


@inner
def scale(lines: Floats, by: Floats, out: Floats) -> None:
    """out = lines · by, where `by` is one line."""
    x, factors, y = vectors(lines), vectors(by), vectors(out)
    for r in range(len(x)):
        for i in range(np.uint64(x.shape[1])):
            y[r, i] = x[r, i] * factors[0, i]


@inner
def weighted_sum(lines: Floats, r: int, by: Floats) -> float:
    """lines[r] @ by, where `by` is one line."""
    x, factors, total = vectors(lines), vectors(by), broadcast(0.0)
    for i in range(np.uint64(x.shape[1])):
        total = multiply_add(x[r, i], factors[0, i], total)
    return summed(total)


@inner
def orthonormalise(lines: Floats, triangle: Floats) -> float:
    """Modified Gram-Schmidt: old = triangle @ new. Unlike Cholesky, it squares no condition.

    Returns the least share of a line that the lines before it leave unexplained.
    """
    x, least = vectors(lines), 1.0
    for r in range(len(x)):
        size, square = 1.0, weighted_sum(lines, r, lines[r:])
        if not 1 / _SAFE_SQUARE < square < _SAFE_SQUARE:
            size = 0.0
            for i in range(lines.shape[1]):
                size = max(size, abs(lines[r, i]))
            size = size if size > 0 else 1.0
            for i in range(x.shape[1]):
                x[r, i] = x[r, i] / size
            square = weighted_sum(lines, r, lines[r:])
        for s in range(r):
            along = weighted_sum(lines, r, lines[s:])
            triangle[r, s] = along * size
            for i in range(np.uint64(x.shape[1])):
                x[r, i] = multiply_add(-along, x[s, i], x[r, i])
        left, length = math.sqrt(weighted_sum(lines, r, lines[r:])), math.sqrt(square)
        least = min(least, left / length) if length > 0 and left < math.inf else 0.0
        left = max(left, _ROUNDING * length) if length > 0 else 1.0
        triangle[r, r] = left * size
        for i in range(np.uint64(x.shape[1])):
            x[r, i] = x[r, i] * (1 / left)
    return least
