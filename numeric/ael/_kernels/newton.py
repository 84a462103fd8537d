"""Newton's method on the dual, max Σ w ρ(λ′g), between one sweep and the next.

Its steps do not depend on the units of g. Each lane backtracks and stops on its own, and ends with
a code, never with a guess: a lane that is not solved, or separated, is UNDECIDED.
"""

import math

from ael._arrays import Floats
from ael._divergence import QUADRATIC
from ael._kernels import divergence
from ael._kernels import state as at
from ael._kernels.compile import inner
from ael._kernels.lane_math import broadcast, lesser, log1p, some, sqrt, where
from ael._kernels.lane_memory import gather, scatter
from ael._kernels.lanes import Lanes
from ael._kernels.sweeps import Index, mass

# Each sweep halves the distance to the hull at worst, so this covers all that float64 resolves.
MAX_SWEEPS = 150

_CONVERGED = 1e-13  # squared decrement; one more step, which needs no sweep, then squares it
_FLATTER = 1e-5  # times that at a negative index, where a row may move far at little cost
_HOPEFUL_SHARE = 1e-8  # of the objective; times CHANGE, it bounds the error of an early end
_QUADRATIC = 1e-6  # below this squared decrement, a full step is safe and its gain is noise
_SUFFICIENT_GAIN = 1e-4
_SINGULAR = 1e-11  # a pivot's share of its diagonal entry
_SMALLEST_PIVOT = 1e-280
_ACCURACY = 1e-10  # for a worst-case bound on the statistic's relative rounding error
LARGEST_CHANGE = 1e-6


@inner
def begin(levels: Floats, anchor: Floats, first: int, count: int, q: int, state: Lanes) -> None:
    """Set the state up from the sweep at λ = 0, which gives ḡ."""
    weight, added = state[at.TOTALS, at.SUM_OF_WEIGHTS], levels.shape[1]
    for k in range(added):
        own = len(levels) > 1
        level = gather(levels, first * added * own + k, added * (own and count > 1), _lanes(count))
        state[at.COEFFICIENTS, k] = level if k else -level
    for r in range(q):
        state[at.MULTIPLIER, r] = state[at.TRIAL, r] = state[at.STEP, r] = broadcast(0.0)
        state[at.SCALE, r] = sqrt(state[at.HESSIAN + r, r] / weight)
        if len(anchor):
            state[at.ANCHOR, r] = gather(anchor, first * q + r, q * (count > 1), _lanes(count))
        else:
            state[at.ANCHOR, r] = state[at.GRADIENT, r] / weight
    state[at.TOTALS, at.LOWEST] = -0.5  # λ = 0 is inside the domain and separates nothing.
    state[at.SCALARS, at.VALUE] = state[at.SCALARS, at.DECREMENT] = broadcast(0.0)
    state[at.SCALARS, at.WEIGHT] = weight
    state[at.SCALARS, at.CODE] = where(weight > 0.0, at.RUNNING, at.UNDECIDED)


@inner
def _lanes(count: int) -> int:
    """A lone problem is copied to every lane."""
    return count if count > 1 else 1 << 30


@inner
def _add_pseudo_observations(q: int, added: int, state: Lanes, index: Index) -> Lanes:
    """Add them to the sums; return how strongly a rounding error in ḡ moves the objective."""
    along = leverage = broadcast(0.0)
    for r in range(q):
        along += state[at.TRIAL, r] * state[at.ANCHOR, r]
    for k in range(added):
        t = state[at.COEFFICIENTS, k] * along
        if index is None:
            z = 1.0 + t
            slope = 1.0 / z
            value, curvature = log1p(t, z, slope), slope * slope
        else:
            value, slope, curvature = divergence.rho(t, index)
        slope, curvature = (
            state[at.COEFFICIENTS, k] * slope,
            state[at.COEFFICIENTS, k] ** 2 * curvature,
        )
        leverage += abs(slope)
        state[at.TOTALS, at.SUM_OF_LOGS] += value
        state[at.TOTALS, at.LOWEST] = lesser(state[at.TOTALS, at.LOWEST], t)
        for r in range(q):
            state[at.GRADIENT, r] += slope * state[at.ANCHOR, r]
            for s in range(r + 1):
                state[at.HESSIAN + r, s] += curvature * state[at.ANCHOR, r] * state[at.ANCHOR, s]
    return leverage


@inner
def _newton_step(q: int, state: Lanes) -> Lanes:
    """Overwrite GRADIENT with the step, by LDL′. Return the squared decrement, NaN if singular."""
    decrement = broadcast(0.0)
    for r in range(q):
        line = at.HESSIAN + r
        pivot, forward = state[line, r], state[at.GRADIENT, r]
        for s in range(r):
            for k in range(s):
                state[line, s] -= state[line, k] * state[at.HESSIAN + s, k]
        for s in range(r):
            ratio = state[line, s] * state[at.HESSIAN + s, s]
            pivot -= ratio * state[line, s]
            forward -= ratio * state[at.GRADIENT, s]
            state[line, s] = ratio
        regular = pivot > _SINGULAR * state[line, r] + _SMALLEST_PIVOT
        state[line, r] = where(regular, 1.0 / pivot, math.nan)
        state[at.GRADIENT, r] = forward
        decrement += forward * state[line, r] * forward
    for r in range(q - 1, -1, -1):
        step = state[at.GRADIENT, r] * state[at.HESSIAN + r, r]
        for s in range(r + 1, q):
            step -= state[at.HESSIAN + s, r] * state[at.GRADIENT, s]
        state[at.GRADIENT, r] = step
    return decrement


@inner
def advance(n: int, q: int, added: int, hopeful: float, state: Lanes, index: Index) -> bool:
    """Judge TRIAL by its sweep and choose the next one. False once every lane has ended.

    A squared decrement below `hopeful` ends a lane early; its CHANGE then shows if that was right.
    """
    leverage = _add_pseudo_observations(q, added, state, index)
    value, lowest = state[at.TOTALS, at.SUM_OF_LOGS], state[at.TOTALS, at.LOWEST]
    code, share = state[at.SCALARS, at.CODE], state[at.SCALARS, at.SHARE]
    weight, promised = state[at.SCALARS, at.WEIGHT], state[at.SCALARS, at.DECREMENT]
    unit = lesser(weight / n, 1.0)
    rounding = length = broadcast(0.0)
    for r in range(q):
        size = sqrt((weight + added) * state[at.HESSIAN + r, r]) + leverage * state[at.SCALE, r]
        rounding += at.EPSILON * abs(state[at.TRIAL, r]) * size
        length += abs(state[at.TRIAL, r])

    running = code == at.RUNNING
    separated = running & (lowest >= 0.0) & (length > 0.0)
    inside, scale, enough = lowest > -1.0, value, _CONVERGED
    if index is not None:
        # The statistic and the probabilities are only as accurate as Σ w ρ′, which may cancel.
        inside, scale = value > -math.inf, lesser(value, weight + added + index * value)
        enough *= _FLATTER if index < 0.0 else 1.0
        separated &= broadcast(abs(index - QUADRATIC)) > 0.0
    gain = value - state[at.SCALARS, at.VALUE] + rounding
    gained = (gain >= _SUFFICIENT_GAIN * share * promised) | (length == 0.0)
    safe = (promised < _QUADRATIC * unit) & (share <= 1.0)
    accepted = running & ~separated & inside & (gained | safe)

    decrement = _newton_step(q, state)
    early = lesser(hopeful * unit, _HOPEFUL_SHARE * value)
    converged = (decrement < enough * unit + 1e-27 * weight) | (decrement < early)
    precise = (rounding < _ACCURACY * scale) & (value > 0.0)
    verdict = where(converged, where(precise, at.OK, at.IMPRECISE), at.RUNNING)
    verdict = where(decrement < math.inf, verdict, at.UNDECIDED)
    code = where(accepted, verdict, where(separated, at.OUTSIDE, code))
    share = where(accepted, 1.0, share / 2)
    moving = running & ~separated
    for r in range(q):
        multiplier = where(accepted, state[at.TRIAL, r], state[at.MULTIPLIER, r])
        step = where(accepted, state[at.GRADIENT, r], state[at.STEP, r])
        state[at.MULTIPLIER, r], state[at.STEP, r] = multiplier, step
        state[at.TRIAL, r] = where(moving, multiplier + share * step, state[at.TRIAL, r])
    state[at.SCALARS, at.VALUE] = where(accepted, value, state[at.SCALARS, at.VALUE])
    state[at.SCALARS, at.DECREMENT] = where(accepted, decrement, promised)
    state[at.SCALARS, at.SHARE], state[at.SCALARS, at.CODE] = share, code
    return some(code == at.RUNNING)


@inner
def try_first(start: Floats, state: Lanes) -> None:
    """Put a warm start before the first Newton step; if it is rejected, that step comes next."""
    running = state[at.SCALARS, at.CODE] == at.RUNNING
    for r in range(len(start)):
        state[at.TRIAL, r] = where(running, start[r], state[at.TRIAL, r])
    state[at.SCALARS, at.SHARE] = 2.0


@inner
def report(
    first: int, count: int, q: int, added: int, state: Lanes, answers: Floats, index: Index
) -> None:
    """Write all of the answer but the rows' probabilities."""
    width, code = answers.shape[1], state[at.SCALARS, at.CODE]
    confirmed = (state[at.SCALARS, at.CHANGE] < LARGEST_CHANGE) & (code < at.RUNNING)
    code = where(confirmed, code, at.UNDECIDED)
    solved = (code == at.OK) | (code == at.IMPRECISE)
    statistic = 2 * state[at.SCALARS, at.VALUE] + state[at.SCALARS, at.DECREMENT]
    if index is not None:
        weight = state[at.SCALARS, at.WEIGHT] + added
        statistic = weight * divergence.statistic(statistic / (2 * weight), index)
    statistic = where(solved, statistic, where(code == at.OUTSIDE, math.inf, math.nan))
    scatter(answers, first * width + at.ANSWER_STATISTIC, width, count, statistic)
    scatter(answers, first * width + at.ANSWER_CODE, width, count, code)
    along = broadcast(0.0)
    for r in range(q):
        multiplier = where(solved, state[at.TRIAL, r], math.nan)
        scatter(answers, first * width + at.ANSWER_MULTIPLIER + r, width, count, multiplier)
        along += multiplier * state[at.ANCHOR, r]
    for k in range(added):
        t = state[at.COEFFICIENTS, k] * along
        slope = 1.0 / (1.0 + t) if index is None else divergence.rho(t, index)[1]
        share = where(solved, slope / mass(added, state, index), math.nan)
        scatter(answers, (first + 1) * width - added + k, width, count, share)
