"""The moves of a search for minima over all parameters, from starts that may be poor."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._profile import fused
from ael._profile.descent import head_start, minimise, polish, recover, scout
from ael._profile.linear import Linearisation, jacobian_at, linearise
from ael._profile.objective import Objective, Point

_RUNAWAY = 1e8  # A descent that has gone this many standard errors has found no minimum.

_MOST_STARTS = 32
_SAME = 0.05  # standard errors
_PROBES = np.array([-3.5, -9.0, 3.5, 9.0])[:, None]  # standard errors: near, then far, each way
_RISE = 1.0  # from one probe to the next, where the valley goes on


def approach(
    objective: Objective, theta: Floats, home: Linearisation | None = None, patient: bool = False
) -> Linearisation | None:
    """Gauss-Newton steps toward ḡ = 0. They need no hull, so they work from far away.

    Unless `patient`, it gives up on steps that do not shrink or that lead far from `home`.
    """
    found, move, strikes = None, np.zeros(len(theta)), 0
    bound = math.inf if home is None else 3 * home.distance(theta) + 1e3
    for _ in range(200 if patient else 30):
        if strikes > (20 if patient else 2) or (home and not home.distance(theta + move) < bound):
            break
        picture = linearise(objective.equations, objective.weights, theta + move)
        if not picture.is_usable:
            if found is None:
                return None
            move, strikes = move / 8, strikes + 1
            continue
        if picture.length < 0.3 * min(1.0, objective.n / 10):
            return picture
        growth = 0.0 if found is None else found.distance(theta + picture.step) / found.length
        strikes += 0 if growth < (2 if patient else 0.9) else 1 if growth < 10 else 3
        found, theta, move = picture, picture.theta, picture.step
    return found if patient else None


def descend(objective: Objective, theta: Floats) -> Point | None:
    """The local minimum that θ leads to, if it leads to one."""
    try:
        point = head_start(objective, theta)
        point = point and polish(objective, point)
    except ConvergenceError:
        return None
    if point is None or not point.length < 1:
        return None
    moves = zip((point.theta - theta).tolist(), objective.basis.tolist(), strict=True)
    return point if all(abs(move) < _RUNAWAY * math.hypot(*row) for move, row in moves) else None


def least_squares(objective: Objective, start: Floats) -> Floats:
    """Where a damped search for ḡ = 0 ends: slower than `approach`, but it cannot diverge."""
    from scipy.optimize import least_squares

    equations, shares = objective.equations, objective.shares()
    sizes = shares @ abs(equations.values(start))
    sizes[sizes == 0] = 1
    with np.errstate(all="ignore"), suppress(ValueError, np.linalg.LinAlgError):
        return least_squares(
            lambda theta: shares @ equations.values(theta) / sizes,
            start,
            lambda theta: jacobian_at(equations, theta).total(shares) / sizes[:, None],
            x_scale="jac",
            gtol=None,
        ).x
    return start


def scattered(theta: Floats, basis: Floats | None) -> Iterator[Floats]:
    """Starts far and wide: on the scale of θ itself and, given a basis, of its standard errors."""
    p = len(theta)
    if p > 1:
        yield from (theta * (1 - 2 * np.eye(p)))[: _MOST_STARTS // 4]
    yield from (-theta, 0 * theta, theta / 3, theta * 3, np.ones(p))
    ways = np.eye(p) if p <= 2 else np.random.default_rng(0).normal(size=(2, p)) / math.sqrt(p)
    units = np.diag(np.where(theta == 0, 1.0, abs(theta)) / 10) if basis is None else basis
    for radius in (4.0, 8.0, 16.0, 50.0, 300.0):
        for way in ways:
            yield from (theta + radius * units @ way, theta - radius * units @ way)


def explore(objective: Objective, starts: Iterable[Floats], known: list[Point]) -> list[Point]:
    """`known`, and the other minima that the starts lead to, the lowest first.

    A start inside the hull descends; any other approaches first.
    """
    equations, weights, hasty = (
        objective.equations,
        objective.weights,
        objective._replace(hasty=True),
    )
    minima = [(point, linearise(equations, weights, point.theta)) for point in known]
    tried = [picture for _, picture in minima]
    for theta in starts:
        if not objective.adjustment.levels and hasty.value(theta) < math.inf:
            picture: Linearisation | None = linearise(equations, weights, theta)
        elif (picture := approach(objective, theta, minima[0][1] if minima else None)) is not None:
            if any(other.distance(picture.theta) < 1 for other in tried):
                continue
            tried += [picture] * (picture.length < 1 and picture.is_regular)
        if picture is None or not picture.is_usable:
            continue
        local = hasty.along(picture.basis)
        rough = recover(local, picture.theta)
        rough = rough and scout(local, rough)
        if rough is None or (rough.length > 1 and rough.fall < 1e-3):
            continue  # It is sliding along a plateau.
        if any(o.distance(rough.theta + rough.step) < _SAME for _, o in minima):
            continue
        if (point := descend(objective.along(picture.basis), rough.theta)) is None:
            continue
        picture = linearise(equations, weights, point.theta)
        if picture.is_regular and all(o.distance(point.theta) >= _SAME for _, o in minima):
            minima.append((point, picture))
            tried.append(picture)
    # Of minima that tie, such as two roots, the one found first stays first.
    return sorted((point for point, _ in minima), key=lambda point: round(point.value, 9))


def has_other_valleys(objective: Objective, point: Point) -> bool:
    """Whether the statistic fails to keep rising along some axis, at a few distances."""
    for axis in objective.basis.T[: _MOST_STARTS // 8]:
        thetas = point.theta + _PROBES * axis
        values = fused.probe(objective, thetas, _RISE)
        for side in ((0, 1), (2, 3)):
            last = point.value
            for k in side:
                value = values[k]
                if math.isnan(value):
                    value = objective._replace(hasty=True).value(thetas[k])
                if value < last + _RISE:
                    return True
                if value == math.inf:
                    break
                last = value
    return False


def lowest_near(objective: Objective, point: Point) -> Point:
    """Trimming makes the statistic jump, so its least value may lie just past a small step up."""
    for radius in (0.125, -0.125, 0.25, -0.25, 0.5, -0.5, 1.0, -1.0):
        trial = objective.at(point.theta + radius * objective.basis[:, 0], point.multiplier)
        if trial and trial.value - trial.fall < point.value - 1e-3:
            with suppress(ConvergenceError):
                point = min(point, minimise(objective, trial), key=lambda point: point.value)
    return point
