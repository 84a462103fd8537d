"""Follow the path of minima outward, by prediction and correction (Allgower & Georg 1990).

The objective's last column drives the path, and distances along it are in standard errors. The
predictor moves the tested value, the nuisance parameters and the multiplier together.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ael._errors import ConvergenceError
from ael._kernels.descent import FIRST_RADIUS
from ael._profile.descent import minimise
from ael._profile.objective import Objective, Point

FAR = 1e3  # From here on, moves grow tenfold and not twofold.

_ROUGHLY, _SHARE = 0.05, 2e-3  # how far above its minimum a point on the way may be; or of its rise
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
    objective: Objective,
    point: Point,
    move: float,
    gone: float,
    target: float = math.inf,
    enough: float = _ROUGHLY,
) -> Point | None:
    """The minimum `move` further on, found roughly, but clearly on one side of `target`."""
    theta, corrects = point.theta + move * point.tangent, point.length < radius_at(gone) / 2
    multiplier = np.dot((1.0, corrects, move), point.multipliers)
    correct = partial(minimise, objective, enough=enough, radius=radius_at(gone), target=target)
    try:
        found = correct(theta + point.step if corrects else theta, multiplier)
        if found is None and point.length and abs(move) < _TINY_MOVE:
            return correct(theta)
        return found
    except ConvergenceError:
        return None  # A shorter move may succeed; if none does, the caller reports it.


def follow(objective: Objective, point: Point, length: float) -> Iterator[tuple[Point, bool]]:
    """Rough minima on the way, and whether each is `length` on. They end if the hull does."""
    n = objective.units.n
    gone, reach = 0.0, max(_FIRST_MOVE, _QUADRATIC * math.sqrt(n))
    for _ in range(_MOST_MOVES):
        left = length - gone
        move = min(reach, left)
        enough = max(_ROUGHLY, _SHARE * min((gone + move) ** 2, n))
        if trial := advance(objective, point, move, gone, enough=enough):
            yield trial, move == left
            if move == left:
                return
            point, gone = trial, gone + move
            reach = 2 * move if gone < FAR else 10 * move
        elif move < left / _HOPELESS or move < _RESOLUTION * length:
            return
        else:
            reach = move / 3
