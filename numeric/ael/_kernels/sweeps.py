"""The dual solver's passes over the data. `index` is that of the divergence, or None for EL."""

import math

from ael._arrays import Floats
from ael._divergence import EXPONENTIAL
from ael._kernels import state as at
from ael._kernels.compile import inner
from ael._kernels.divergence import rho
from ael._kernels.lane_math import broadcast, least, lesser, log1p, multiply_add, total, where
from ael._kernels.lane_memory import scatter
from ael._kernels.lanes import WIDTH, Lanes
from ael._kernels.tiles import Source, dot, load

Index = float | None

_UNDERFLOW = 1e-290
_EDGE = 0.05
_BLUR = 1e-11  # the relative rounding error that a probability may have there


@inner
def _weighted(q: int, state: Lanes, tile: Lanes) -> tuple[Lanes, Lanes]:
    """Fill the lines of w/z and w/z², where z = 1 + λ′g. Return Σ w log z and the least λ′g."""
    logs, lowest = broadcast(0.0), broadcast(math.inf)
    for i in range(tile.shape[1]):
        t = broadcast(0.0)
        for r in range(q):
            t = multiply_add(state[at.TRIAL, r], tile[r, i], t)
        z = 1.0 + t
        inverse = 1.0 / z
        lowest = lesser(lowest, t)
        logs = multiply_add(tile[q, i], log1p(t, z, inverse), logs)
        tile[q + at.SLOPE_LINE, i] = tile[q, i] * inverse
        tile[q + at.CURVATURE_LINE, i] = tile[q, i] * inverse * inverse
    return logs, lowest


@inner
def _in_fours(q: int, state: Lanes, tile: Lanes) -> tuple[Lanes, Lanes]:
    """`_weighted` for weights of one: four rows share one logarithm and one division."""
    logs, lowest = broadcast(0.0), broadcast(math.inf)
    for block in range(tile.shape[1] // 4):
        i = 4 * block
        a = b = c = d = broadcast(0.0)
        for r in range(q):
            trial = state[at.TRIAL, r]
            a, b = multiply_add(trial, tile[r, i], a), multiply_add(trial, tile[r, i + 1], b)
            c, d = multiply_add(trial, tile[r, i + 2], c), multiply_add(trial, tile[r, i + 3], d)
        lowest = lesser(lowest, lesser(lesser(a, b), lesser(c, d)))
        za, zb, zc, zd = 1.0 + a, 1.0 + b, 1.0 + c, 1.0 + d
        front, back = za * zb, zc * zd
        z = front * back
        inverse = 1.0 / z
        # Where the terms are small, z − 1 is wanted to their own precision and not to that of 1.
        t = multiply_add(multiply_add(d, zc, c), front, multiply_add(b, za, a))
        small = (abs(a) + abs(b)) + (abs(c) + abs(d)) < 0.5
        logs += log1p(where(small, t, z - 1.0), z, inverse)
        front, back = front * inverse, back * inverse
        for k, slope in enumerate((zb * back, za * back, zd * front, zc * front)):
            tile[q + at.SLOPE_LINE, i + k] = slope
            tile[q + at.CURVATURE_LINE, i + k] = slope * slope
    return logs, lowest


@inner
def _divergent(q: int, state: Lanes, tile: Lanes, index: float) -> tuple[Lanes, Lanes]:
    """`_weighted` with ρ in place of the logarithm."""
    values, lowest = broadcast(0.0), broadcast(math.inf)
    for i in range(tile.shape[1]):
        t = broadcast(0.0)
        for r in range(q):
            t = multiply_add(state[at.TRIAL, r], tile[r, i], t)
        value, slope, curvature = rho(t, index)
        values, lowest = multiply_add(tile[q, i], value, values), lesser(lowest, t)
        tile[q + at.SLOPE_LINE, i] = tile[q, i] * slope
        tile[q + at.CURVATURE_LINE, i] = tile[q, i] * curvature
    return values, lowest


@inner
def sweep(
    source: Source, begin: int, end: int, at_zero: bool, state: Lanes, tile: Lanes, index: Index
) -> None:
    """Sum the objective, its gradient and its Hessian at TRIAL over rows `begin` to `end`."""
    n, q = source[0].shape[1:]
    side_by_side, length = source[4], tile.shape[1]
    span = length if side_by_side else length * WIDTH
    logs = weight = broadcast(0.0)
    lowest = broadcast(math.inf)
    for r in range(q):
        state[at.GRADIENT, r] = 0.0
        for s in range(r + 1):
            state[at.HESSIAN + r, s] = 0.0
    slope, curvature = (q, q) if at_zero else (q + at.SLOPE_LINE, q + at.CURVATURE_LINE)
    for row in range(begin, end, span):
        if at_zero or n > span:
            load(source, row, tile)
        if at_zero:
            for i in range(length):
                weight += tile[q, i]
        else:
            if index is not None:
                more, low = _divergent(q, state, tile, index)
            elif len(source[2]):
                more, low = _weighted(q, state, tile)
            else:
                more, low = _in_fours(q, state, tile)
            logs, lowest = logs + more, lesser(lowest, low)
        for r in range(q):
            state[at.GRADIENT, r] += dot(tile, r, slope)
            for i in range(length):
                tile[q + at.PRODUCT_LINE, i] = tile[r, i] * tile[curvature, i]
            for s in range(r + 1):
                state[at.HESSIAN + r, s] += dot(tile, s, q + at.PRODUCT_LINE)
    if not side_by_side:
        logs, lowest, weight = total(logs), least(lowest), total(weight)
        for r in range(q):
            state[at.GRADIENT, r] = total(state[at.GRADIENT, r])
            for s in range(r + 1):
                state[at.HESSIAN + r, s] = total(state[at.HESSIAN + r, s])
    state[at.TOTALS, at.SUM_OF_LOGS] = logs
    state[at.TOTALS, at.LOWEST] = lowest
    state[at.TOTALS, at.SUM_OF_WEIGHTS] = weight


@inner
def confirm(
    source: Source,
    begin: int,
    end: int,
    added: int,
    state: Lanes,
    tile: Lanes,
    answers: Floats,
    index: Index,
) -> None:
    """Write the rows' probabilities at TRIAL, and set CHANGE, which checks each lane's verdict.

    For a solution, CHANGE is the largest relative effect of the last step on a probability. For a
    separating direction, it is infinite if rounding leaves the side of any row in doubt. A
    solution becomes IMPRECISE if cancellation blurs a probability.
    """
    problems, n, q = source[0].shape
    first, side_by_side, length = source[3], source[4], tile.shape[1]
    rows, width = (1 if side_by_side else WIDTH), answers.shape[1]
    code = state[at.SCALARS, at.CODE]
    solved = (code == at.OK) | (code == at.IMPRECISE)
    scale = where(solved, 1.0 / mass(added, state, index), math.nan)
    # Only a row far lighter than the rest can come so near the edge, where 1 + λ′g cancels.
    edge = min(_EDGE, 0.5 / (n + added))
    # At other indices the edge is where 1 + rate·λ′g is 0, and below −1 rows may lie past it.
    rate = 1.0 if index is None else index - EXPONENTIAL
    edge *= edge if rate < 0.0 else 1.0
    minus_change = along = reach = broadcast(0.0)
    for r in range(q):
        along += state[at.TRIAL, r] * state[at.ANCHOR, r]
        reach += abs(state[at.TRIAL, r]) * (abs(state[at.ANCHOR, r]) + state[at.SCALE, r])
    margin = broadcast(1.0)
    for k in range(added):
        level = rate * state[at.COEFFICIENTS, k]
        margin = lesser(margin, _margin(level * along, abs(level) * reach, edge))
    for row in range(begin, end, length * rows):
        if n > length * rows:
            load(source, row, tile)
        for i in range(min(length, (n - row + rows - 1) // rows)):
            t = moved = terms = size = broadcast(0.0)
            for r in range(q):
                term = state[at.TRIAL, r] * tile[r, i]
                t, terms, size = t + term, terms + abs(term), size + abs(tile[r, i])
                moved = multiply_add(state[at.STEP, r], tile[r, i], moved)
            beyond = t > (q + 2) * at.EPSILON * terms + _UNDERFLOW
            if index is None:
                slope = inverse = 1.0 / (1.0 + t)
                beyond |= size == 0.0
            else:  # A row at zero may take all the probability.
                slope, inverse = rho(t, index)[1], 1.0 / (1.0 + (index + 1.0) * t)
                beyond |= tile[q, i] == 0.0
            doubt = where(solved, abs(moved * inverse), where(beyond, 0.0, math.inf))
            minus_change = lesser(minus_change, -doubt)
            margin = lesser(margin, _margin(rate * t, abs(rate) * terms, edge))
            place = first * width + at.ANSWER_MULTIPLIER + q + row + i * rows
            stride, count = (width, problems - first) if side_by_side else (1, n - row - i * rows)
            scatter(answers, place, stride, count, tile[q, i] * slope * scale)
    state[at.SCALARS, at.CHANGE] = -(minus_change if side_by_side else least(minus_change))
    blurred = (margin if side_by_side else least(margin)) < 0.0
    state[at.SCALARS, at.CODE] = where(solved & blurred, at.IMPRECISE, code)


@inner
def mass(added: int, state: Lanes, index: Index) -> Lanes:
    """Σ w ρ′(λ′g) at the solution."""
    weight = state[at.SCALARS, at.WEIGHT] + added
    if index is None:
        return weight
    return weight + index * (state[at.SCALARS, at.VALUE] + state[at.SCALARS, at.DECREMENT] / 2)


@inner
def _margin(t: Lanes, terms: Lanes, edge: float) -> Lanes:
    """Negative if 1 + t is both below `edge` and blurred by the rounding of its `terms`."""
    return abs(1.0 + t) - lesser(terms * (at.EPSILON / _BLUR), edge)
