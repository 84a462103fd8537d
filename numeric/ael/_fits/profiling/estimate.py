"""The moves of a search for minima over all parameters, from starts that may be poor."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from ael._errors import ConvergenceError
from ael._fits.profiling.descent import minimise, polish, recover
from ael._fits.profiling.linear import Linearisation, jacobian_at, linearise
from ael._fits.profiling.objective import Objective, Point
from ael._models.equations import Floats

RUNAWAY = 1e8  # A descent that has gone this many standard errors has found no minimum.

_MOST_STARTS = 32
_SAME = 0.05  # standard errors


def approach(objective: Objective, theta: Floats, steps: int) -> Linearisation | None:
    """Gauss-Newton steps toward ḡ = 0. They need no hull, so they work from far away."""
    found, move = None, np.zeros(len(theta))
    for _ in range(steps):
        picture = linearise(objective.equations, objective.weights, theta + move)
        if not picture.is_usable:
            if found is None:
                return None
            move = move / 4
            continue
        if picture.length < 0.3 * min(1.0, objective.n / 10):
            return picture
        found, theta, move = picture, picture.theta, picture.step
    return found


def descend(objective: Objective, theta: Floats) -> Point | None:
    """The local minimum that θ leads to, if it leads to one."""
    try:
        point = recover(objective, theta)
        point = point and polish(objective, point)
    except ConvergenceError:
        return None
    if point is None or not point.length < 1:
        return None
    near = abs(point.theta - theta) < RUNAWAY * abs(objective.basis).max(axis=1)
    return point if near.all() else None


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
    equations, weights = objective.equations, objective.weights
    minima = [(point, linearise(equations, weights, point.theta)) for point in known]
    tried = [picture for _, picture in minima]
    for theta in starts:
        if not objective.adjustment.levels and objective.value(theta) < math.inf:
            picture: Linearisation | None = linearise(equations, weights, theta)
        elif (picture := approach(objective, theta, 30)) is not None:
            if any(other.distance(picture.theta) < 1 for other in tried):
                continue
            tried += [picture] * (picture.length < 1 and picture.is_regular)
        if picture is None or not picture.is_usable:
            continue
        point = descend(objective.along(picture.basis), picture.theta)
        if point and not any(other.distance(point.theta) < _SAME for _, other in minima):
            picture = linearise(equations, weights, point.theta)
            if picture.is_regular:
                minima.append((point, picture))
                tried.append(picture)
    # Of minima that tie, such as two roots, the one found first stays first.
    return sorted((point for point, _ in minima), key=lambda point: round(point.value, 9))


def has_other_valleys(objective: Objective, point: Point) -> bool:
    """Whether the statistic fails to keep rising along some axis, at a few distances."""
    for axis in objective.basis.T[: _MOST_STARTS // 8]:
        for side in (-1, 1):
            last = point.value
            for radius in (3.0, 6.0, 12.0):
                value = objective.value(point.theta + side * radius * axis)
                if value < last + 1:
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
