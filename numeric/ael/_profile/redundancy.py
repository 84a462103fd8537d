"""Leave out equations that repeat others."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._errors import warn
from ael._linalg.rank import column_sizes, dependent_columns
from ael._models.derivatives import Derivatives
from ael._models.equations import Equations
from ael._models.problem import Problem
from ael._profile.frame import as_given
from ael._profile.linear import Linearisation


def nudged(theta: Floats) -> Floats:
    """A point near θ that is special in no way."""
    return theta + np.where(abs(theta) < 1e-8, 1.0, theta) / (11 + np.arange(len(theta)))


def without_redundant_equations(problem: Problem, first: Linearisation) -> Problem:
    """The problem less any equation that is a combination of earlier ones at every θ."""
    equations, start = as_given(problem).equations, problem.start
    blocks = [equations.values(theta) for theta in (start, nudged(start), start + first.step)]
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


class _Selected(Equations):
    """Some of the equations."""

    def __init__(self, whole: Equations, kept: list[int]) -> None:
        self.whole, self.kept = whole, kept
        self.n, self.q, self.names, self.linear = whole.n, len(kept), whole.names, whole.linear
        self.is_numerical, self.is_thread_safe = whole.is_numerical, whole.is_thread_safe

    def values(self, theta: Any) -> Any:
        return self.whole.values(theta).take(self.kept, axis=1)

    def derivatives(self, theta: Any) -> Derivatives:
        whole = self.whole.derivatives(theta)
        pick = np.eye(self.whole.q, dtype=theta.dtype)[:, self.kept]
        slopes = whole.rows(slice(None), pick, np.eye(len(theta), dtype=theta.dtype))
        return Derivatives(None, slopes, lambda c, right: whole.curvature(c @ pick.T, right))

    def take(self, rows: NDArray[np.intp]) -> "_Selected":
        return _Selected(self.whole.take(rows), self.kept)
