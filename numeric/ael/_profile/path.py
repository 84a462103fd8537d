"""Follow the path of minima outward, by prediction and correction (Allgower & Georg 1990).

The objective's last column drives the path, and distances along it are in standard errors. The
predictor moves the tested value, the nuisance parameters and the multiplier together.
"""

import math

import numpy as np

from ael._errors import ConvergenceError
from ael._kernels.descent import FIRST_RADIUS
from ael._profile.descent import minimise
from ael._profile.objective import Objective, Point

FAR = 1e3  # From here on, moves grow tenfold and not twofold.

_ROUGHLY = 0.05  # of the statistic, which is all that a point on the way needs
_FIRST_MOVE = 1.5 * FIRST_RADIUS
_QUADRATIC = 0.25  # standard deviations, √n times a standard error, that one move can span
_TINY_MOVE = 1e-3
_HOPELESS = 50  # A path that cannot go this fraction of the remaining way has left the hull.
_RESOLUTION = 1e-12
_MOST_MOVES = 600


def radius_at(distance: float) -> float:
    """How long a first step may be, this far from the estimate."""
    return max(FIRST_RADIUS, distance / 2)


def advance(
    objective: Objective, point: Point, move: float, gone: float, target: float = math.inf
) -> Point | None:
    """The minimum `move` further on, found roughly, but clearly on one side of `target`."""
    theta, corrects = point.theta + move * point.tangent, point.length < 1
    multiplier = np.dot((1.0, corrects, move), point.multipliers)
    rules = {"enough": _ROUGHLY, "radius": radius_at(gone), "target": target}
    try:
        found = minimise(objective, theta + point.step if corrects else theta, multiplier, **rules)
        if found is None and point.length and abs(move) < _TINY_MOVE:
            return minimise(objective, theta, **rules)
        return found
    except ConvergenceError:
        return None  # A shorter move may succeed; if none does, the caller reports it.


def follow(objective: Objective, point: Point, length: float, ceiling: float) -> tuple[Point, bool]:
    """The point `length` further on, roughly minimised, and True.

    Otherwise the last before the path leaves the hull, or the first above `ceiling`, and False.
    """
    gone, reach = 0.0, max(_FIRST_MOVE, _QUADRATIC * math.sqrt(objective.units.n))
    for _ in range(_MOST_MOVES):
        move = min(reach, length - gone)
        if trial := advance(objective, point, move, gone):
            if move == length - gone or trial.value > ceiling:
                return trial, move == length - gone
            point, gone = trial, gone + move
            reach = 2 * move if gone < FAR else 10 * move
        elif move < (length - gone) / _HOPELESS or move < _RESOLUTION * length:
            break
        else:
            reach = move / 3
    return point, False
