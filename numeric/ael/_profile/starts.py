"""Starts for a search of a plane. They are random, but the same in every run."""

from functools import lru_cache

import numpy as np

from ael._arrays import Floats
from ael._profile.fitted import Fitted
from ael._profile.plane import Plane

LEAST, _MOST = 5, 48
_WORK = 4e6  # starts times the entries of the Jacobian
_BLOCK = 2**17  # entries of the Jacobian that are formed at once
_RIDGE = 1e-14  # A draw that leans on too few rows must still give a step.
_RADII = (1, 4, 16)
_DRAWS_PER_START = 5
_SPREADS = 4  # Log-weights have the standard deviations 1 to this.


def most(fitted: Fitted) -> int:
    """As many starts as a model of this size can afford."""
    equations = fitted.equations
    return max(min(int(_WORK / (equations.n * equations.q * len(equations.names))), _MOST), LEAST)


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
    changes = fitted.once(("reweighted",), lambda: _changes(fitted))
    found = centre + changes[: count * _DRAWS_PER_START]
    others, found = found[: count // 2], found[count // 2 :]
    distances = np.linalg.norm((rhs - found @ plane.lhs.T) @ plane.gauge.T, axis=1)
    return np.vstack([found[np.argsort(distances)[: count - len(others)]], others])


def _changes(fitted: Fitted) -> Floats:
    """One Gauss-Newton step from the estimate, under each draw of weights."""
    equations, local, whitener = fitted.equations, fitted.linearisation, fitted.whitener
    g, derivatives = equations.values(local.theta) @ whitener, equations.derivatives(local.theta)
    draws, (n, q), p = most(fitted) * 3 // 5 * _DRAWS_PER_START, g.shape, len(local.theta)
    spreads, rng = 1 + np.arange(draws) % _SPREADS, np.random.default_rng(0)
    slopes, means, size = np.zeros((draws, q, p)), np.zeros((draws, q, 1)), 1 + _BLOCK // (q * p)
    for first in range(0, n, size):
        block = slice(first, first + size)
        shares = fitted.units.shares[block, None]
        weights = (shares * np.exp(spreads * rng.standard_normal((len(shares), draws)))).T
        slopes += np.tensordot(weights, derivatives.rows(block, whitener, local.basis), 1)
        means[..., 0] += weights @ g[block]
    squares = slopes.mT @ slopes
    ridge = _RIDGE * np.trace(squares, axis1=1, axis2=2)[:, None, None] * np.eye(p)
    return -np.linalg.solve(squares + ridge, slopes.mT @ means)[..., 0] @ local.basis.T
