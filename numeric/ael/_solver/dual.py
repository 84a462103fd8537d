"""Call the compiled solver on one problem or a batch. See `_kernels.state` for the answers."""

import math
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._divergence import LIKELIHOOD, Divergence
from ael._kernels.dual import solve_divergent, solve_problems, workspace
from ael._kernels.state import (
    ANSWER_CODE,
    ANSWER_MULTIPLIER,
    ANSWER_STATISTIC,
    IMPRECISE,
    OK,
    OUTSIDE,
)
from ael._kernels.threads import LARGE, batch_pieces, run_pieces
from ael._solver.status import Status

NO_VECTOR, NO_MATRIX, NO_LEVELS = np.empty(0), np.empty((0, 0)), np.empty((1, 0))

_SIDE_BY_SIDE = 1024  # Above this many floats, a problem's own rows fill the lanes as well.
_LOPSIDED = 1e-7  # Below this ratio of weights, a light row's probability may miss 1e-9.
_FEW_ROWS = 1000  # For more rows, ball arithmetic is too slow to use on suspicion.
_STATUS_OF_CODE = {OK: Status.OK, IMPRECISE: Status.OK, OUTSIDE: Status.OUTSIDE_HULL}


class Solution(NamedTuple):
    statistic: float
    status: Status
    multiplier: Floats
    probabilities: Floats
    rank: int


def _run(arguments: tuple[Any, ...], index: float) -> None:
    return solve_divergent(*arguments, index) if index else solve_problems(*arguments)


def attempt(
    g: Floats,
    weights: Floats | None,
    levels: tuple[float, ...],
    shift: Floats | None,
    anchor: Floats | None,
    start: Floats | None = None,
    divergence: Divergence = LIKELIHOOD,
) -> tuple[float, Solution]:
    """The kernel's code and solution for the rows g − shift."""
    n, q = g.shape
    answers = np.empty((1, ANSWER_MULTIPLIER + q + n + len(levels)))
    length, size = workspace(n, q, False)
    arguments = (
        g[None],
        NO_VECTOR if shift is None else shift,
        NO_MATRIX if weights is None else weights[None],
        np.array([levels], float) if levels else NO_LEVELS,
        NO_MATRIX if anchor is None else anchor[None],
        NO_VECTOR if start is None else start,
        math.inf,
        False,
        length,
        np.empty(size),
        answers,
    )
    if n * q < LARGE:
        _run(arguments, divergence.index)
    else:
        from ael._kernels.large import solve_large

        solve_large(*arguments[:6], answers, divergence.index or None)
    code, split = answers.item(ANSWER_CODE), ANSWER_MULTIPLIER + q
    status = _STATUS_OF_CODE.get(code) or Status.FAILED
    row = answers[0]
    fields = row.item(ANSWER_STATISTIC), status, row[ANSWER_MULTIPLIER:split], row[split:], q
    return code, tuple.__new__(Solution, fields)  # The named constructor is three times slower.


class Repeated:
    """One small column, solved at shift after shift with arrays that are set up once."""

    def __init__(
        self, x: Floats, weights: Floats | None, added: int, divergence: Divergence
    ) -> None:
        self._index = divergence.index
        length, size = workspace(len(x), 1, False)
        self._shift, self._levels = np.empty(1), np.empty((1, added))
        self._answers = np.empty((1, ANSWER_MULTIPLIER + 1 + len(x) + added))
        self._arguments = (
            *(x[None], self._shift, NO_MATRIX if weights is None else weights[None], self._levels),
            *(NO_MATRIX, NO_VECTOR, math.inf, False, length, np.empty(size), self._answers),
        )

    @staticmethod
    def suits(x: Floats) -> bool:
        return x.size < LARGE

    def __call__(self, shift: float, levels: tuple[float, ...]) -> tuple[float, float, list[float]]:
        """The statistic (NaN if undecided), λ, and the pseudo-observations' probabilities."""
        self._shift[0] = shift
        if levels:
            self._levels[0] = levels
        _run(self._arguments, self._index)
        item = self._answers.item
        shares = [item(k) for k in range(-len(levels), 0)] if levels else []
        return item(ANSWER_STATISTIC), item(ANSWER_MULTIPLIER), shares


def is_lopsided(weights: Floats) -> Any:
    """Whether a small sample's weights, along the last axis, are too unequal for the kernel.

    Rounding in the heavy rows then blurs a direction that only a light row fixes. The statistic
    does not feel it, but that row's probability does.
    """
    lightest = np.where(weights > 0, weights, np.inf).min(axis=-1)
    return (lightest < _LOPSIDED * weights.max(axis=-1)) & (weights.shape[-1] <= _FEW_ROWS)


def side_by_side(g: Floats) -> bool:
    """Whether a batch is computed with one problem in each lane."""
    return g.shape[1] * g.shape[2] <= _SIDE_BY_SIDE


def attempt_batch(
    g: Floats,
    weights: Floats,
    levels: Floats,
    anchors: Floats,
    out: Floats | None = None,
    divergence: Divergence = LIKELIHOOD,
) -> Floats:
    """One row of answers for each problem. The other arguments have a row each, one, or none."""
    problems, n, q = g.shape
    width = ANSWER_MULTIPLIER + q + n + levels.shape[1]
    answers = np.empty((problems, width)) if out is None else out
    together = side_by_side(g)
    length, size = workspace(n, q, together)

    def work(piece: slice) -> None:
        given = [rows_of(array, piece) for array in (weights, levels, anchors)]
        scratch = math.inf, together, length, np.empty(size)
        _run((g[piece], NO_VECTOR, *given, NO_VECTOR, *scratch, answers[piece]), divergence.index)

    run_pieces(work, batch_pieces(problems, n * q))
    return answers


def rows_of(array: Floats, piece: slice) -> Floats:
    """The rows for a piece of a batch, unless `array` is one row that all problems share."""
    return array[piece] if len(array) > 1 else array
