"""Plain EL for a compiled model, at several θ in one call.

For a few hundred rows, going back to Python between the model's loops, the solver and the
expansion costs twice as much as they do. These kernels leave all that is not routine to the caller.
"""

import math
from typing import Any

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._kernels import dual, profile
from ael._kernels import state as at
from ael._kernels.addresses import Callee
from ael._kernels.compile import dispatcher_of, inner, kernel_of, reads, writes
from ael._kernels.profile import STEP

_VALUES = Callee(types.none, writes(2), writes(1), writes(2))
_JACOBIAN = Callee(types.none, writes(2), writes(1), writes(3))
_CURVATURE = Callee(types.none, writes(2), writes(1), writes(2), writes(2))
_SOLVE = Callee(types.none, *dual.ARGUMENTS)
_EXPAND = Callee(types.UniTuple(types.float64, 4), *profile.EXPAND_ARGUMENTS)
_values, _jacobian, _curvature = _VALUES.caller(), _JACOBIAN.caller(), _CURVATURE.caller()
_solve, _expand = _SOLVE.caller(), _EXPAND.caller()

_MOST_STEPS = 12
_DEEPEST = 0.9  # of −λ′g, in a lower bound; the dual's domain ends at 1

# The addresses of the five above, the third 0 for a linear model; then q, and `dual.workspace`.
Setup = tuple[int, int, int, int, int, int, int, int]
_PROBLEM = types.UniTuple(types.intp, 8), writes(2), reads(2)


def addresses(values: Any, jacobian: Any, curvature: Any) -> tuple[int, int, int, int, int]:
    """The first part of a `Setup`, good while the model's loops live. `curvature` may be None."""
    return (
        _VALUES.address(values),
        _JACOBIAN.address(jacobian),
        0 if curvature is None else _CURVATURE.address(curvature),
        _SOLVE.address(dispatcher_of(dual.solve_problems)),
        _EXPAND.address(dispatcher_of(profile.expand)),
    )


@inner
def _solve_at(problem: tuple, theta: Floats, start: Floats, scratch: tuple) -> float:
    """The statistic: inf outside the hull, and NaN where the solver is undecided."""
    (setup, data, weights), (g, memory, answer) = problem, scratch
    _clear(g)
    _values(setup[0], (data, theta, g[0]))
    given = g, start[:0], weights, answer[:, :0], answer[:0], start
    _solve(setup[3], (*given, math.inf, False, setup[6], memory, answer))
    return answer[0, at.ANSWER_STATISTIC]


@inner
def _clear(array: Floats) -> None:
    for i in range(array.size):
        array.flat[i] = 0.0


@inner
def _lower_bound(problem: tuple, theta: Floats, scratch: tuple) -> float:
    """The dual's value at the last solve's λ, shortened to lie well inside its domain at θ."""
    (setup, data, weights), (g, _, answer) = problem, scratch
    _clear(g)
    _values(setup[0], (data, theta, g[0]))
    lowest, logs = -_DEEPEST, 0.0
    for i in range(len(data)):
        t = 0.0
        for r in range(setup[5]):
            t += answer[0, at.ANSWER_MULTIPLIER + r] * g[0, i, r]
        g[0, i, 0] = t
        lowest = t if t < lowest else lowest
    share = -_DEEPEST / lowest
    for i in range(len(data)):
        logs += (weights[0, i] if len(weights) else 1.0) * math.log(1.0 + share * g[0, i, 0])
    return 2 * logs


@kernel_of(*_PROBLEM, writes(2), types.float64, writes(1))
def probe(
    setup: Setup, data: Floats, weights: Floats, thetas: Floats, rise: float, out: Floats
) -> None:
    """Fill `out` with the statistic at each row of `thetas`, as `_solve_at` gives it.

    The rows come in pairs. A lower bound that is `rise` above the first stands in for the second.
    """
    n, q, problem = len(data), setup[5], (setup, data, weights)
    scratch = np.empty((1, n, q)), np.empty(setup[7]), np.empty((1, at.ANSWER_MULTIPLIER + q + n))
    for k in range(len(thetas)):
        if k % 2:
            out[k] = _lower_bound(problem, thetas[k], scratch)
            if out[k - 1] + rise <= out[k] < math.inf:
                continue
        out[k] = _solve_at(problem, thetas[k], out[:0], scratch)


@kernel_of(
    *(*_PROBLEM, types.float64, reads(2), types.UniTuple(types.float64, 5)),
    *(writes(1), writes(1), writes(2)),
)
def glide(
    setup: Setup,
    data: Floats,
    weights: Floats,
    total: float,
    basis: Floats,
    rules: tuple[float, ...],
    theta: Floats,
    answer: Floats,
    out: Floats,
) -> tuple[float, float]:
    """Take whole Newton steps along `basis` from `theta`, for as long as each is routine.

    `rules` are the longest step, the share of its promised fall that a step must bring, and the
    fall that is not worth a step, as coefficients of 1, min(value, 1) and the value. At the last
    point reached, which replaces `theta`, it fills the solver's `answer` and the `out` of
    `profile.expand`. It returns the fall and the length of the next step, or NaN if even the first
    point is not routine.
    """
    n, q, p = len(data), setup[5], len(theta)
    radius, sufficient, absolute, capped, relative = rules
    g, trial_answer = np.empty((1, n, q)), np.empty((1, len(answer)))
    scratch = g, np.empty(setup[7]), trial_answer
    trial, trial_out, jacobian = np.empty(p), np.empty(out.shape), np.empty((n, q, p))
    coefficients, own = np.empty((n, q)), np.empty((p if setup[2] else 0, p))
    first, split, nothing = at.ANSWER_MULTIPLIER, at.ANSWER_MULTIPLIER + q, own[:0]
    multiplier, probabilities = trial_answer[0][first:split], trial_answer[0][split:]
    rows = g[0], jacobian, nothing, nothing, weights[0] if len(weights) else theta[:0]
    fall = length = math.nan
    below = math.inf
    for done in range(_MOST_STEPS):
        for j in range(p):
            trial[j] = theta[j] + out[STEP, j] if done else theta[j]
        start = answer[first : split if done else first]
        value = _solve_at((setup, data, weights), trial, start, scratch)
        if not value < below:
            break
        _clear(jacobian)
        _jacobian(setup[1], (data, trial, jacobian))
        if setup[2]:
            for i in range(n):
                for r in range(q):
                    coefficients[i, r] = probabilities[i] * (total * multiplier[r])
            _clear(own)
            _curvature(setup[2], (data, trial, coefficients, own))
        _clear(trial_out)
        solved = probabilities, total, multiplier, own, nothing, basis, 0, trial_out
        found = _expand(setup[4], (*rows, nothing, jacobian[:0], *solved))
        if not found[0] + found[1] < math.inf:
            break
        fall, length = found[:2]
        _copy(trial, theta)
        _copy(trial_answer, answer)
        _copy(trial_out, out)
        if fall <= absolute + capped * min(value, 1.0) + relative * value or length > radius:
            break
        below = value - sufficient * fall
    return fall, length


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]
