"""The shape of a sample that the kernels found ill-conditioned: its scales, rank and axes."""

from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import warn
from ael._linalg.error_free import accurate_product

_EPSILON = np.finfo(float).eps
_CLEARLY_INDEPENDENT = 1e-7  # share of a column that the ones before it leave unexplained
_ROUNDING = 4 * _EPSILON
_FRAGILE = 200 * _EPSILON


class Dependence(NamedTuple):
    """Columns that span the centred sample, and for each other one a v with v′x constant."""

    kept: list[int]
    relations: Floats  # (q, q − rank)

    def offsets(self, x: Floats, shift: Floats) -> Floats:
        """v′(x − shift) for each relation; 0 where that is within the rounding of x and shift."""
        offsets = accurate_product(x, shift, self.relations).mean(axis=0)
        size = (_root_mean_square(x) + np.abs(shift)) @ np.abs(self.relations)
        # A constant column has no rounding to hide behind: it equals its shift or it does not.
        blurred = np.count_nonzero(self.relations, axis=0) > 1
        return np.where(blurred & (np.abs(offsets) <= _ROUNDING * size), 0.0, offsets)


def exponents(x: Floats) -> np.ndarray:
    """Powers of two that bring each column's largest entry to between ½ and 1."""
    return np.frexp(np.abs(x).max(axis=0))[1]


def dependence(x: Floats) -> Dependence:
    """Find the columns of `x`, scaled to order one, that are affine in earlier ones.

    A relation counts if it holds to within the rounding of the entries, as it does between
    degrees Celsius and Fahrenheit: what is left then is not data.
    """
    q, centred = x.shape[1], _centred(x - x[0])
    norms = np.linalg.norm(centred, axis=0)
    if len(x) > q:
        unexplained = np.abs(_triangle(centred).diagonal())
        if np.all(unexplained > _CLEARLY_INDEPENDENT * norms):
            return Dependence(list(range(q)), np.empty((q, 0)))
    kept: list[int] = []
    relations, sizes = [], _root_mean_square(x)
    # Orthonormal columns that span the kept ones, and the same as combinations of x's columns.
    basis, combinations = np.empty((len(x), 0)), np.empty((q, 0))
    for j in range(q):
        relation, residual = np.eye(q)[j], centred[:, j]
        for _ in range(2):
            relation = relation - combinations @ (basis.T @ residual)
            residual = _centred(accurate_product(x, x[0], relation[:, None]))[:, 0]
        length, noise = np.linalg.norm(residual), np.sqrt(len(x)) * (sizes @ np.abs(relation))
        near = length <= _CLEARLY_INDEPENDENT * norms[j]
        if near and length <= _ROUNDING * noise:
            relations.append(relation)
            continue
        if near and length <= _FRAGILE * noise:
            warn(
                f"column {j} follows from the others but for its last two or three digits, and "
                "the result rests on those; drop the column if they are only rounding"
            )
        kept.append(j)
        basis = np.column_stack([basis, residual / length])
        combinations = np.column_stack([combinations, relation / length])
    return Dependence(kept, np.array(relations).reshape(-1, q).T)


def orthonormaliser(rows: Floats, weights: Floats) -> Floats:
    """An upper triangular T under which the weighted rows have nearly unit second moments."""
    triangle = _triangle(rows * np.sqrt(weights / weights.sum())[:, None])
    diagonal, floor = triangle.diagonal().copy(), _EPSILON * np.abs(triangle).max(axis=0)
    np.fill_diagonal(triangle, np.where(np.abs(diagonal) > floor, diagonal, floor))
    return np.asarray(np.linalg.inv(triangle), float)


def principal_axes(transform: Floats, powers: np.ndarray) -> Floats:
    """The rotation from whitened coordinates to the covariance's eigenvectors in the user's units.

    `transform` whitens columns that were divided by 2**`powers`. Jacobi's method finds the small
    axes accurately, however the columns' scales differ.
    """
    from scipy.linalg.lapack import dgejsv

    # Beyond this gap between two scales, widening it turns no axis by a visible amount.
    order, gap = np.argsort(powers), min(120, 900 // len(powers) + 1)
    gaps = np.diff(powers[order], prepend=powers.min())
    if gaps.sum() > 900:
        gaps = np.minimum(gaps, gap)
    narrowed = np.cumsum(gaps)[np.argsort(order)]
    root = np.ldexp(np.linalg.inv(transform), narrowed - narrowed.max() // 2)
    return dgejsv(root, joba=2, jobu=0, jobv=0, jobr=0)[1]


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _centred(x: Floats) -> Floats:
    return x - x.mean(axis=0)


def _root_mean_square(x: Floats) -> Floats:
    return np.sqrt(np.mean(x * x, axis=0))
