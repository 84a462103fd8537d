"""Working coordinates, in which a badly scaled or nearly collinear problem keeps its digits."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._linalg.error_free import accurate_product
from ael._linalg.geometry import exponents
from ael._models.equations import Equations
from ael._models.glm import IndexEquations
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


def orthonormal(frame: Frame) -> Frame:
    """A regression on orthonormal predictors and instruments; a linear one, of its residuals."""
    equations = frame.equations
    assert isinstance(equations, IndexEquations)
    design, axes = _orthonormalised(equations.design)
    instruments, mix = design, axes
    if equations.instruments is not equations.design:
        instruments, mix = _orthonormalised(equations.instruments)
    response, origin = equations.response, np.zeros(len(axes))
    if equations.linear:
        origin = frame.start
        terms = np.column_stack([equations.design, response])
        response = _product(terms, np.append(-origin, 1.0)[:, None])[:, 0]
        size = np.ldexp(1.0, exponents(response[:, None])[0])
        response, axes, mix = response / size, axes * size, mix / size
    start: Any = np.linalg.solve(axes, frame.start - origin)
    working = replace(equations, response=response, design=design, instruments=instruments)
    return Frame(working, frame.weights, start, origin, axes, mix)


def _orthonormalised(columns: Floats) -> tuple[Floats, Floats]:
    sizes = np.ldexp(1.0, exponents(columns))
    turn = np.linalg.inv(np.linalg.qr(columns / sizes, mode="r")) / sizes[:, None]
    return _product(columns, turn), turn


def _product(columns: Floats, matrix: Floats) -> Floats:
    """columns @ matrix, with no digits lost where its terms cancel."""
    sizes = np.ldexp(1.0, exponents(columns))
    matrix = matrix * sizes[:, None]
    scales = np.ldexp(1.0, exponents(matrix))
    return accurate_product(columns / sizes, np.zeros(len(sizes)), matrix / scales) * scales
