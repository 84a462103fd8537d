"""The search for the estimate: the nearest minimum, and a wider search if anything is amiss."""

import math
from itertools import chain

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._kernels.descent import FIRST_RADIUS
from ael._linalg.rank import column_sizes, dependent_columns
from ael._methods.adjustment import Adjustment
from ael._methods.calibration import ChiSquared
from ael._methods.methods import METHODS
from ael._models.identification import check_identified
from ael._profile import estimate
from ael._profile.linear import COLLINEAR, Linearisation, linearise
from ael._profile.objective import Objective, Point
from ael._profile.redundancy import nudged

CONVENTIONAL = METHODS["ael0"]

_SUSPECT = 0.99  # A minimum that rejects the model at this level may be only a local one.
ROOT = 1e-8  # A statistic below this is 0.
_DOUBTFUL = 1e-6  # parameters this little apart, in a `Linearisation`


def find_minima(
    objective: Objective, first: Linearisation
) -> tuple[list[Point], Linearisation, Adjustment]:
    """The minima found, the lowest first; the linearisation there; and the adjustment they are of.

    That is plain EL unless the rows meet the equations at no θ. `first` is taken at the start.
    """
    units, start = objective.units, first.theta
    overidentifying_df = units.equations.q - len(start)
    near: Linearisation | None = first
    if not first.length < math.sqrt(units.n) / 3:
        near = estimate.approach(objective, start, patient=True)
    point = None
    if near is not None and near.is_usable:
        theta = near.theta + near.step if near.length < FIRST_RADIUS else near.theta
        point = estimate.descend(objective.along(near.basis), theta)
    known, starts = [], estimate.scattered(start, None)
    if point is not None:
        local = linearise(units, point.theta)
        if local.is_regular:
            if _is_convincing(objective.along(local.basis), point, overidentifying_df):
                return [point], _checked(objective, local), objective.adjustment
            known, starts = [point], estimate.scattered(point.theta, local.basis)
    last = start if near is None else near.theta
    damped = estimate.least_squares(objective, start) if not known else last
    tried = [start, damped, *starts]
    minima = estimate.explore(objective, tried, known)
    if minima and minima[0] is not point:
        best = linearise(units, minima[0].theta)
        minima = estimate.explore(objective, estimate.scattered(best.theta, best.basis), minima)
    if overidentifying_df and not minima:
        _check_consistent(objective, damped)
        objective = objective._replace(adjustment=CONVENTIONAL._adjustment(units.n, 1, ()))
        minima = estimate.explore(objective, chain([last], tried), [])
    if not minima or (not overidentifying_df and minima[0].value > ROOT):
        _explain_failure(objective, damped)
    local = linearise(units, minima[0].theta)
    return minima, _checked(objective, local), objective.adjustment


def _is_convincing(objective: Objective, point: Point, overidentifying_df: int) -> bool:
    if not overidentifying_df:
        return point.value <= ROOT
    suspect = point.value > ChiSquared(overidentifying_df).critical(_SUSPECT)
    return not (suspect or estimate.has_other_valleys(objective, point))


def _checked(objective: Objective, local: Linearisation) -> Linearisation:
    """The linearisation at the estimate, unless rounding is all that identifies the parameters."""
    # A derivative that cancels to rounding makes a standard error far longer than g's own scale.
    if local.parameters_apart < _DOUBTFUL or objective.units.equations.is_numerical:
        check_identified(objective.units.equations, local.theta, objective.units.weights)
    return local


def _check_consistent(objective: Objective, theta: Floats) -> None:
    g = objective.units.equations.values(theta)
    if not np.isfinite(g).all() or not np.ptp(g, axis=0).all():
        return
    centred = (g - g[0]) / column_sizes(g)
    if places := dependent_columns(centred / column_sizes(centred)):
        check_identified(objective.units.equations, theta, objective.units.weights)
        raise ValueError(
            f"the equations are collinear but inconsistent: a combination of {places} (counting "
            "from 0) is the same in every row, so no reweighting moves it to 0; remove one of them"
        )


def _explain_failure(objective: Objective, theta: Floats) -> None:
    units = objective.units
    equations, weights, shares = units.equations, units.weights, units.shares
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
        solves = (abs(shares @ g) < ROOT / 10 * (shares @ abs(g))).all()
        beside = theta if solves else nudged(theta)
        if np.isfinite(equations.values(beside)).all():
            check_identified(equations, beside, weights)
        if solves and linearise(units, theta).equations_apart < COLLINEAR:
            raise ValueError(
                f"the equations are collinear at θ = {theta}: some combination of them is 0 in "
                "every row; remove an equation, or give data that vary more"
            )
    raise ConvergenceError(
        "no estimate was found: the search from the start, and from others, ended near "
        f"θ = {theta} without solving the equations; try another start, and check that a "
        "solution exists"
    )
