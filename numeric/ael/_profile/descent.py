"""Local minimisation of the statistic, and the way back from outside the convex hull."""

import math

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._linalg.geometry import orthonormaliser
from ael._methods.adjustment import Adjustment, Fade
from ael._profile import fused
from ael._profile.objective import Objective, Point

FIRST_RADIUS = 2.0  # in standard errors

_MAX_STEPS = 300
_RELATIVE, _ABSOLUTE = 1e-13, 1e-26  # a fall that is not worth a step
_NOISE = 1e-8  # a fall that rounding in g may hide, but that the expansion gives well enough
_SUFFICIENT = 1e-4  # the share of its promised fall that a step must bring
_SURE = 1e-6  # a step so short that Newton's method lands within rounding
_RECOVERY = (Adjustment(None, (0.3,), 1, Fade(1.0)), Adjustment(None, (1e-3,)))
_SCOUTING_STEPS = 25


def minimise(
    objective: Objective,
    point: Point,
    enough: float = 0.0,
    radius: float = FIRST_RADIUS,
    target: float | None = None,
) -> Point:
    """Descend until a step would gain less than `enough`, or nothing that float64 shows.

    With a `target`, go on until it is also clear on which side of it the minimum lies.
    """
    for _ in range(_MAX_STEPS):
        needed = enough if target is None else min(enough, abs(point.value - target) / 100)
        if point.fall <= needed + _RELATIVE * point.value + _ABSOLUTE:
            return point
        lower, radius = _step(objective, point, radius)
        if lower is None:
            if _is_noise(point):
                return point if point.length < 1 else _at_rest(point)
            break
        point = lower
    return _without_derivatives(objective, point)


def head_start(objective: Objective, theta: Floats, enough: float = 0.0) -> Point | None:
    """`recover`, and as many of the steps of `minimise` as a kernel can take by itself."""
    rules = FIRST_RADIUS, _SUFFICIENT, enough + _ABSOLUTE, _SURE**2, _RELATIVE
    return fused.glide(objective, theta, rules) or recover(objective, theta)


def scout(objective: Objective, point: Point, radius: float = FIRST_RADIUS) -> Point:
    """A few steps of descent: enough to see which minimum a start leads to."""
    for _ in range(_SCOUTING_STEPS):
        if point.fall < 1e-3:
            break
        lower, radius = _step(objective, point, radius, 1e-3)
        if lower is None:
            break
        point = lower
    return point


def polish(objective: Objective, point: Point, radius: float = FIRST_RADIUS) -> Point:
    """The minimum, with one more step: the value is flat there, so θ lags behind it."""
    point = minimise(objective, point, _SURE**2 * min(point.value, 1.0), radius)
    # A step that is not small beside θ itself could cross the edge of a domain at 0.
    pairs = zip(point.step.tolist(), point.theta.tolist(), strict=True)
    if point.length < _SURE and all(abs(step) <= 1e-3 * abs(at) for step, at in pairs):
        return point._replace(theta=point.theta + point.step, step=np.zeros(len(point.step)))
    if not 0 < point.length <= 1e-3:
        return point
    last = objective.at(point.theta + point.step, point.multiplier)
    return last if last and last.fall < point.fall else point


def _step(
    objective: Objective, point: Point, radius: float, worthwhile: float = _ABSOLUTE
) -> tuple[Point | None, float]:
    """A lower point, if there is one along Newton's step, and how long the next step may be.

    Steps start short and lengthen only as they succeed, so that the descent stays in its basin
    and does not leap onto a lower plateau far away.
    """
    share = min(1.0, radius / point.length)
    while share * point.fall > _RELATIVE * point.value + worthwhile:
        theta = point.theta + share * point.step
        below = point.value - _SUFFICIENT * share * point.fall
        if trial := objective.at(theta, point.multiplier, below):
            return trial, max(2.5 * share * point.length, min(radius, FIRST_RADIUS))
        if _is_noise(point) and point.length < 1:
            break
        share /= 3
    return None, radius


def _is_noise(point: Point) -> bool:
    return point.fall <= _NOISE * max(point.value, 1.0)


def _at_rest(point: Point) -> Point:
    return point._replace(fall=0.0, length=0.0, step=np.zeros_like(point.step))


def _without_derivatives(objective: Objective, point: Point) -> Point:
    """Finish by a simplex search, where trimming or the model makes the statistic kink or jump."""
    from scipy.optimize import minimize

    objective, axes = objective._replace(hasty=True), objective.basis[:, objective.driven :]
    m, theta, value = axes.shape[1], point.theta, point.value
    for _ in range(6):  # A simplex can collapse early, so a fresh one must confirm its answer.
        found = minimize(
            lambda t, origin: min(objective.value(origin + axes @ t), 1e300),
            np.zeros(m),
            args=(theta,),
            method="Nelder-Mead",
            options={
                "initial_simplex": 0.05 * np.eye(m + 1, m, -1),
                "xatol": 1e-10,
                "fatol": 1e-10 * max(value, 1.0) if m > 1 else math.inf,
                "maxfev": min(500 * m, 3000),
            },
        )
        gain, theta, value = value - found.fun, theta + axes @ found.x, found.fun
        if found.success and (m == 1 or gain <= 1e-9 * max(value, 1.0)):
            tangent = objective.basis[:, 0] * objective.driven
            return _at_rest(objective.at(theta) or point)._replace(tangent=tangent)
    raise ConvergenceError(
        f"the search for the least statistic did not settle (it had reached {value:.6g}); "
        "check that the equations are smooth in the parameters, and that the data identify them"
    )


def recover(objective: Objective, theta: Floats, radius: float = FIRST_RADIUS) -> Point | None:
    """A point near θ where the statistic is finite, or None if none is found.

    A pseudo-observation makes the statistic finite everywhere. Its level first fades with
    distance, which leaves no plateau to slide onto; then it is so small that the least value lies
    inside the hull if it can.
    """
    if inside := objective.at(theta):
        return inside
    if objective.whitener is None:
        g, shares = objective.equations.values(theta), objective.shares()
        if not abs(g).max() < 1e150:
            return None
        with np.errstate(all="ignore"):
            objective = objective._replace(whitener=_whitener(g, shares))
    for adjustment in _RECOVERY:
        soft, reach = objective._replace(adjustment=adjustment, hasty=True), radius
        point = soft.at(theta)
        for _ in range(_SCOUTING_STEPS):
            if point is None or point.fall < 1e-3:
                break
            point, reach = _step(soft, point, reach, 1e-4)
            if point is not None:
                theta = point.theta
                # While the pseudo-observation holds most of the probability, θ is still outside.
                if point.probabilities[-1] < 0.5 and (inside := objective.at(theta)):
                    return inside
    return objective.at(theta)


def _whitener(g: Floats, shares: Floats) -> Floats:
    try:
        return orthonormaliser(g - shares @ g, shares)
    except np.linalg.LinAlgError:
        return np.eye(g.shape[1])
