"""The moves of a search for minima over all parameters, from starts that may be poor."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._kernels.descent import ROUGH
from ael._profile.descent import descend_roughly, minimise, polish
from ael._profile.linear import SAME_PLACE, Linearisation, linearise
from ael._profile.objective import Objective, Point, value_at

_RUNAWAY = 1e8  # A descent that has gone this many standard errors has found no minimum.

# An approach's steps, its failed steps, and the growth from one step to the next that is a failure.
_PATIENT, _IMPATIENT, _WILD_GROWTH = (200, 20, 2.0), (30, 2, 0.9), 10
_ARRIVED, _STRAY = 0.3, 1e3  # standard errors: from ḡ = 0, and from a known minimum

_RADII = (4.0, 8.0, 16.0, 50.0, 300.0)  # standard errors, at which starts are scattered
_MOST_FLIPS, _MOST_AXES = 8, 4
_PROBES = np.array([-3.5, 3.5, -9.0, 9.0])[:, None, None]  # standard errors to another valley
_RISE = 1.0  # from one probe to the next, where the valley goes on


def approach(
    objective: Objective, theta: Floats, home: Linearisation | None = None, patient: bool = False
) -> Linearisation | None:
    """Gauss-Newton steps toward ḡ = 0. They need no hull, so they work from far away.

    Unless `patient`, it gives up on steps that do not shrink or that lead far from `home`.
    """
    found, move, strikes = None, np.zeros(len(theta)), 0
    steps, most_strikes, most_growth = _PATIENT if patient else _IMPATIENT
    bound = math.inf if home is None else 3 * home.distance(theta) + _STRAY
    for _ in range(steps):
        if strikes > most_strikes or (home and not home.distance(theta + move) < bound):
            break
        local = linearise(objective.units, theta + move)
        if not local.is_usable:
            if found is None:
                return None
            move, strikes = move / 8, strikes + 1
            continue
        if local.length < _ARRIVED * min(1.0, objective.units.n / 10):
            return local
        growth = 0.0 if found is None else found.distance(theta + local.step) / found.length
        strikes += 0 if growth < most_growth else 1 if growth < _WILD_GROWTH else 3
        found, theta, move = local, local.theta, local.step
    return found if patient else None


def descend(objective: Objective, theta: Floats) -> Point | None:
    """The local minimum that θ leads to, if it leads to one."""
    try:
        point = polish(objective, theta, recovers=True)
    except ConvergenceError:
        return None
    if point is None or not point.length < 1:
        return None
    moves = zip((point.theta - theta).tolist(), objective.basis.tolist(), strict=True)
    return point if all(abs(move) < _RUNAWAY * math.hypot(*row) for move, row in moves) else None


def least_squares(objective: Objective, start: Floats) -> Floats:
    """Where a damped search for ḡ = 0 ends: slower than `approach`, but it cannot diverge."""
    from scipy.optimize import least_squares

    equations, shares = objective.units.equations, objective.units.shares
    sizes = shares @ abs(equations.values(start))
    sizes[sizes == 0] = 1
    with np.errstate(all="ignore"), suppress(ValueError, np.linalg.LinAlgError):
        return least_squares(
            lambda theta: shares @ equations.values(theta) / sizes,
            start,
            lambda theta: equations.derivatives(theta).mean(shares) / sizes[:, None],
            x_scale="jac",
            gtol=None,
        ).x
    return start


def scattered(theta: Floats, basis: Floats | None) -> Iterator[Floats]:
    """Starts far and wide: on the scale of θ itself and, given a basis, of its standard errors."""
    p = len(theta)
    if p > 1:
        yield from (theta * (1 - 2 * np.eye(p)))[:_MOST_FLIPS]
    yield from (-theta, 0 * theta, theta / 3, theta * 3, np.ones(p))
    ways = np.eye(p) if p <= 2 else np.random.default_rng(0).normal(size=(2, p)) / math.sqrt(p)
    units = np.diag(np.where(theta == 0, 1.0, abs(theta)) / 10) if basis is None else basis
    for radius in _RADII:
        for way in ways:
            yield from (theta + radius * units @ way, theta - radius * units @ way)


def explore(objective: Objective, starts: Iterable[Floats], known: list[Point]) -> list[Point]:
    """`known`, and the other minima that the starts lead to, the lowest first.

    A start inside the hull descends; any other approaches first.
    """
    units, quick = objective.units, objective._replace(floats_only=True)
    minima = [(point, linearise(units, point.theta)) for point in known]
    tried = [local for _, local in minima]
    for theta in starts:
        if not objective.adjustment.levels and quick.value(theta) < math.inf:
            local: Linearisation | None = linearise(units, theta)
        elif (local := approach(objective, theta, minima[0][1] if minima else None)) is not None:
            if any(other.distance(local.theta) < 1 for other in tried):
                continue
            tried += [local] * (local.length < 1 and local.is_regular)
        if local is None or not local.is_usable:
            continue
        rough = next(iter(descend_roughly(quick.along(local.basis), local.theta)), None)
        if rough is None or (rough.length > 1 and rough.reduction < ROUGH):
            continue  # It is sliding along a plateau.
        if any(o.distance(rough.theta + rough.step) < SAME_PLACE for _, o in minima):
            continue
        if (point := descend(objective.along(local.basis), rough.theta)) is None:
            continue
        local = linearise(units, point.theta)
        if local.is_regular and all(o.distance(point.theta) >= SAME_PLACE for _, o in minima):
            minima.append((point, local))
            tried.append(local)
    # Of minima that tie, such as two roots, the one found first stays first.
    return sorted((point for point, _ in minima), key=lambda point: round(point.value, 9))


def has_other_valleys(objective: Objective, point: Point) -> bool:
    """Whether the statistic fails to keep rising along some axis, at a few distances."""
    axes, job = objective.basis.T[:_MOST_AXES], objective._replace(floats_only=True).job()
    tables = objective.tables(point.theta + (_PROBES * axes).reshape(-1, len(point.theta)))
    for near, far in zip(*tables.reshape(2, -1, *tables.shape[1:]), strict=True):
        value = value_at(job, near)
        if value < point.value + _RISE:
            return True
        if value < math.inf and value_at(job, far, value + _RISE) < math.inf:
            return True
    return False


def lowest_near(objective: Objective, point: Point) -> Point:
    """Trimming makes the statistic jump, so its least value may lie just past a small step up."""
    for radius in (0.125, -0.125, 0.25, -0.25, 0.5, -0.5, 1.0, -1.0):
        trial = objective.at(point.theta + radius * objective.basis[:, 0], point.multiplier)
        if trial and trial.value - trial.reduction < point.value - ROUGH:
            with suppress(ConvergenceError):
                found = minimise(objective, trial.theta, trial.multiplier)
                point = found if found and found.value < point.value else point
    return point
