"""Solve a problem that the kernel could not vouch for, by the cheapest means that is accurate.

In turn: drop columns that repeat others, change to orthonormal coordinates without rounding,
sum ḡ exactly when the statistic is tiny, and last of all use ball arithmetic.
"""

import math

import numpy as np

from ael._arrays import Floats
from ael._divergence import Divergence
from ael._kernels.state import IMPRECISE, OK, OUTSIDE
from ael._linalg.error_free import accurate_product, exact_total
from ael._linalg.geometry import Dependence, dependence, exponents, orthonormaliser
from ael._pseudo import appended, multiples
from ael._solver.dual import Solution, attempt, is_lopsided
from ael._solver.status import Status

Levels = tuple[float, ...]

_NEAR_CENTRE = 1e-3  # largest |λ′g| for which the rule below is exact to rounding
# Gauss and Legendre's rule on (0, 1), for the remainders of Taylor's theorem.
_NODES, _NODE_WEIGHTS = (np.polynomial.legendre.leggauss(3) + np.array([[1], [0]])) / 2
_NEWTON_STEPS = 4  # The relative error starts below _NEAR_CENTRE and squares with each.
_SAFE_RANGE = 1e-120  # Error-free products of scaled entries and weights above it are exact.


def rescue(
    g: Floats,
    weights: Floats | None,
    levels: Levels,
    shift: Floats | None,
    shares: Floats | None,
    divergence: Divergence,
) -> Solution:
    """The solution for the finite rows g − shift, to 1e-9 or better."""
    weights = np.ones(len(g)) if weights is None else weights
    shift = np.zeros(g.shape[1]) if shift is None else shift
    used = weights > 0
    x, powers = g[used], exponents(np.vstack([g[used], shift]))
    scaled_x, scaled_shift = np.ldexp(x, -powers), np.ldexp(shift, -powers)
    pairs = (x, scaled_x), (shift, scaled_shift), (weights, weights), (1 / weights[used],) * 2
    if any(np.any((given != 0) & (np.abs(scaled) < _SAFE_RANGE)) for given, scaled in pairs):
        return _in_balls(g, weights, levels, shift, shares, divergence)
    problem = (
        scaled_x,
        weights[used],
        levels,
        scaled_shift,
        None if shares is None else shares[used],
        divergence,
    )
    found = dependence(scaled_x)
    solution = _dependent(found, *problem) if found.relations.size else _independent(*problem)
    probabilities = np.full(len(g) + len(levels), 0.0 if solution.status is Status.OK else math.nan)
    probabilities[np.append(used, [True] * len(levels)).astype(bool)] = solution.probabilities
    with np.errstate(over="ignore", under="ignore"):
        multiplier = np.ldexp(solution.multiplier, -powers)
    return solution._replace(multiplier=multiplier, probabilities=probabilities)


def _dependent(
    found: Dependence,
    x: Floats,
    weights: Floats,
    levels: Levels,
    shift: Floats,
    shares: Floats | None,
    divergence: Divergence,
) -> Solution:
    """A relation that the hypothesis keeps is dropped; one that it breaks is a constant column."""
    offsets = found.offsets(x, shift)
    back = np.eye(len(shift))[:, found.kept]
    x, shift = x[:, found.kept], shift[found.kept]
    if offsets.any():
        broken = np.abs(offsets).argmax()
        back = np.column_stack([back, found.relations[:, broken] / offsets[broken]])
        x, shift = np.column_stack([x, np.ones(len(x))]), np.append(shift, 0.0)
        if not any(multiple < 0 for multiple in multiples(levels)):
            nothing = np.full(len(back), math.nan), np.full(len(x) + len(levels), math.nan)
            return Solution(math.inf, Status.OUTSIDE_HULL, *nothing, len(shift))
    if not len(shift):
        masses = np.append(weights, np.ones(len(levels)))
        return Solution(0.0, Status.OK, np.zeros(len(back)), masses / masses.sum(), 0)
    solution = _independent(x, weights, levels, shift, shares, divergence)
    return solution._replace(multiplier=back @ solution.multiplier)


def _independent(
    x: Floats,
    weights: Floats,
    levels: Levels,
    shift: Floats,
    shares: Floats | None,
    divergence: Divergence,
) -> Solution:
    transform = orthonormaliser(x - shift, weights)
    rows = accurate_product(x, shift, transform)
    anchor = None if shares is None else shares @ rows
    code, solution = attempt(rows, weights, levels, None, anchor, None, divergence)
    if code == IMPRECISE and shares is None:
        high, low = exact_total(x, shift, weights)
        total = accurate_product(high[None], -low, transform)[0]
        centred = _near_centre(rows, total, weights, levels, divergence)
        code, solution = (code, solution) if centred is None else (OK, centred)
    if code == OUTSIDE or (code == OK and not is_lopsided(weights)):
        return solution._replace(multiplier=transform @ solution.multiplier)
    return _in_balls(x, weights, levels, shift, shares, divergence)


def _near_centre(
    rows: Floats, total: Floats, weights: Floats, levels: Levels, divergence: Divergence
) -> Solution | None:
    """Newton's method with the linear part of each ρ summed exactly, in `total`."""
    n = weights.sum()
    whole = total * (math.fsum([*weights.tolist(), *multiples(levels)]) / n)
    (rows, weights), total = appended(rows, weights, levels, total / n), whole
    multiplier, t = np.zeros(len(total)), np.zeros(len(rows))
    curvatures = np.full((len(rows), len(_NODES)), -1.0)

    def rho(v: Floats, derivative: int) -> Floats:
        return np.broadcast_to(divergence.rho(v)[derivative], v.shape)

    for _ in range(_NEWTON_STEPS):
        gradient = total + rows.T @ (weights * t * (curvatures @ _NODE_WEIGHTS))
        multiplier -= np.linalg.solve((rows.T * (weights * rho(t, 2))) @ rows, gradient)
        t = rows @ multiplier
        if np.abs(t).max() * max(abs(divergence.index + 1), 1) > _NEAR_CENTRE:
            return None
        curvatures = rho(np.outer(t, _NODES), 2)
    remainders = t * t * (curvatures @ (_NODE_WEIGHTS * (1 - _NODES)))
    dual, masses = 2 * (multiplier @ total + weights @ remainders), weights * rho(t, 1)
    statistic = float(divergence.statistic(dual, weights.sum()))
    return Solution(statistic, Status.OK, multiplier, masses / masses.sum(), len(total))


def _in_balls(
    x: Floats,
    weights: Floats,
    levels: Levels,
    shift: Floats,
    shares: Floats | None,
    divergence: Divergence,
) -> Solution:
    from ael._precise import solve_floats

    statistic, multiplier, probabilities, rank = solve_floats(
        x, weights, levels, shift, shares, divergence
    )
    status = Status.OK if math.isfinite(statistic) else Status.OUTSIDE_HULL
    return Solution(statistic, status, multiplier, probabilities, rank)
