"""Compiled estimators of the Bartlett factor for small q: sample moments in generated formulas."""

import math

import numpy as np
from numba import types

from ael._generated import bartlett
from ael._kernels.compile import inner, kernel_of, reads, writes
from ael._kernels.lane_math import broadcast, sqrt, where
from ael._kernels.lane_memory import lanes_over, scatter
from ael._kernels.lanes import WIDTH, Lanes
from ael._kernels.moments import CENTRE, REST, ROUGH, VECTOR_COUNT, higher_moments, whiten
from ael._kernels.tiles import Floats, misalignment, tile_length

MAX_COLUMNS = 12

# What the first two numbers of an answer are: b and the skewness along −ḡ, or b₁ and b₂. The third
# is ḡ′S⁻¹ḡ. Some are NaN for a sample that is ill-conditioned or not finite.
DIRECTED, MOMENT_SPLIT, REDUCED_BIAS_SPLIT = range(3)

# With n²·ḡ′S⁻¹ḡ below this, rounding blurs the direction of ḡ enough to show in the statistic.
_UNCLEAR_DIRECTION = 1e-9

_bartlett_factor = inner(bartlett.bartlett_factor)
_moment_split = inner(bartlett.moment_split)
_reduced_bias_split = inner(bartlett.reduced_bias_split)


@inner
def _directed(n: Lanes, distance: Lanes, vectors: Lanes, third: Lanes, fourth: Lanes) -> tuple:
    q = len(fourth)
    trace = norm = cubic = broadcast(0.0)
    for r in range(q):
        for s in range(q):
            trace += fourth[r, s]
            along = broadcast(0.0)
            for t in range(q):
                norm += third[r, s, t] ** 2
                along += third[r, s, t] * vectors[CENTRE, t]
            cubic += along * vectors[CENTRE, r] * vectors[CENTRE, s]
    lean = -cubic / distance / sqrt(distance)
    clear = n * n * distance > _UNCLEAR_DIRECTION
    return _bartlett_factor(q, trace, norm), where(clear, lean, math.nan)


@inner
def _estimate_in(memory: Floats, length: int, side_by_side: bool, arguments: tuple) -> None:
    g, shift, weights, wanted, answers = arguments
    problems, _, q = g.shape
    memory = memory[misalignment(memory) :]
    square, cube = q * q * WIDTH, q * q * q * WIDTH
    matrix, axes = lanes_over(memory, (q, q)), lanes_over(memory[square:], (q, q))
    fourth, third = (
        lanes_over(memory[2 * square :], (q, q)),
        lanes_over(memory[3 * square :], (q, q, q)),
    )
    memory = memory[3 * square + cube :]
    sixth = lanes_over(memory, (q if wanted == REDUCED_BIAS_SPLIT else 0, q, q))
    variance = lanes_over(memory[cube:], (q,))
    vectors = lanes_over(memory[cube + q * WIDTH :], (VECTOR_COUNT, q))
    tile = lanes_over(memory[cube + (VECTOR_COUNT + 1) * q * WIDTH :], (3 * q + 2, length))
    for first in range(0, problems, WIDTH if side_by_side else 1):
        source = (g, shift[:0], weights, first, side_by_side)
        n = whiten(source, tile, vectors, matrix, axes)
        higher_moments(source, tile, vectors, axes, n, (third, fourth, sixth))
        distance = one = two = broadcast(0.0)
        for r in range(q):
            variance[r], along = 1.0, broadcast(0.0)
            for s in range(q):
                centre = vectors[ROUGH, s] - (shift[s] if len(shift) else 0.0)
                along += axes[r, s] * (centre + vectors[REST, s])
            vectors[CENTRE, r] = along
            distance += along**2
        if wanted == DIRECTED:
            one, two = _directed(n, distance, vectors, third, fourth)
        elif wanted == MOMENT_SPLIT:
            one, two = _moment_split(variance, third, fourth)
        else:
            one, two = _reduced_bias_split(n, variance, third, fourth, sixth)
        count = problems - first if side_by_side else 1
        scatter(answers, 3 * first, 3, count, one)
        scatter(answers, 3 * first + 1, 3, count, two)
        scatter(answers, 3 * first + 2, 3, count, distance)


@kernel_of(reads(3), reads(1), reads(2), types.intp, types.boolean, writes(2))
def estimate_problems(
    g: Floats, shift: Floats, weights: Floats, wanted: int, side_by_side: bool, answers: Floats
) -> None:
    """Fill a row of `answers` for each problem; `tiles.Source` has the first three arguments."""
    n, q = g.shape[1:]
    length = tile_length(n, q, side_by_side)
    size = (3 * q + 2) * length + q * (VECTOR_COUNT + 1 + 3 * q + 2 * q * q)
    _estimate_in(
        np.empty((size + 1) * WIDTH), length, side_by_side, (g, shift, weights, wanted, answers)
    )
