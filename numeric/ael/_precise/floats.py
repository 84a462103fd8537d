"""The last resort of the float64 path: its problem, solved exactly and rounded once."""

import math
from collections.abc import Sequence

import numpy as np
from flint import arb

from ael._arrays import Floats
from ael._divergence import LIKELIHOOD, Divergence
from ael._precise.divergent import dual_for
from ael._precise.numbers import as_rationals
from ael._precise.precision import Goal
from ael._precise.sample import Sample


def solve_floats(
    g: Floats,
    weights: Floats | None = None,
    levels: Sequence[float] = (),
    shift: Floats | None = None,
    shares: Floats | None = None,
    divergence: Divergence = LIKELIHOOD,
) -> tuple[float, Floats, Floats, int]:
    """The statistic, multiplier, probabilities and rank for the rows g − shift, taken exactly.

    Where no probabilities meet them, the statistic is inf and the arrays are NaN. The mean
    under `shares`, if given, replaces ḡ in the pseudo-observations.
    """
    rows = as_rationals(g, "g")
    sample = Sample(
        rows if shift is None else rows - as_rationals(shift, "the null value"),
        None if weights is None else as_rationals(weights, "weights"),
        shares=None if shares is None else as_rationals(shares, "weights"),
    )
    level_balls = [arb(float(level)) for level in levels]
    level_height = max((abs(math.frexp(level)[1]) for level in levels), default=0)
    goal, dual = Goal(56, sample.height + level_height), dual_for(divergence)

    def attempt() -> tuple[float, Floats, Floats, int]:
        found = sample.solve(level_balls, dual)
        if found is None:
            unknown = np.full(len(g) + len(levels), np.nan)
            return math.inf, np.full(g.shape[1], np.nan), unknown, sample.rank
        return (
            float(goal.accept(found.statistic)),
            np.array([float(goal.accept(x)) for x in found.multiplier]),
            np.array([float(goal.accept(x)) for x in found.masses]),
            sample.rank,
        )

    return goal.reach(attempt)
