"""Shortcuts for plain EL on a small sample of a compiled model: many steps in one kernel."""

import math

import numpy as np

from ael._arrays import Floats
from ael._kernels import descent
from ael._kernels.dual import workspace
from ael._kernels.profile import HESSIAN, STEP, TANGENT
from ael._kernels.state import ANSWER_MULTIPLIER, ANSWER_STATISTIC
from ael._models.compiled import CompiledEquations
from ael._profile.objective import Objective, Point
from ael._solver.dual import NO_MATRIX

_SMALL = 50_000  # entries of the Jacobian; beyond this, Python's share of a step is negligible


def _problem(objective: Objective) -> tuple[tuple[int, ...], Floats, Floats] | None:
    equations, weights = objective.equations, objective.weights
    if type(equations) is not CompiledEquations or objective.adjustment.levels or objective.driven:
        return None
    n, q = equations.n, equations.q
    if n * q * len(objective.basis) > _SMALL:
        return None
    setup = (*equations.model._addresses, q, *workspace(n, q, False))
    return setup, equations.data, NO_MATRIX if weights is None else weights[None]


def glide(objective: Objective, theta: Floats, rules: tuple[float, ...]) -> Point | None:
    """Where `descent.glide` ends; None if it does not apply, or cannot start."""
    if (problem := _problem(objective)) is None:
        return None
    theta, basis, split = theta.copy(), objective.basis, ANSWER_MULTIPLIER + objective.equations.q
    answer = np.empty(split + objective.equations.n)
    out = np.empty((HESSIAN + basis.shape[1], len(theta)))
    fall, length = descent.glide(*problem, objective.n, basis, rules, theta, answer, out)
    if math.isnan(fall):
        return None
    solution = answer.item(ANSWER_STATISTIC), answer[ANSWER_MULTIPLIER:split], answer[split:]
    return Point(theta, *solution, fall, length, out[STEP], 0.0, 0.0, out[TANGENT])


def probe(objective: Objective, thetas: Floats, rise: float) -> list[float]:
    """What `descent.probe` finds at each row, or NaN where `objective.value` has to be asked."""
    if (problem := _problem(objective)) is None:
        return [math.nan] * len(thetas)
    out = np.empty(len(thetas))
    descent.probe(*problem, thetas, rise, out)
    return out.tolist()
