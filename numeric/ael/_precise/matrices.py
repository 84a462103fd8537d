"""Between NumPy's object arrays, which index well, and FLINT's matrices, which multiply fast."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq_mat
from numpy.typing import NDArray

from ael._precise.numbers import Objects
from ael._precise.precision import Imprecise


def vector(entries: Iterable[Any]) -> Objects:
    return np.fromiter(entries, object)


def to_array(matrix: Any) -> Objects:
    return vector(matrix.entries()).reshape(matrix.nrows(), matrix.ncols())


def exact_matrix(array: Objects) -> fmpq_mat:
    """A vector becomes a column."""
    return fmpq_mat(*(*array.shape, 1)[:2], array.ravel().tolist())


def ball_matrix(array: Objects) -> arb_mat:
    """A vector becomes a column."""
    return arb_mat(*(*array.shape, 1)[:2], array.ravel().tolist())


def balls(array: Objects) -> Objects:
    """Balls around an array of FLINT's exact numbers."""
    return vector(map(arb, array.flat)).reshape(array.shape)


def floats(array: Objects) -> NDArray[np.float64]:
    """Roughly the same numbers; those beyond float64 become infinite."""
    return np.array([float(arb(x)) for x in array.flat]).reshape(array.shape)


def midpoints(array: Objects) -> Objects:
    return vector(ball.mid() for ball in array.flat).reshape(array.shape)


def product(left: Objects, right: Objects) -> Objects:
    """left @ right for matrices of balls."""
    return to_array(ball_matrix(left) * ball_matrix(right))


def inverse(matrix: Objects) -> Objects:
    """The inverse of a matrix of balls, whatever the units of its rows and columns."""
    scales = vector(abs(x).mid().rsqrt().mid() if x != 0 else arb(1) for x in matrix.diagonal())
    units = np.outer(scales, scales)
    try:
        return to_array(ball_matrix(matrix * units).inv()) * units
    except ZeroDivisionError:
        raise Imprecise from None


def independent_columns(matrix: fmpq_mat) -> list[int]:
    """The columns that are not combinations of earlier ones."""
    echelon, rank = (matrix.transpose() * matrix).rref()
    return [next(j for j in range(matrix.ncols()) if echelon[i, j]) for i in range(rank)]


def height(numbers: Objects) -> int:
    """The length in bits of the longest numerator or denominator."""
    return max((x.height_bits() for x in numbers.flat), default=0)
