"""Matrices T of balls with T′ST = I, for a covariance matrix S of full rank."""

from collections.abc import Iterator

import numpy as np
from flint import acb_mat, arb, arb_poly, fmpq

from ael._precise.matrices import ball_matrix, balls, exact_matrix, product
from ael._precise.numbers import Objects
from ael._precise.precision import Imprecise


def triangular_whitener(covariance: Objects) -> Objects:
    """Gram–Schmidt, for what does not depend on the axes. It needs S to be positive definite."""
    left, transform = balls(covariance), balls(np.eye(len(covariance), dtype=object))
    for j in range(len(left)):
        if not left[j, j] > 0:
            raise Imprecise
        ratios = left[j, j + 1 :] / left[j, j]
        left[j + 1 :, j + 1 :] -= np.outer(left[j + 1 :, j], ratios)
        transform[:, j + 1 :] -= np.outer(transform[:, j], ratios)
        transform[:, j] *= left[j, j].rsqrt()
    return transform


def principal_whitener(covariance: Objects) -> Objects:
    """Along the eigenvectors of S, which holds rationals or, if no eigenvalues tie, balls."""
    spectrum, matrix = _spectrum(covariance), balls(covariance)
    powers = [balls(np.eye(len(matrix), dtype=object))]
    for _ in spectrum[1:]:
        powers.append(product(powers[-1], matrix))
    stacked = np.stack([power.ravel() for power in powers])
    axes = []
    for k, (value, multiplicity) in enumerate(spectrum):
        # The polynomial that is 1 at this eigenvalue and 0 at the rest projects on its space.
        others = arb_poly.from_roots([other for j, (other, _) in enumerate(spectrum) if j != k])
        coefficients = np.array([others.coeffs()], dtype=object) / others(value)
        projector = product(coefficients, stacked).reshape(matrix.shape)
        axes += [axis * value.rsqrt() for axis in _basis(projector, multiplicity)]
    return np.column_stack(axes)


def _spectrum(covariance: Objects) -> list[tuple[arb, int]]:
    """Each distinct eigenvalue, with its multiplicity."""
    if isinstance(covariance[0, 0], fmpq):
        roots = exact_matrix(covariance).charpoly().complex_roots()
        return [(root.real, multiplicity) for root, multiplicity in roots]
    try:
        return [(root.real, 1) for root in acb_mat(ball_matrix(covariance)).eig()]
    except ValueError:
        raise Imprecise from None


def _basis(projector: Objects, rank: int) -> Iterator[Objects]:
    """Gram–Schmidt on the projections of the columns' own axes, passing over short ones."""
    # The diagonal sums to the rank, so some entry is above this; no algebraic number equals it.
    enough = 1 / (arb.pi() * len(projector))
    for _ in range(rank):
        j = next((j for j, x in enumerate(projector.diagonal()) if not x < enough), None)
        if j is None or not projector[j, j] > enough:
            raise Imprecise
        axis = projector[j] * projector[j, j].rsqrt()
        projector = projector - np.outer(axis, axis)
        yield axis
