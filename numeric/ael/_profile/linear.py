"""The equations to first order in θ: standard errors, and Gauss-Newton steps."""

import math
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._kernels.profile import linearise as linearise_rows
from ael._models.equations import Equations
from ael._solver.dual import NO_MATRIX, NO_VECTOR

NO_JACOBIAN = np.empty((0, 0, 0))


class Jacobian(NamedTuple):
    """Each row's ∂g/∂θ. A regression's is the product left ⊗ right, which is never formed."""

    dense: Floats
    left: Floats
    right: Floats

    def total(self, weights: Floats) -> Floats:
        """Σ w ∂g/∂θ."""
        if not len(self.dense):
            return (self.left.T * weights).dot(self.right)
        n, q, p = self.dense.shape
        return weights.dot(self.dense.reshape(n, -1)).reshape(q, p)


def jacobian_at(equations: Equations, theta: Floats) -> Jacobian:
    scales, slopes, _ = equations.derivatives(theta)
    if scales is None:
        return Jacobian(np.ascontiguousarray(slopes), NO_MATRIX, NO_MATRIX)
    return Jacobian(NO_JACOBIAN, np.ascontiguousarray(scales), slopes)


class Linearisation(NamedTuple):
    """Near the estimate, the statistic rises by |t|² at θ + basis @ t: t is in standard errors."""

    theta: Floats
    spread: Floats  # triangular, with spread′ spread = Σ w g g′
    basis: Floats
    step: Floats
    length: float  # of `step`, in standard errors
    # From 0, for collinear equations or parameters that they cannot tell apart, to 1.
    equations_apart: float
    parameters_apart: float

    @property
    def is_usable(self) -> bool:
        return self.length < math.inf and self.parameters_apart > 0

    @property
    def is_regular(self) -> bool:
        return min(self.equations_apart, self.parameters_apart) > 1e-13

    def distance(self, theta: Floats) -> float:
        """How many standard errors away θ is."""
        with np.errstate(all="ignore"):
            return math.hypot(*np.linalg.solve(self.basis, theta - self.theta))


def linearise(equations: Equations, weights: Floats | None, theta: Floats) -> Linearisation:
    q, p = equations.q, len(theta)
    spread, out = np.empty((q, q)), np.empty((p + 1, p))
    rows = equations.values(theta), *jacobian_at(equations, theta)
    *apart, length = linearise_rows(*rows, NO_VECTOR if weights is None else weights, spread, out)
    return Linearisation(theta, spread, out[:p], out[p], length, *apart)
