"""The eigenvectors of a small covariance matrix, by Jacobi's rotations.

Unlike the usual methods it finds small eigenvalues accurately when the columns' scales differ, and
it has no branches, so each lane can hold another matrix.
"""

import math

from ael._kernels.compile import inner
from ael._kernels.lane_math import broadcast, some, sqrt, where
from ael._kernels.lanes import Lanes

_MAX_SWEEPS = 20
_NEGLIGIBLE = 1e-32  # a squared correlation


@inner
def diagonalise(matrix: Lanes, axes: Lanes) -> None:
    """Turn the symmetric `matrix` diagonal, NaN if that fails; `axes` gets the vectors as rows."""
    q = len(matrix)
    for r in range(q):
        for s in range(q):
            axes[r, s] = 1.0 if r == s else 0.0
    for sweep in range(_MAX_SWEEPS + 1):
        turned = False
        for r in range(q):
            for s in range(r):
                off = matrix[r, s]
                needed = (off / matrix[r, r]) * (off / matrix[s, s]) > _NEGLIGIBLE
                if not some(needed):
                    continue
                turned = True
                half_gap = (matrix[s, s] - matrix[r, r]) / 2
                if sweep == _MAX_SWEEPS:
                    half_gap = broadcast(math.nan)
                radius = sqrt(half_gap * half_gap + off * off)
                tangent = where(
                    needed, off / (half_gap + where(half_gap < 0.0, -radius, radius)), 0.0
                )
                cosine = 1.0 / sqrt(1.0 + tangent * tangent)
                sine = tangent * cosine
                first, second = matrix[r, r] - tangent * off, matrix[s, s] + tangent * off
                for k in range(q):
                    x, y = matrix[k, r], matrix[k, s]
                    if k != r and k != s:
                        matrix[k, r] = matrix[r, k] = cosine * x - sine * y
                        matrix[k, s] = matrix[s, k] = sine * x + cosine * y
                    x, y = axes[r, k], axes[s, k]
                    axes[r, k], axes[s, k] = cosine * x - sine * y, sine * x + cosine * y
                matrix[r, r], matrix[s, s] = first, second
                matrix[r, s] = matrix[s, r] = where(needed, 0.0, off)
        if not turned:
            return
