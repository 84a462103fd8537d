"""Compiled estimators of the Bartlett factor for small q: sample moments in generated formulas."""

import math
from functools import lru_cache, partial

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._generated import bartlett
from ael._kernels.compile import inner, kernel_of, reads, writes
from ael._kernels.lane_math import broadcast, sqrt, where
from ael._kernels.lane_memory import lanes_over, scatter
from ael._kernels.lanes import WIDTH, Lanes
from ael._kernels.moments import (
    CENTRE,
    REST,
    ROUGH,
    VECTOR_COUNT,
    WEIGHT,
    average,
    sum_powers,
    sum_squares,
    whiten,
)
from ael._kernels.threads import row_pieces, run_pieces
from ael._kernels.tiles import misalignment, tile_length

MAX_COLUMNS = 12
ESTIMATORS = ("directed", "moment", "reduced-bias")

# With n²·ḡ′S⁻¹ḡ below this, rounding blurs the direction of ḡ enough to show in the statistic.
_UNCLEAR_DIRECTION = 1e-9

# The stages of an estimate. A small problem takes them all in one call.
_SQUARES, _WHITEN, _POWERS, _FINISH, _ALL = 1, 2, 4, 8, 15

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
    skewness = -cubic / distance / sqrt(distance)
    clear = n * n * distance > _UNCLEAR_DIRECTION
    return _bartlett_factor(q, trace, norm), where(clear, skewness, math.nan)


def _estimate(
    g: Floats,
    shift: Floats,
    weights: Floats,
    side_by_side: bool,
    length: int,
    stage: int,
    first_row: int,
    end: int,
    memory: Floats,
    answers: Floats,
    reduced_bias: bool | None,
) -> None:
    problems, _, q = g.shape
    memory, rows = memory[misalignment(memory) :], (first_row, end)
    line, square, cube = q * WIDTH, q * q * WIDTH, q * q * q * WIDTH
    vectors, memory = lanes_over(memory, (VECTOR_COUNT, q)), memory[VECTOR_COUNT * line :]
    matrix, axes = lanes_over(memory, (q, q)), lanes_over(memory[square:], (q, q))
    fourth, memory = lanes_over(memory[2 * square :], (q, q)), memory[3 * square :]
    third = lanes_over(memory, (q, q, q))
    sixth = lanes_over(memory[cube:], (q if reduced_bias is not None and reduced_bias else 0, q, q))
    variance = lanes_over(memory[2 * cube :], (q,))
    tile = lanes_over(memory[2 * cube + line :], (3 * q + 2, length))
    for first in range(0, problems, WIDTH if side_by_side else 1):
        source = (g, shift[:0], weights, first, side_by_side)
        if stage & _SQUARES:
            sum_squares(source, rows, tile, vectors, matrix)
        if stage & _WHITEN:
            whiten(source, vectors, matrix, axes)
        if stage & _POWERS:
            sum_powers(source, rows, tile, vectors, axes, (third, fourth, sixth))
        if not stage & _FINISH:
            return
        n = vectors[WEIGHT, 0]
        average(source, n, (third, fourth, sixth))
        distance = one = two = broadcast(0.0)
        for r in range(q):
            variance[r], along = 1.0, broadcast(0.0)
            for s in range(q):
                centre = vectors[ROUGH, s] - (shift[s] if len(shift) else 0.0)
                along += axes[r, s] * (centre + vectors[REST, s])
            vectors[CENTRE, r] = along
            distance += along**2
        if reduced_bias is None:
            one, two = _directed(n, distance, vectors, third, fourth)
        elif not reduced_bias:
            one, two = _moment_split(variance, third, fourth)
        else:
            one, two = _reduced_bias_split(n, variance, third, fourth, sixth)
        count = problems - first if side_by_side else 1
        scatter(answers, 3 * first, 3, count, one)
        scatter(answers, 3 * first + 1, 3, count, two)
        scatter(answers, 3 * first + 2, 3, count, distance)


_SOURCE = reads(3), reads(1), reads(2), types.boolean, *[types.intp] * 4, writes(1), writes(2)
# Two kernels, so that the default method does not wait for the paper's estimators to compile.
_estimate_directed = kernel_of(*_SOURCE, types.none, allocates=False)(_estimate)
_estimate_split = kernel_of(*_SOURCE, types.boolean, allocates=False)(_estimate)
_KERNELS = {
    "directed": (_estimate_directed, None),
    "moment": (_estimate_split, False),
    "reduced-bias": (_estimate_split, True),
}


@lru_cache(maxsize=64)
def _workspace(n: int, q: int, side_by_side: bool) -> tuple[int, int]:
    length = tile_length(n, q, side_by_side)
    size = (3 * q + 2) * length + q * (VECTOR_COUNT + 1 + 3 * q + 2 * q * q)
    return length, (size + 1) * WIDTH


def estimate_problems(
    g: Floats, shift: Floats, weights: Floats, estimator: str, side_by_side: bool, answers: Floats
) -> None:
    """Fill a row of `answers` for each problem; `tiles.Source` has the first three arguments.

    A row is b and the skewness along −ḡ for "directed", and otherwise b₁ and b₂; then ḡ′S⁻¹ḡ.
    Some are NaN for a sample that is ill-conditioned or not finite.
    """
    _, n, q = g.shape
    length, size = _workspace(n, q, side_by_side)
    kernel, flag = _KERNELS[estimator]
    kernel(g, shift, weights, side_by_side, length, _ALL, 0, n, np.empty(size), answers, flag)


def estimate_large(
    g: Floats, shift: Floats, weights: Floats, estimator: str, answers: Floats
) -> None:
    """As `estimate_problems`, for a batch of one, with each pass shared among threads."""
    _, n, q = g.shape
    (length, size), (kernel, flag) = _workspace(n, q, False), _KERNELS[estimator]
    given, last = (g, shift, weights, False, length), (answers, flag)
    spans = row_pieces(n, q)
    # Rows of a whole number of lanes have one alignment, and so one layout.
    memory = np.zeros((1 + len(spans), size))
    whole, parts = memory[0], memory[1:]

    def work(stage: int, piece: int) -> None:
        kernel(*given, stage, *spans[piece], parts[piece], *last)

    def add_up(first_line: int, end_line: int) -> None:
        skip = misalignment.py_func(whole)  # type: ignore[attr-defined]
        sums = slice(skip + first_line * q * WIDTH, skip + end_line * q * WIDTH)
        whole[:] = parts[0]
        with np.errstate(all="ignore"):
            whole[sums] = parts[:, sums].sum(axis=0)

    run_pieces(partial(work, _SQUARES), range(len(spans)))
    add_up(WEIGHT, VECTOR_COUNT + q)
    kernel(*given, _WHITEN, 0, 0, whole, *last)
    parts[:] = whole
    run_pieces(partial(work, _POWERS), range(len(spans)))
    add_up(VECTOR_COUNT + 2 * q, VECTOR_COUNT + 3 * q + 2 * q * q)
    kernel(*given, _FINISH, 0, 0, whole, *last)
