"""The range, mean and variance of a column, in one call; NumPy needs a dozen."""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._kernels.compile import kernel_of, reads

_NO_WEIGHTS = np.empty(0)


class Column(NamedTuple):
    """Of the rows of positive weight. `rest` is what rounding took from `mean`.

    `variance` may overflow or underflow where the others do not.
    """

    lowest: float
    highest: float
    mean: float
    rest: float
    variance: float


def describe(x: Floats, weights: Floats | None, column: int) -> Column:
    """One column of the finite rows `x`."""
    return Column(
        *_describe(x, _NO_WEIGHTS if weights is None else weights / weights.sum(), column)
    )


@kernel_of(reads(2), reads(1), types.intp)
def _describe(x: Floats, shares: Floats, column: int) -> tuple[float, ...]:
    lowest, highest, rough, even = math.inf, -math.inf, 0.0, 1 / len(x)
    for i in range(len(x)):
        share, value = shares[i] if len(shares) else even, x[i, column]
        if share > 0:
            lowest = value if value < lowest else lowest
            highest = value if value > highest else highest
            rough += share * value
    first = second = 0.0
    for i in range(len(x)):
        share = shares[i] if len(shares) else even
        if share > 0:
            half = x[i, column] / 2 - rough / 2  # The whole deviation may overflow.
            first += share * half
            second += share * half * half
    mean = rough + 2 * first
    return lowest, highest, mean, (rough - mean) + 2 * first, 4 * (second - first * first)
