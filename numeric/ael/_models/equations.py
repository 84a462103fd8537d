"""What a fit needs to know of estimating equations that are bound to their data."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats


class Equations(Protocol):
    """g(xᵢ; θ) for n rows, q equations and p parameters. Arrays are C-contiguous."""

    n: int
    q: int
    names: tuple[str, ...]
    linear: bool  # g is affine in θ: the jacobian is constant and the curvature zero.

    def values(self, theta: Floats) -> Floats:
        """g, of shape (n, q). It may hold NaN or inf where θ leaves the model's domain."""

    def jacobian(self, theta: Floats) -> Floats:
        """∂g/∂θ, of shape (n, q, p). Callers do not write to it."""

    def curvature(self, theta: Floats, coefficients: Floats) -> Floats:
        """Σᵢ Σᵣ coefficients[i, r] ∂²gᵢᵣ/∂θ∂θ′, of shape (p, p)."""

    def take(self, rows: NDArray[np.intp]) -> "Equations":
        """The same equations on these rows."""

    def balls(self, theta: Any, order: int) -> tuple[Any, ...]:
        """g and its first `order` ≤ 2 derivatives at Arb balls θ, from the exact data.

        They are object arrays of shapes (n, q), (n, q, p) and (n, q, p, p), at FLINT's current
        precision. Equations known only in float64 raise ValueError.
        """
