"""The compiled solver of many small problems, or of one that fits a single call."""

import math
from functools import lru_cache

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._kernels import state as at
from ael._kernels.compile import kernel_of, reads, writes
from ael._kernels.lane_math import some
from ael._kernels.lane_memory import lanes_over
from ael._kernels.lanes import WIDTH
from ael._kernels.newton import MAX_SWEEPS, advance, begin, report, try_first
from ael._kernels.sweeps import Index, confirm, sweep
from ael._kernels.tiles import misalignment, tile_length


@lru_cache(maxsize=64)
def workspace(n: int, q: int, side_by_side: bool) -> tuple[int, int]:
    """The length of a tile, and how many floats of memory `solve_problems` needs."""
    length = tile_length(n, q, side_by_side)
    size = (q + at.TILE_EXTRA_LINES) * length + (at.HESSIAN + q) * (q + at.MINIMUM_WIDTH)
    return length, (size + 1) * WIDTH


ARGUMENTS = (
    *(reads(3), reads(1), reads(2), reads(2), reads(2), reads(1)),
    *(types.float64, types.boolean, types.intp, writes(1), writes(2)),
)


def _solve_problems(
    g: Floats,
    shift: Floats,
    weights: Floats,
    levels: Floats,
    anchor: Floats,
    start: Floats,
    ceiling: float,
    side_by_side: bool,
    length: int,
    memory: Floats,
    answers: Floats,
    index: Index = None,
) -> None:
    """Fill a row of `answers` for each problem; `tiles.Source` has the first three arguments.

    `levels` has one row, or one for each problem. `anchor`, a row for each problem, replaces ḡ in
    the pseudo-observations, and `start` is a first guess at λ; either may be empty. A lone problem
    is given up, with the statistic inf, as soon as its EL statistic is seen to exceed `ceiling`.
    """
    problems, n, q = g.shape
    added, skip = levels.shape[1], misalignment(memory)
    tile = lanes_over(memory[skip:], (q + at.TILE_EXTRA_LINES, length))
    state = lanes_over(memory[skip + tile.size * WIDTH :], (at.HESSIAN + q, q + at.MINIMUM_WIDTH))
    for first in range(0, problems, WIDTH if side_by_side else 1):
        source = (g, shift, weights, first, side_by_side)
        count = min(WIDTH, problems - first) if side_by_side else 1
        for done in range(MAX_SWEEPS):
            sweep(source, np.int64(0), n, done == 0, state, tile, index)
            if done == 0:
                begin(levels, anchor, first, count, q, state)
            if not advance(n, q, added, 0.0, state, index):
                break
            if index is None and some(2.0 * state[at.SCALARS, at.VALUE] > ceiling):
                answers[first, at.ANSWER_STATISTIC] = math.inf
                return
            if done == 0 and len(start):
                try_first(start, state)
        confirm(source, np.int64(0), n, added, state, tile, answers, index)
        report(first, count, q, added, state, answers, index)


# Each is compiled on its first use, and empirical likelihood pays nothing for the other indices.
solve_problems = kernel_of(*ARGUMENTS, types.Omitted(None), allocates=False)(_solve_problems)
solve_divergent = kernel_of(*ARGUMENTS, types.float64, allocates=False)(_solve_problems)
