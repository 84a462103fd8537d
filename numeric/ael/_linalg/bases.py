"""Orthonormal bases, for floats by LAPACK and for balls by Householder's reflections."""

from typing import Any

import numpy as np

from ael._linalg.rank import column_sizes

# Beyond this condition number, rounding would leave the Bartlett factor fewer than three digits.
_LARGEST_CONDITION = 1e13
_BLOCK = 2**15  # entries


def whitening(matrix: Any, complaint: str) -> Any:
    """W for which matrix @ W has orthonormal columns. Dependent floats raise the complaint."""
    if matrix.dtype == object:
        from ael._precise.matrices import inverse

        return inverse(_reflected(matrix, matrix.shape[1])[: matrix.shape[1]])
    triangle = _triangle(matrix)
    if not np.isfinite(triangle).all():
        return triangle * np.nan
    sizes = column_sizes(triangle)
    if triangle.diagonal().all():
        inverted = np.linalg.inv(triangle / sizes)
        if np.abs(inverted).max() < _LARGEST_CONDITION:
            return inverted / sizes[:, None]
    raise ValueError(complaint)


def _triangle(matrix: Any) -> Any:
    """R of the QR factorisation, from those of blocks that fit the cache (Demmel et al. 2012)."""
    rows = max(_BLOCK // matrix.shape[1], 4 * matrix.shape[1])
    if len(matrix) <= rows:
        return np.linalg.qr(matrix, mode="r")
    blocks = [_triangle(matrix[first : first + rows]) for first in range(0, len(matrix), rows)]
    return _triangle(np.vstack(blocks))


def complement(matrix: Any) -> Any:
    """Orthonormal columns that span what is orthogonal to the matrix's independent columns."""
    rows, count = matrix.shape
    if matrix.dtype != object:
        return np.linalg.qr(matrix, mode="complete").Q[:, count:]
    beside = np.hstack([matrix, np.eye(rows, dtype=int).astype(object)])
    return _reflected(beside, count)[count:, count:].T


def _reflected(matrix: Any, count: int) -> Any:
    """Q′ @ matrix, with Q orthogonal and the first `count` columns triangular."""
    from flint import arb

    result = matrix * arb(1)
    for j in range(count):
        normal = result[j:, j].copy()
        length = (normal @ normal).sqrt()
        normal[0] += length if normal[0].mid() >= 0 else -length
        result[j:, j:] -= np.outer(normal * (2 / (normal @ normal)), normal @ result[j:, j:])
        result[j + 1 :, j] = arb(0)
    return result
