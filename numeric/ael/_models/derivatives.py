"""The derivatives of g at one θ, after linear maps of the equations and of the parameters.

`left` has a column for each new equation, `right` one for each new parameter. Arrays hold floats
or balls.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Derivatives(NamedTuple):
    """Row i has the Jacobian slopes[i], of shape (q, p), or else scales[i] ⊗ slopes[i].

    The second form is a regression's, whose n·q·p entries are never formed.
    """

    scales: Any
    slopes: Any
    # From c, of shape (n, q), and `right`, to Σᵢ Σᵣ c[i, r] ∂²gᵢᵣ/∂θ∂θ′.
    curvature: Callable[[Any, Any], Any]

    def mean(self, weights: Any, left: Any = None) -> Any:
        """Σ w ∂g/∂θ."""
        if self.scales is not None:  # Mapping first keeps the digits of collinear instruments.
            scales = self.scales if left is None else self.scales @ left
            return (scales.T * weights).dot(self.slopes)
        n, q, p = self.slopes.shape
        total = weights.dot(self.slopes.reshape(n, -1)).reshape(q, p)
        return total if left is None else left.T @ total

    def apply(self, changes: Any) -> Any:
        """Each row's Jacobian times its own row of `changes`."""
        if self.scales is not None:
            return self.scales * np.einsum("nj,nj->n", self.slopes, changes)[:, None]
        return np.einsum("nrj,nj->nr", self.slopes, changes)

    def sizes(self) -> "Derivatives":
        """The absolute values of the first derivatives."""
        scales = None if self.scales is None else abs(self.scales)
        return self._replace(scales=scales, slopes=abs(self.slopes))

    def rows(self, block: Any, left: Any, right: Any) -> Any:
        """The Jacobians of some rows."""
        if self.scales is not None:
            return (self.scales[block] @ left)[:, :, None] * (self.slopes[block] @ right)[:, None]
        # Each product is one large matrix product, not a small one for each row.
        return np.tensordot(np.tensordot(self.slopes[block], left, (1, 0)), right, (1, 0))

    def mean_second(self, weights: Any, left: Any, right: Any) -> Any:
        """Σ w ∂²g/∂θ∂θ′, with the equations on the first axis."""
        return np.stack([self.curvature(np.outer(weights, c), right) for c in left.T])
