"""Whether columns are independent, whatever their units."""

import numpy as np

from ael._arrays import Floats

# Well above rounding, and below what a predictor such as a time stamp leaves beside an intercept.
_RANK_TOLERANCE = 1e-12


def column_sizes(matrix: Floats) -> Floats:
    """A power of two for each column that brings its largest entry near 1; 1 for zeros."""
    return np.ldexp(1.0, np.frexp(np.abs(matrix).max(axis=0, initial=0))[1] - 1)


def dependent_columns(matrix: Floats, tolerance: float = _RANK_TOLERANCE) -> list[int]:
    """The columns that take part in a linear dependence, if any. They must be of like size."""
    if len(matrix) > matrix.shape[1]:
        matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
    _, singular, directions = np.linalg.svd(matrix)
    rank = int((singular > tolerance * singular.max(initial=0)).sum())
    return np.flatnonzero(np.abs(directions[rank:]).max(axis=0, initial=0) > 1e-6).tolist()
