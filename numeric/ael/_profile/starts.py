"""Starts for a search of a plane. They are random, but the same in every run."""

from functools import lru_cache

import numpy as np

from ael._arrays import Floats
from ael._profile.fitted import Fitted
from ael._profile.plane import Plane

_RADII = (1, 4, 16)
_DRAWS_PER_START = 5
_SPREADS = 4  # Log-weights have the standard deviations 1 to this.


def around(theta: Floats, axes: Floats, count: int) -> Floats:
    """Pairs of starts on either side of θ, in ever wider rings."""
    return theta + _rings(axes.shape[1])[: count // 2 * 2] @ axes.T


@lru_cache(maxsize=64)
def _rings(size: int) -> Floats:
    ways = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    return np.array([side * radius * way for radius in _RADII for way in ways for side in (1, -1)])


def reweighted(fitted: Fitted, centre: Floats, plane: Plane, rhs: Floats, count: int) -> Floats:
    """Estimates under random heavy weights: those nearest to the plane, and some others.

    Each local minimum leans on its own few rows, and such an estimate is inside the hull.
    """
    draws = count * _DRAWS_PER_START
    found = centre + fitted.once(("reweighted", draws), lambda: _changes(fitted, draws))
    others, found = found[: count // 2], found[count // 2 :]
    distances = np.linalg.norm((rhs - found @ plane.lhs.T) @ plane.gauge.T, axis=1)
    return np.vstack([found[np.argsort(distances)[: count - len(others)]], others])


def _changes(fitted: Fitted, draws: int) -> Floats:
    """One Gauss-Newton step from the estimate, under each draw of weights."""
    equations, local, whitener = (
        fitted.equations,
        fitted.linearisation,
        fitted.whitener,
    )
    g, derivatives = equations.values(local.theta) @ whitener, equations.derivatives(local.theta)
    rng, slopes, means = np.random.default_rng(0), [], []
    for draw in range(draws):
        weights = fitted.units.shares * np.exp((1 + draw % _SPREADS) * rng.standard_normal(len(g)))
        slopes.append(derivatives.mean(weights))
        means.append(weights.dot(g))
    steps = np.linalg.pinv(whitener.T @ np.array(slopes) @ local.basis) @ np.array(means)[..., None]
    return -steps[..., 0] @ local.basis.T
