"""Working coordinates, in which a badly scaled or nearly collinear problem keeps its digits."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._models.equations import Equations
from ael._models.problem import Problem
from ael._solver.dual import NO_VECTOR

_exact = np.frompyfunc(Fraction, 1, 1)


class Frame(NamedTuple):
    """Equations in φ on the rows of positive weight. The user's θ is origin + axes @ φ.

    The working g is the user's g @ mix. Where `axes` is None, φ is θ and g is the user's.
    """

    equations: Equations
    weights: Floats | None
    start: Floats
    origin: Floats = NO_VECTOR
    axes: Floats | None = None
    mix: Floats | None = None

    def outward(self, phi: Floats) -> Floats:
        return phi if self.axes is None else self.origin + self.axes @ phi

    def inward(self, lhs: Floats, rhs: Floats) -> tuple[Floats, Floats]:
        """The hypothesis lhs @ θ = rhs in φ. Its rows are recombined, exactly, to be far apart."""
        if self.axes is None:
            return lhs, rhs
        exact: Any = _exact(lhs)
        rows = np.column_stack(
            [exact @ _exact(self.axes), _exact(rhs) - exact @ _exact(self.origin)]
        )
        rows = rows / abs(rows[:, :-1]).max(axis=1, keepdims=True)
        if len(rows) > 1:
            triangle = np.linalg.qr(rows[:, :-1].astype(float).T, mode="r")
            rows = _exact(np.linalg.inv(triangle).T) @ rows
        if abs(rows).max() > 1e300:
            raise ValueError("value is too far from the data for float64; rescale the data")
        rounded = rows.astype(float)
        return rounded[:, :-1].copy(), rounded[:, -1].copy()


def as_given(problem: Problem) -> Frame:
    """The problem's own coordinates. g need not be finite on a row of weight zero, so those go."""
    equations, weights = problem.equations, problem.weights
    if weights is not None:
        used = np.flatnonzero(weights)
        equations = equations if len(used) == len(weights) else equations.take(used)
        weights = weights[used]
    return Frame(equations, weights, problem.start)


def recast(frame: Frame) -> Frame | None:
    """The model in the form that keeps the most digits, if it has such a form."""
    if (found := frame.equations.recast(frame.start)) is None:
        return None
    start: Any = np.linalg.solve(found.axes, frame.start - found.origin)
    return Frame(found.equations, frame.weights, start, *found[1:])
