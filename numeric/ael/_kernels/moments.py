"""Sample moments along the covariance's eigenvectors, for small q, in lanes.

A tile has the lines of `tiles.load`, then the whitened columns, their squares and one for products.
"""

import math

import numpy as np

from ael._kernels.axes import diagonalise
from ael._kernels.compile import inner
from ael._kernels.lane_math import broadcast, multiply_add, sqrt, total, where
from ael._kernels.lanes import WIDTH, Lanes
from ael._kernels.tiles import Source, dot, load

# Rows of the table of vectors. The mean is ROUGH + REST, which keeps its digits far from zero.
# CENTRE is the whitened ḡ, and WEIGHT starts with Σ w. The last two rows are sums over the data.
ROUGH, SPREAD, CENTRE, WEIGHT, REST, VECTOR_COUNT = range(6)

Span = tuple[int, int]  # the first row, and the one after the last

_CANCELLATION = 2e-3  # the least share of its terms that a variance may keep
_SAFE_VARIANCE = 1e-140


@inner
def _summed(x: Lanes, source: Source) -> Lanes:
    return x if source[4] else total(x)


@inner
def sum_squares(source: Source, rows: Span, tile: Lanes, vectors: Lanes, matrix: Lanes) -> None:
    """Sum the weights, and the deviations and their products, about the first tile's mean."""
    q, length = len(matrix), tile.shape[1]
    product, weight = 3 * q + 1, broadcast(0.0)
    load(source, np.int64(0), tile)
    for i in range(length):
        weight += tile[q, i]
    seen = _summed(weight, source)
    for r in range(q):
        vectors[ROUGH, r] = where(seen > 0.0, _summed(dot(tile, r, q), source) / seen, 0.0)
        vectors[REST, r] = 0.0
        for s in range(q):
            matrix[r, s] = 0.0
    vectors[WEIGHT, 0] = 0.0 if rows[0] else weight
    for row in range(rows[0], rows[1], length if source[4] else length * WIDTH):
        if row:
            load(source, row, tile)
            for i in range(length):
                vectors[WEIGHT, 0] += tile[q, i]
        for r in range(q):
            for i in range(length):
                tile[q + 1 + r, i] = tile[r, i] - vectors[ROUGH, r]
                tile[product, i] = tile[q + 1 + r, i] * tile[q, i]
            vectors[REST, r] += dot(tile, q + 1 + r, q)
            for s in range(r + 1):
                matrix[r, s] += dot(tile, q + 1 + s, product)


@inner
def whiten(source: Source, vectors: Lanes, matrix: Lanes, axes: Lanes) -> None:
    """From `sum_squares`, find the mean and the whitening `axes`, NaN where digits are lost."""
    q = len(matrix)
    weight = vectors[WEIGHT, 0] = _summed(vectors[WEIGHT, 0], source)
    for r in range(q):
        vectors[REST, r] = _summed(vectors[REST, r], source) / weight
        for s in range(r + 1):
            vectors[SPREAD, r] = _summed(matrix[r, s], source) / weight
            matrix[r, s] = matrix[s, r] = vectors[SPREAD, r] - vectors[REST, r] * vectors[REST, s]
    diagonalise(matrix, axes)
    for r in range(q):
        terms, variance = broadcast(0.0), matrix[r, r]
        for s in range(q):
            terms += axes[r, s] ** 2 * vectors[SPREAD, s]
        sound = (variance > _CANCELLATION * terms + _SAFE_VARIANCE) & (terms < 1 / _SAFE_VARIANCE)
        scale = where(sound, 1.0 / sqrt(variance), math.nan)
        for s in range(q):
            axes[r, s] *= scale


@inner
def sum_powers(
    source: Source, rows: Span, tile: Lanes, vectors: Lanes, axes: Lanes, moments: tuple
) -> None:
    """Sum the terms of α̂ʳˢᵗ, α̂ʳʳˢˢ and, unless its array is empty, α̂ʳʳˢˢᵗᵗ, at r ≥ s ≥ t."""
    third, fourth, sixth = moments
    n, q = source[0].shape[1:]
    length, white, square, product = tile.shape[1], q + 1, 2 * q + 1, 3 * q + 1
    span = length if source[4] else length * WIDTH
    for row in range(rows[0], rows[1], span):
        later = row > rows[0]
        if n > span:
            load(source, row, tile)
        for r in range(q):
            for i in range(length):
                tile[r, i] = (tile[r, i] - vectors[ROUGH, r]) - vectors[REST, r]
        for r in range(q):
            for i in range(length):
                y = broadcast(0.0)
                for s in range(q):
                    y = multiply_add(axes[r, s], tile[s, i], y)
                tile[white + r, i], tile[square + r, i] = y, y * y
        for r in range(q):
            for s in range(r + 1):
                for i in range(length):
                    tile[product, i] = tile[q, i] * tile[white + r, i] * tile[white + s, i]
                for t in range(s + 1):
                    third[r, s, t] = _added(third[r, s, t], dot(tile, product, white + t), later)
                for i in range(length):
                    tile[product, i] = tile[q, i] * tile[square + r, i]
                fourth[r, s] = _added(fourth[r, s], dot(tile, product, square + s), later)
                if len(sixth):
                    for i in range(length):
                        tile[product, i] *= tile[square + s, i]
                    for t in range(s + 1):
                        term = dot(tile, product, square + t)
                        sixth[r, s, t] = _added(sixth[r, s, t], term, later)


@inner
def average(source: Source, weight: Lanes, moments: tuple) -> None:
    """Turn the sums of `sum_powers` into means, at every order of the indices."""
    (third, fourth, sixth), share = moments, 1.0 / weight
    for r in range(len(fourth)):
        for s in range(r + 1):
            fourth[r, s] = fourth[s, r] = _summed(fourth[r, s], source) * share
    _complete(third, share, source)
    _complete(sixth, share, source)


@inner
def _added(so_far: Lanes, term: Lanes, later: bool) -> Lanes:
    return so_far + term if later else term


@inner
def _complete(cube: Lanes, share: Lanes, source: Source) -> None:
    for r in range(len(cube)):
        for s in range(r + 1):
            for t in range(s + 1):
                value = _summed(cube[r, s, t], source) * share
                cube[r, s, t] = cube[r, t, s] = cube[s, r, t] = value
                cube[s, t, r] = cube[t, r, s] = cube[t, s, r] = value
