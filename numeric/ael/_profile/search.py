"""The search for the estimate: the nearest minimum, and a wider search if anything is amiss."""

import math
from itertools import chain

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._linalg.rank import column_sizes, dependent_columns
from ael._methods.adjustment import Adjustment
from ael._methods.calibration import ChiSquared
from ael._methods.methods import METHODS
from ael._models.identification import check_identified
from ael._profile import estimate
from ael._profile.descent import FIRST_RADIUS
from ael._profile.linear import Linearisation, linearise
from ael._profile.objective import Objective, Point
from ael._profile.redundancy import nudged

CONVENTIONAL = METHODS["ael0"]

_SUSPECT = 0.99  # A minimum that rejects the model at this level may be only a local one.
_ROOT = 1e-8


def find_minima(
    objective: Objective, first: Linearisation
) -> tuple[list[Point], Linearisation, Adjustment]:
    """The minima found, the lowest first; the picture there; and the adjustment they are of.

    That is plain EL unless the rows meet the equations at no θ. `first` is taken at the start.
    """
    equations, weights, start = objective.equations, objective.weights, first.theta
    spare = equations.q - len(start)
    near: Linearisation | None = first
    if not first.length < math.sqrt(objective.n) / 3:
        near = estimate.approach(objective, start, patient=True)
    point = None
    if near is not None and near.is_usable:
        theta = near.theta + near.step if near.length < FIRST_RADIUS else near.theta
        point = estimate.descend(objective.along(near.basis), theta)
    known, starts = [], estimate.scattered(start, None)
    if point is not None:
        picture = linearise(equations, weights, point.theta)
        if picture.is_regular:
            if _is_convincing(objective.along(picture.basis), point, spare):
                return [point], _checked(objective, picture), objective.adjustment
            known, starts = [point], estimate.scattered(point.theta, picture.basis)
    last = start if near is None else near.theta
    damped = estimate.least_squares(objective, start) if not known else last
    tried = [start, damped, *starts]
    minima = estimate.explore(objective, tried, known)
    if minima and minima[0] is not point:
        best = linearise(equations, weights, minima[0].theta)
        minima = estimate.explore(objective, estimate.scattered(best.theta, best.basis), minima)
    if spare and not minima:
        _check_consistent(objective, damped)
        objective = objective._replace(adjustment=CONVENTIONAL._adjustment(objective.n, 1, ()))
        minima = estimate.explore(objective, chain([last], tried), [])
    if not minima or (not spare and minima[0].value > _ROOT):
        _explain_failure(objective, damped)
    picture = linearise(equations, weights, minima[0].theta)
    return minima, _checked(objective, picture), objective.adjustment


def _is_convincing(objective: Objective, point: Point, spare: int) -> bool:
    if not spare:
        return point.value <= _ROOT
    suspect = point.value > ChiSquared(spare).critical(_SUSPECT)
    return not (suspect or estimate.has_other_valleys(objective, point))


def _checked(objective: Objective, picture: Linearisation) -> Linearisation:
    """The picture at the estimate, unless rounding is all that identifies the parameters."""
    # A derivative that cancels to rounding makes a standard error far longer than g's own scale.
    if picture.parameters_apart < 1e-6 or objective.equations.is_numerical:
        check_identified(objective.equations, picture.theta, objective.weights)
    return picture


def _check_consistent(objective: Objective, theta: Floats) -> None:
    g = objective.equations.values(theta)
    if not np.isfinite(g).all() or not np.ptp(g, axis=0).all():
        return
    centred = (g - g[0]) / column_sizes(g)
    if places := dependent_columns(centred / column_sizes(centred)):
        check_identified(objective.equations, theta, objective.weights)
        raise ValueError(
            f"the equations are collinear but inconsistent: a combination of {places} (counting "
            "from 0) is the same in every row, so no reweighting moves it to 0; remove one of them"
        )


def _explain_failure(objective: Objective, theta: Floats) -> None:
    equations, weights = objective.equations, objective.weights
    g = equations.values(theta)
    if np.isfinite(g).all():
        constant = np.flatnonzero(np.ptp(g, axis=0) == 0)
        if len(constant):
            raise ValueError(
                f"equation {constant[0]} (counting from 0) is the same in every row at "
                f"θ = {theta}, so the data say nothing about it; give data that vary, or use the "
                "equation to eliminate a parameter"
            )
        # Where the search merely stalls the jacobian is singular too, so look beside that point.
        shares = objective.shares()
        solves = (abs(shares @ g) < 1e-9 * (shares @ abs(g))).all()
        beside = theta if solves else nudged(theta)
        if np.isfinite(equations.values(beside)).all():
            check_identified(equations, beside, weights)
        if solves and linearise(equations, weights, theta).equations_apart < 1e-10:
            raise ValueError(
                f"the equations are collinear at θ = {theta}: some combination of them is 0 in "
                "every row; remove an equation, or give data that vary more"
            )
    raise ConvergenceError(
        "no estimate was found: the search from the start, and from others, ended near "
        f"θ = {theta} without solving the equations; try another start, and check that a "
        "solution exists"
    )
