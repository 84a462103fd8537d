"""The limit of a mean's AEL statistic far from the data, at levels that do not fade.

There the rows all look alike, so they act as one row of weight n, in whichever direction.
"""

import math
from typing import Any

import numpy as np

from ael._divergence import LIKELIHOOD, Divergence
from ael._kernels.state import ANSWER_CODE, ANSWER_STATISTIC, UNDECIDED
from ael._solver.dual import NO_MATRIX, attempt_batch
from ael._solver.solution import solve


def plateau(n: Any, levels: Any, divergence: Divergence = LIKELIHOOD) -> Any:
    """A float for floats, a ball for a rational n and balls, or an array for rows of levels."""
    if hasattr(n, "height_bits"):
        from flint import arb

        from ael._precise.divergent import dual_for
        from ael._precise.sample import Sample

        found = Sample(np.array([[n / n]]), np.array([n])).solve(levels, dual_for(divergence))
        return arb.pos_inf() if found is None else found.statistic
    if not len(levels):
        return math.inf
    row, weight = np.ones((1, 1)), np.array([float(n)])
    if not isinstance(levels, np.ndarray):
        statistic = solve(row, weight, levels, careful=False, divergence=divergence).statistic
        if math.isnan(statistic):
            return solve(row, weight, levels, divergence=divergence).statistic
        return statistic
    answers = attempt_batch(
        np.ones((len(levels), 1, 1)), weight[None], levels, NO_MATRIX, None, divergence
    )
    for index in np.flatnonzero(answers[:, ANSWER_CODE] == UNDECIDED):
        answers[index, ANSWER_STATISTIC] = plateau(n, tuple(levels[index]), divergence)
    return answers[:, ANSWER_STATISTIC]
