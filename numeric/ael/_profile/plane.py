"""A linear hypothesis, as the plane of parameter values that meet it."""

from typing import NamedTuple

import numpy as np

from ael._arrays import Floats


class Plane(NamedTuple):
    """The values with lhs @ θ = rhs, for any rhs. Columns are one standard error long."""

    lhs: Floats
    across: Floats  # (p, k): the shortest ways to other such planes
    free: Floats  # (p, p − k): the ways within a plane
    gauge: Floats  # (k, k): from a change of lhs @ θ to the multiples of `across` that make it
    picked: list[int] | None  # the parameters that lhs picks, if that is all it does

    def onto(self, theta: Floats, rhs: Floats) -> Floats:
        """The plane's nearest point to θ, or to each row. Picked parameters are set exactly."""
        if self.picked is None or self.free.size:
            for _ in range(2):  # The second pass removes the rounding of the first.
                theta = theta + (rhs - theta.dot(self.lhs.T)).dot(self.gauge.T).dot(self.across.T)
        return theta if self.picked is None else self.pinned(theta, rhs)

    def pinned(self, theta: Floats, rhs: Floats) -> Floats:
        """A point of the plane that leaves other parameters alone, and so within their ranges."""
        if self.picked is None:
            return self.onto(theta, rhs)
        theta = theta.copy()
        theta[..., self.picked] = rhs
        return theta


def plane_of(lhs: Floats, basis: Floats) -> Plane:
    """`basis` is that of a `Linearisation`."""
    k, normals = len(lhs), lhs.dot(basis).T
    sizes = abs(normals).max(axis=0)
    if k == 1:  # One reflection does what QR would, in a fraction of its time.
        mirror = normals[:, 0] / sizes[0]
        length = np.copysign(np.sqrt(mirror.dot(mirror)), mirror[0])
        mirror[0] += length
        turned = basis - basis.dot(mirror)[:, None] * (mirror / (length * mirror[0]))
        gauge = (-1 / length / sizes)[None]
    else:
        turn, triangle = np.linalg.qr(normals / sizes, mode="complete")
        turned, gauge = basis.dot(turn), np.linalg.inv(triangle[:k]).T / sizes
    free, picked = np.ascontiguousarray(turned[:, k:]), None
    if np.count_nonzero(lhs) == k and (lhs.sum(axis=1) == 1).all():
        picked = lhs.argmax(axis=1).tolist()
        free[picked] = 0
    return Plane(lhs, turned[:, :k], free, gauge, picked)
