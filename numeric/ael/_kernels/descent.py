"""Local minimisation of the statistic, and the way back from outside the convex hull.

It is Newton's method with a backtracking line search (Nocedal & Wright 2006, algorithms 3.1 and
3.2). Steps start short and lengthen only as they succeed, so that a descent stays in its basin and
does not leap onto a lower plateau far away.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._kernels import job as at
from ael._kernels import objective
from ael._kernels.addresses import Callee
from ael._kernels.compile import inner, kernel_of, writes
from ael._kernels.job import opened

EVALUATE = Callee(types.boolean, *objective.ARGUMENTS)
_evaluate = EVALUATE.caller()

# How a descent ends: it met its rules; no point along its step is lower; its steps ran out; or it
# found no point at which the statistic is finite.
CONVERGED, STALLED, EXHAUSTED, INFEASIBLE = range(4)

FIRST_RADIUS = 2.0  # in standard errors
ROUGH, ROUGH_STEPS = 1e-3, 25  # a reduction, and steps, that show which minimum a start leads to
NOISE = 1e-8  # a reduction that rounding in g may hide, but that the expansion gives well enough
LEAST_REDUCTION = 1e-26

_RESOLUTION = 1e-13  # of the statistic
_SUFFICIENT = 1e-4  # the share of its predicted reduction that a step must bring
_GROWTH, _BACKTRACK = 2.5, 3.0  # of a step, after a success and a failure
_MARGIN = 100  # predicted reductions; a target further off than this is on a known side


class Rules(NamedTuple):
    steps: float
    radius: float  # the longest first step
    enough: float  # a predicted reduction at which to stop,
    relative: float  # times the statistic if that is less than this,
    target: float  # unless it is unclear on which side of this value the minimum lies
    worthwhile: float  # the least reduction to look for along a step
    recovers: float  # whether a start outside the hull goes through the job's further stages


@inner
def _step(job: Any, stage: int, point: Floats, radius: float, worthwhile: float) -> float:
    """Move to a lower point along Newton's step. Return how long the next may be; 0 if none is."""
    code, address = job
    trial, scalars = opened(address).scratch.trial, point[at.SCALARS]
    value, reduction, length = scalars[at.VALUE], scalars[at.REDUCTION], scalars[at.LENGTH]
    share = min(1.0, radius / length)
    while share * reduction > _RESOLUTION * value + worthwhile:
        for j in range(point.shape[1]):
            trial[at.POSITION, j] = point[at.POSITION, j] + share * point[at.STEP, j]
        if _evaluate(code, (address, stage, trial, value - _SUFFICIENT * share * reduction, True)):
            _copy(trial, point)
            return max(_GROWTH * share * length, min(radius, FIRST_RADIUS))
        if reduction <= NOISE * max(value, 1.0) and length < 1:
            break
        share /= _BACKTRACK
    return 0.0


@inner
def _copy(source: Floats, target: Floats) -> None:
    for place in range(source.size):
        target.flat[place] = source.flat[place]


@inner
def _restart(job: Any, stage: int, start: Floats, point: Floats) -> bool:
    """Evaluate at the θ of `start`, whose λ is another stage's."""
    code, address = job
    p = opened(address).axes.shape[1]
    for j in range(point.shape[1]):
        point[at.POSITION, j] = start[at.POSITION, j] if j < p else 0.0
    return _evaluate(code, (address, stage, point, math.inf, True))


@inner
def _recover(job: Any, point: Floats, radius: float) -> bool:
    """Move to where the statistic is finite, down those of the stages, which always are."""
    own, trial = np.intp(0), opened(job[1]).scratch.trial
    for stage in range(1, len(opened(job[1]).stages)):
        reach = radius if _restart(job, stage, point, point) else 0.0
        for _ in range(ROUGH_STEPS):
            if not reach or point[at.SCALARS, at.REDUCTION] < ROUGH:
                break
            reach = _step(job, stage, point, reach, ROUGH / 10)
            # While the pseudo-observation holds most of the probability, θ is still outside.
            if (
                reach
                and point[at.SCALARS, at.PSEUDO_SHARE] < 0.5
                and _restart(job, own, point, trial)
            ):
                _copy(trial, point)
                return True
    return _restart(job, own, point, point)


@inner
def _minimise(job: Any, point: Floats, rules: Rules) -> int:
    scalars, radius = point[at.SCALARS], rules.radius
    for _ in range(int(rules.steps)):
        value = scalars[at.VALUE]
        needed = rules.enough * (value if value < rules.relative else 1.0)
        needed = min(needed, abs(value - rules.target) / _MARGIN)
        if scalars[at.REDUCTION] <= needed + _RESOLUTION * value + LEAST_REDUCTION:
            return CONVERGED
        radius = _step(job, np.intp(0), point, radius, rules.worthwhile)
        if not radius:
            return STALLED
    return EXHAUSTED


@kernel_of(
    *(types.intp, types.intp, types.UniTuple(types.float64, len(Rules._fields)), writes(3)),
    allocates=False,
)
def descend(code: int, address: int, given: tuple[float, ...], points: Floats) -> None:
    """Move each point downhill. `code` is where `evaluate` is, and `address` a `Job`."""
    job, rules = (code, address), Rules(*given)
    for k in range(len(points)):
        point = points[k]
        found = _evaluate(code, (address, np.intp(0), point, math.inf, True))
        found = found or (rules.recovers > 0 and _recover(job, point, rules.radius))
        point[at.SCALARS, at.OUTCOME] = _minimise(job, point, rules) if found else INFEASIBLE
