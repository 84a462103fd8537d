"""Local minima of the statistic: `_kernels.descent`, and what to do where it stops short."""

import math
from contextlib import suppress
from functools import cache

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._kernels import descent as kernel
from ael._kernels.compile import dispatcher_of
from ael._kernels.descent import FIRST_RADIUS, LEAST_REDUCTION, NOISE, ROUGH, ROUGH_STEPS, Rules
from ael._kernels.job import OUTCOME, SCALARS
from ael._kernels.objective import evaluate
from ael._linalg.geometry import orthonormaliser
from ael._profile.objective import Objective, Point

_MOST_STEPS = 300.0
_SURE = 1e-6  # a step so short that Newton's method lands within rounding
_SHORT = 1e-3  # a step that is worth trying even if the value cannot show a gain
_LARGEST_ROOT = 1e150  # of a float's square
# The simplex search: its first size in standard errors, its tolerance, and its limits.
_SIMPLEX, _SIMPLEX_TOLERANCE, _SIMPLEX_RUNS = 0.05, 1e-10, 6
_VALUES_PER_DIRECTION, _MOST_VALUES = 500, 3000


def minimise(
    objective: Objective,
    theta: Floats,
    multiplier: Floats | None = None,
    *,
    enough: float = 0.0,
    relative: float = 0.0,
    radius: float = FIRST_RADIUS,
    target: float = math.inf,
    recovers: bool = False,
    insists: bool = True,
) -> Point | None:
    """Descend from θ under these `Rules`; None if no point with a finite statistic is found.

    Where Newton's method stops short, it goes on without derivatives if it `insists`.
    """
    rules = Rules(
        _MOST_STEPS,
        float(radius),
        enough,
        relative,
        float(target),
        LEAST_REDUCTION,
        float(recovers),
    )
    (table,) = _descend(objective, theta, multiplier, rules)
    outcome = table.item(SCALARS, OUTCOME)
    if outcome == kernel.INFEASIBLE:
        return None
    point = objective.point(table)
    if outcome == kernel.CONVERGED:
        return point
    if outcome == kernel.STALLED and point.reduction <= NOISE * max(point.value, 1.0):
        return point if point.length < 1 else _at_rest(point)
    return _without_derivatives(objective, point) if insists else _at_rest(point)


def descend_roughly(
    objective: Objective, thetas: Floats, radius: float = FIRST_RADIUS, recovers: bool = True
) -> list[Point]:
    """A few steps from each row of `thetas`: enough to see which minimum it leads to, if any."""
    rules = Rules(float(ROUGH_STEPS), float(radius), ROUGH, 0.0, math.inf, ROUGH, float(recovers))
    tables = _descend(objective, thetas, None, rules)
    return [objective.point(t) for t in tables[tables[:, SCALARS, OUTCOME] != kernel.INFEASIBLE]]


def polish(
    objective: Objective,
    theta: Floats,
    multiplier: Floats | None = None,
    radius: float = FIRST_RADIUS,
    **options: bool,
) -> Point | None:
    """The minimum, with one more step: the value is flat there, so θ lags behind it."""
    point = minimise(
        objective,
        theta,
        multiplier,
        enough=_SURE**2,
        relative=1.0,
        radius=radius,
        **options,
    )
    if point is None or not 0 < point.length <= _SHORT:
        return point
    # A step that is not small beside θ itself could cross the edge of a domain at 0.
    pairs = zip(point.step.tolist(), point.theta.tolist(), strict=True)
    if point.length < _SURE and all(abs(step) <= _SHORT * abs(at) for step, at in pairs):
        return point._replace(theta=point.theta + point.step, step=np.zeros(len(point.step)))
    last = objective.at(point.theta + point.step, point.multiplier)
    return last if last and last.reduction < point.reduction else point


def _descend(
    objective: Objective, thetas: Floats, multiplier: Floats | None, rules: Rules
) -> Floats:
    if rules.recovers and objective.whitener is None:  # Most starts need no recovery.
        tables = _descend(objective, thetas, multiplier, rules._replace(recovers=0.0))
        if (tables[:, SCALARS, OUTCOME] != kernel.INFEASIBLE).all():
            return tables
        objective = objective._replace(whitener=_whitener(objective, np.atleast_2d(thetas)[0]))
    job, tables = objective.job(), objective.tables(thetas, multiplier)
    kernel.descend(_evaluate(), id(job), tuple(rules), tables)
    return tables


@cache
def _evaluate() -> int:
    return kernel.EVALUATE.address(dispatcher_of(evaluate))


def _whitener(objective: Objective, theta: Floats) -> Floats:
    g, shares = objective.units.equations.values(theta), objective.units.shares
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        if abs(g).max() < _LARGEST_ROOT:
            return orthonormaliser(g - shares @ g, shares)
    return np.eye(g.shape[1])


def _at_rest(point: Point) -> Point:
    return point._replace(reduction=0.0, length=0.0, step=np.zeros_like(point.step))


def _without_derivatives(objective: Objective, point: Point) -> Point:
    """Finish by Nelder & Mead (1965), where trimming or the model makes R kink or jump."""
    from scipy.optimize import minimize

    objective, m = objective._replace(floats_only=True), objective.basis.shape[1] - objective.driven
    axes, theta, value = objective.basis[:, :m], point.theta, point.value
    for _ in range(_SIMPLEX_RUNS):  # A simplex can collapse early, so a fresh one must confirm.
        tolerance = _SIMPLEX_TOLERANCE * max(value, 1.0)
        found = minimize(
            lambda t, origin: min(objective.value(origin + axes @ t), _LARGEST_ROOT),
            np.zeros(m),
            args=(theta,),
            method="Nelder-Mead",
            options={
                "initial_simplex": _SIMPLEX * np.eye(m + 1, m, -1),
                "xatol": _SIMPLEX_TOLERANCE,
                "fatol": tolerance if m > 1 else math.inf,
                "maxfev": min(_VALUES_PER_DIRECTION * m, _MOST_VALUES),
            },
        )
        gain, theta, value = value - found.fun, theta + axes @ found.x, found.fun
        if found.success and (m == 1 or gain <= 10 * tolerance):
            tangent = objective.basis[:, -1] * objective.driven
            return _at_rest(objective.at(theta) or point)._replace(tangent=tangent)
    raise ConvergenceError(
        f"the search for the least statistic did not settle (it had reached {value:.6g}); "
        "check that the equations are smooth in the parameters, and that the data identify them"
    )
