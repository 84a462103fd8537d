"""Find out, before a search, whether a user's equations jump or repeat each other."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._errors import warn
from ael._fits.profiling.frame import as_given
from ael._fits.profiling.linear import linearise
from ael._models.equations import Equations, Floats
from ael._models.functions import FunctionEquations
from ael._models.identification import column_sizes, dependent_columns
from ael._models.problem import Problem

_SMOOTH_HALVINGS = 6


def has_jumps(problem: Problem) -> bool:
    """Whether some equation of a plain function is discontinuous in θ, near the start."""
    equations, start = problem.equations, problem.start
    if not isinstance(equations, FunctionEquations):
        return False
    way = np.where(start == 0, 1.0, abs(start)) / (7 + np.arange(len(start)))

    def column(r: int) -> Callable[[float], Floats]:
        return lambda t: equations.values(start + t * way)[:, r]

    with np.errstate(all="ignore"):
        return any(_jumps(column(r)) for r in range(equations.q))


def _jumps(g: Callable[[float], Floats]) -> bool:
    """Halve a stretch over which g changes: across a jump, the change does not halve with it."""
    low, at_low = 0.0, g(0.0)
    for high in (sign * 4.0**power for power in range(0, 40, 2) for sign in (1, -1)):
        if not np.array_equal(at_high := g(high), at_low):
            break
    changes, size = [abs(at_high - at_low).max()], max(abs(at_low).mean(), abs(at_high).mean())
    for _ in range(60):
        if not 1e-6 * size < changes[-1] < math.inf:
            return False
        recent = np.array(changes[-_SMOOTH_HALVINGS - 1 :])
        if len(recent) > _SMOOTH_HALVINGS and (recent[1:] < 0.7 * recent[:-1]).all():
            return False
        middle = (low + high) / 2
        at_middle = g(middle)
        first, second = abs(at_middle - at_low).max(), abs(at_high - at_middle).max()
        if first >= second:
            high, at_high = middle, at_middle
        else:
            low, at_low = middle, at_middle
        changes.append(max(first, second))
    return bool(0.9 < changes[-1] / changes[-40] < 1.1)


def without_redundant_equations(problem: Problem) -> Problem:
    """The problem less any equation that is a combination of earlier ones at every θ."""
    equations, weights, start = as_given(problem)[:3]
    picture = linearise(equations, weights, start)
    if picture.equations_apart > 1e-10:
        return problem
    nudge = np.where(start == 0, 1.0, start) / (11 + np.arange(len(start)))
    blocks = [equations.values(theta) for theta in (start, start + nudge, start + picture.step)]
    blocks = [g for g in blocks if np.isfinite(g).all()]
    sizes = column_sizes(np.vstack(blocks))
    rows = np.vstack([g / sizes / (abs(g / sizes).max() or 1) for g in blocks])
    rows /= column_sizes(rows)
    kept: list[int] = []
    for r in range(equations.q):
        kept += [] if dependent_columns(rows[:, [*kept, r]], 1e-14) else [r]
    if len(kept) == equations.q:
        return problem
    dropped = [r for r in range(equations.q) if r not in kept]
    cause = f"equations {dropped} (counting from 0) are zero or collinear with earlier ones"
    if len(kept) < len(start):
        raise ValueError(
            f"the model is not identified: {cause}, which leaves {len(kept)} for {len(start)} "
            "parameters; add equations or remove parameters"
        )
    warn(f"{cause}, so they are left out and q = {len(kept)}; drop them to silence this")
    return problem._replace(equations=_Selected(problem.equations, kept))


class _Selected:
    """Some of the equations."""

    def __init__(self, whole: Equations, kept: list[int]) -> None:
        self.whole, self.kept = whole, kept
        self.n, self.q, self.names, self.linear = whole.n, len(kept), whole.names, whole.linear

    def values(self, theta: Floats) -> Floats:
        return self.whole.values(theta).take(self.kept, axis=1)

    def jacobian(self, theta: Floats) -> Floats:
        return self.whole.jacobian(theta).take(self.kept, axis=1)

    def curvature(self, theta: Floats, coefficients: Floats) -> Floats:
        padded = np.zeros((self.n, self.whole.q))
        padded[:, self.kept] = coefficients
        return self.whole.curvature(theta, padded)

    def take(self, rows: NDArray[np.intp]) -> "_Selected":
        return _Selected(self.whole.take(rows), self.kept)

    def balls(self, theta: Any, order: int) -> tuple[Any, ...]:
        return tuple(array[:, self.kept] for array in self.whole.balls(theta, order))
