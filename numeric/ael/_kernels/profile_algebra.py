"""Small dense factorisations for the profiling kernels."""

import math
from typing import Any

from ael._arrays import Floats
from ael._kernels.compile import Function, inner

_ROUNDING = 1e-15


def summing(function: Function) -> Function:
    """An `inner` function whose sums may be taken in any order, so that they fill vector lanes."""
    compiled: Any = inner(function)
    compiled.targetoptions["fastmath"] = {"reassoc", "contract"}
    return compiled


@summing
def dot(lines: Floats, r: int, s: int) -> float:
    total = 0.0
    for i in range(lines.shape[1]):
        total += lines[r, i] * lines[s, i]
    return total


@inner
def orthonormalise(lines: Floats, triangle: Floats) -> float:
    """Gram-Schmidt on the first lines: old = triangle′ @ new. It never squares a condition.

    Returns the least share of a line that the lines before it leave unexplained.
    """
    count, n = len(triangle), lines.shape[1]
    least = 1.0
    for r in range(count):
        scale, square = 1.0, dot(lines, r, r)
        if not 1e-200 < square < 1e200:
            scale = 0.0
            for i in range(n):
                scale = max(scale, abs(lines[r, i]))
            scale = scale if scale > 0 else 1.0
            for i in range(n):
                lines[r, i] /= scale
            square = dot(lines, r, r)
        for s in range(r):
            along = dot(lines, r, s)
            triangle[s, r], triangle[r, s] = along * scale, 0.0
            for i in range(n):
                lines[r, i] -= along * lines[s, i]
        left, length = math.sqrt(dot(lines, r, r) if r else square), math.sqrt(square)
        least = min(least, left / length) if length > 0 and left < math.inf else 0.0
        left = max(left, _ROUNDING * length) if length > 0 else 1.0
        triangle[r, r] = left * scale
        inverse = 1 / left
        for i in range(n):
            lines[r, i] *= inverse
    return least


@inner
def solve_transposed(triangle: Floats, columns: Floats) -> None:
    """Overwrite `columns` with triangle′⁻¹ @ columns."""
    for j in range(columns.shape[1]):
        for r in range(len(triangle)):
            rest = columns[r, j]
            for s in range(r):
                rest -= triangle[s, r] * columns[s, j]
            columns[r, j] = rest / triangle[r, r]


@inner
def solve_upper(triangle: Floats, columns: Floats) -> None:
    """Overwrite `columns` with triangle⁻¹ @ columns."""
    for j in range(columns.shape[1]):
        for r in range(len(triangle) - 1, -1, -1):
            rest = columns[r, j]
            for s in range(r + 1, len(triangle)):
                rest -= triangle[r, s] * columns[s, j]
            columns[r, j] = rest / triangle[r, r]


@inner
def cholesky(matrix: Floats, first: int, triangle: Floats) -> bool:
    """Factor matrix[first:, first:] as triangle′ @ triangle, if it is positive definite."""
    for r in range(len(triangle)):
        for s in range(r, len(triangle)):
            rest = matrix[first + r, first + s]
            for k in range(r):
                rest -= triangle[k, r] * triangle[k, s]
            if s == r and not rest > _ROUNDING * matrix[first + r, first + r]:
                return False
            triangle[r, s] = math.sqrt(rest) if s == r else rest / triangle[r, r]
    return True
