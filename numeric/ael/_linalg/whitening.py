"""Whiten a sample of any size, scale and rank, without losing digits."""

import math
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._linalg.error_free import accurate_product, exact_total
from ael._linalg.geometry import dependence, exponents, orthonormaliser, principal_axes

_PLAIN_CONDITION = 1e3  # Up to here an ordinary product keeps twelve digits.
_NEAR = 1e-5  # Closer to the mean than this, the direction of ḡ needs an exact sum.


class Whitened(NamedTuple):
    """Rows along the covariance's eigenvectors, of mean 0 and variance 1 under `probabilities`."""

    y: Floats
    probabilities: Floats
    distance: float
    direction: Floats  # of ḡ, in the coordinates of y; zeros if ḡ is zero or infinitely far


def whiten(x: Floats, weights: Floats | None, shift: Floats | None) -> Whitened:
    """Columns that follow from the others are left out. `distance` is that of `shift` from x̄."""
    weights = np.ones(len(x)) if weights is None else weights
    x, weights = x[weights > 0], weights[weights > 0]
    p = weights / weights.sum()
    powers = exponents(x)
    x = np.ldexp(x, -powers)
    found = dependence(x)
    with np.errstate(all="ignore"):
        shift = np.ldexp(np.zeros(len(powers)) if shift is None else shift, -powers)
        off_the_span = found.offsets(x, shift).any()
    x, shift, powers = x[:, found.kept], shift[found.kept], powers[found.kept]
    if not found.kept:
        return Whitened(x, p, math.inf if off_the_span else 0.0, np.zeros(0))

    rough = p @ x
    centred = x - rough
    transform = orthonormaliser(centred - p @ centred, p)
    plain = np.max(np.abs(centred).max(axis=0) @ np.abs(transform)) < _PLAIN_CONDITION
    y = centred @ transform if plain else accurate_product(x, rough, transform)
    rest = p @ y
    second = orthonormaliser(y - rest, p)
    turn = second @ principal_axes(transform @ second, powers)
    with np.errstate(all="ignore"):
        centre = (accurate_product(rough[None], shift, transform)[0] + rest) @ turn
        distance = float(centre @ centre)
    y = (y - rest) @ turn
    if off_the_span or not math.isfinite(distance):
        return Whitened(y, p, math.inf, np.zeros(len(centre)))
    if distance < _NEAR**2:
        high, low = exact_total(x, shift, np.ldexp(weights, -exponents(weights)))
        centre = accurate_product(high[None], -low, transform)[0] @ turn
    return Whitened(y, p, distance, np.ldexp(centre, -exponents(centre)))
