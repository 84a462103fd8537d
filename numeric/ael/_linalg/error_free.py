"""Sums and products of floats that keep their rounding errors.

Arguments must be far from overflow; callers scale by powers of two first.
"""

import math

import numpy as np

from ael._arrays import Floats

_SPLITTER = 2.0**27 + 1
_BLOCK = 1 << 15


def two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """a + b as rounded, and the exact remainder (Knuth)."""
    rounded = a + b
    b_seen = rounded - a
    return rounded, (a - (rounded - b_seen)) + (b - b_seen)


def two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """a·b as rounded, and the exact remainder (Dekker)."""
    (a_high, a_low), (b_high, b_low), rounded = _halves(a), _halves(b), a * b
    return rounded, ((a_high * b_high - rounded) + a_high * b_low + a_low * b_high) + a_low * b_low


def _halves(a: Floats) -> tuple[Floats, Floats]:
    spread = _SPLITTER * a
    high = spread - (spread - a)
    return high, a - high


def accurate_product(x: Floats, shift: Floats, matrix: Floats) -> Floats:
    """(x − shift) @ matrix, as if computed in twice the precision and then rounded."""
    result = np.empty((len(x), matrix.shape[1]))
    step = max(_BLOCK // max(matrix.shape[1], 1), 1)
    for first in range(0, len(x), step):
        high, low = two_sum(x[first : first + step], -shift)
        total, remainder = np.zeros((len(high), matrix.shape[1])), low @ matrix
        for column, line in zip(high.T, matrix, strict=True):
            term, product_error = two_product(column[:, None], line)
            total, sum_error = two_sum(total, term)
            remainder += product_error + sum_error
        result[first : first + step] = total + remainder
    return result


def exact_total(x: Floats, shift: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Σ w (x − shift) for each column, as a correctly rounded value and its remainder."""
    high, low = np.empty(len(shift)), np.empty(len(shift))
    for j, column in enumerate(x.T):
        pieces = [two_product(weights, part) for part in two_sum(column, -shift[j])]
        flat = np.concatenate([array for pair in pieces for array in pair])
        terms = flat[flat != 0].tolist()
        high[j] = math.fsum(terms)
        low[j] = math.fsum([*terms, -high[j]])
    return high, low
