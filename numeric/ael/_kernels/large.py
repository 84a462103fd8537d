"""The dual solver for one large problem: the same steps, with each sweep shared among threads."""

from functools import cache
from typing import Any

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._kernels import state as at
from ael._kernels.compile import Function, kernel_of, reads, writes
from ael._kernels.lane_memory import lanes_over
from ael._kernels.lanes import WIDTH
from ael._kernels.newton import LARGEST_CHANGE, MAX_SWEEPS, advance, begin, report, try_first
from ael._kernels.sweeps import Index, confirm, sweep
from ael._kernels.threads import row_pieces, run_pieces
from ael._kernels.tiles import misalignment, tile_length

_FIRST, _LATER, _LAST = range(3)
_USUAL_NORM = 8.0  # of the longest whitened row


def solve_large(
    g: Floats,
    shift: Floats,
    weights: Floats,
    levels: Floats,
    anchor: Floats,
    start: Floats,
    answers: Floats,
    index: Index,
) -> None:
    """As `dual.solve_problems`, for a batch of one."""
    n, q = g.shape[1:]
    spans = row_pieces(n, q)
    state = np.zeros((at.HESSIAN + q, q + at.MINIMUM_WIDTH, WIDTH))
    parts = np.empty((len(spans), *state.shape))
    length = tile_length(n, q, False)

    one_pass, advanced = _kernels(types.none if index is None else types.float64)

    def over_pieces(stage: int) -> None:
        def work(piece: int) -> None:
            span = spans[piece]
            scratch = length, np.empty(((q + at.TILE_EXTRA_LINES) * length + 1) * WIDTH)
            rest = stage, levels.shape[1], *scratch, parts[piece], answers, index
            one_pass(g, shift, weights, *span, *rest)

        parts[:] = state
        run_pieces(work, range(len(parts)))

    def between(stage: int, hopeful: float) -> bool:
        return bool(advanced(n, q, stage, hopeful, levels, anchor, start, state, answers, index))

    stage, scalars = _FIRST, state[at.SCALARS]
    # Where no row stands out, a step moves each by about 1/√n of its length, which saves a sweep.
    for hopeful in (n * (LARGEST_CHANGE / _USUAL_NORM) ** 2, 0.0):
        for _ in range(MAX_SWEEPS):
            over_pieces(stage)
            with np.errstate(all="ignore"):
                state[at.TOTALS :] = parts[:, at.TOTALS :].sum(axis=0)
            state[at.TOTALS, at.LOWEST] = parts[:, at.TOTALS, at.LOWEST].min(axis=0)
            running, stage = between(stage, hopeful), _LATER
            if not running:
                break
        over_pieces(_LAST)
        scalars[at.CHANGE] = parts[:, at.SCALARS, at.CHANGE].max(axis=0)
        if scalars[at.CHANGE, 0] < LARGEST_CHANGE or scalars[at.CODE, 0] != at.OK or not hopeful:
            break
        scalars[at.CODE] = at.RUNNING
    scalars[at.CODE] = parts[:, at.SCALARS, at.CODE].max(axis=0)  # Any piece may find it IMPRECISE.
    between(_LAST, 0.0)


@cache
def _kernels(index: Any) -> tuple[Function, Function]:
    """`_pass` and `_between`, for this type of index."""
    one_pass = reads(3), reads(1), reads(2), *[types.intp] * 5, writes(1), writes(3), writes(2)
    between = *[types.intp] * 3, types.float64, reads(2), reads(2), reads(1), writes(3), writes(2)
    return kernel_of(*one_pass, index, allocates=False)(_pass), kernel_of(*between, index)(_between)


def _pass(
    g: Floats,
    shift: Floats,
    weights: Floats,
    first_row: int,
    end: int,
    stage: int,
    added: int,
    length: int,
    memory: Floats,
    table: Floats,
    answers: Floats,
    index: Index,
) -> None:
    source = (g, shift, weights, np.int64(0), np.bool_(False))
    tile = lanes_over(memory[misalignment(memory) :], (g.shape[2] + at.TILE_EXTRA_LINES, length))
    state = lanes_over(table, table.shape[:2])
    if stage == _LAST:
        confirm(source, first_row, end, added, state, tile, answers, index)
    else:
        sweep(source, first_row, end, stage == _FIRST, state, tile, index)


def _between(
    n: int,
    q: int,
    stage: int,
    hopeful: float,
    levels: Floats,
    anchor: Floats,
    start: Floats,
    table: Floats,
    answers: Floats,
    index: Index,
) -> bool:
    state, first, count = lanes_over(table, table.shape[:2]), np.int64(0), np.int64(1)
    if stage == _LAST:
        report(first, count, q, levels.shape[1], state, answers, index)
        return False
    if stage == _FIRST:
        begin(levels, anchor, first, count, q, state)
    running = advance(n, q, levels.shape[1], hopeful, state, index)
    if stage == _FIRST and len(start):
        try_first(start, state)
    return running
