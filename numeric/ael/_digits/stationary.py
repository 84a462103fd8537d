"""From the float64 search's θ to balls that are proved to hold a strict local minimum of R."""

from typing import NamedTuple

import numpy as np
from flint import arb

from ael._arrays import Floats
from ael._digits.likelihood import Expansion, Likelihood
from ael._errors import ConvergenceError
from ael._precise.axes import triangular_whitener
from ael._precise.matrices import balls, exact_matrix, inverse, midpoints, product, to_array
from ael._precise.numbers import Objects
from ael._precise.roots import enclose_root


class Plane(NamedTuple):
    """The θ = origin + basis @ t, where t is θ[free]. Both arrays are exact."""

    origin: Objects
    basis: Objects
    free: list[int]

    @classmethod
    def whole(cls, p: int) -> "Plane":
        return cls(np.zeros(p, object), np.eye(p, dtype=object), list(range(p)))

    @classmethod
    def of(cls, lhs: Objects, rhs: Objects, sizes: Floats) -> "Plane":
        """lhs @ θ = rhs. It is solved for the parameters whose terms are largest at `sizes`."""
        order = np.argsort(-midpoints(balls(abs(lhs).max(axis=0)) * sizes.astype(object)))
        echelon = to_array(exact_matrix(np.column_stack([lhs[:, order], rhs])).rref()[0])
        bound = [int(order[np.flatnonzero(row)[0]]) for row in echelon]
        origin, basis, _ = cls.whole(len(order))
        origin[bound], basis[bound] = echelon[:, -1], -echelon[:, np.argsort(order)]
        free = [j for j in range(len(order)) if j not in bound]
        return cls(origin, basis[:, free], free)

    def at(self, t: Objects) -> Objects:
        return balls(self.origin) + (balls(self.basis) @ t if self.free else 0)


def root(likelihood: Likelihood, start: Floats) -> Objects:
    """The θ at which ḡ = 0, for as many equations as parameters."""
    shares = likelihood.shares

    def system(theta: Objects) -> tuple[Objects, Objects]:
        jacobian = likelihood.equations.derivatives(theta).mean(shares)
        return shares @ likelihood.values(theta), jacobian

    return enclose_root(system, balls(start.astype(object)))


def minimum(likelihood: Likelihood, plane: Plane, start: Floats) -> Objects:
    """The minimum in the plane next to `start`."""
    t, q = balls(start.astype(object))[plane.free], likelihood.equations.q
    if not plane.free:
        likelihood.trim_at(plane.at(t))
        return plane.at(t)
    lift = _lift(q, plane)

    def system(point: Objects) -> tuple[Objects, Objects]:
        _, gradient, hessian = _expand(likelihood, point[:q], plane.at(point[q:]))
        return gradient @ lift, product(lift.T, product(hessian, lift))

    point = enclose_root(system, np.concatenate([_multiplier(likelihood, plane.at(t)), t]))
    _require_minimum(likelihood, plane.at(point[q:]), system(point)[1])
    return plane.at(point[q:])


def limit(likelihood: Likelihood, row: Objects, target: arb, start: Floats) -> arb:
    """The row @ θ next to `start` at which R, least in the other directions, equals `target`."""
    theta, q = balls(start.astype(object)), likelihood.equations.q
    lift = _lift(q, Plane.of(row[None], np.zeros(1, object), abs(start)))

    def system(point: Objects) -> tuple[Objects, Objects]:
        value, gradient, hessian = _expand(likelihood, point[:q], point[q:])
        equations = np.append(
            gradient @ lift, value - likelihood.divergence.dual(target, likelihood.total) / 2
        )
        return equations, np.vstack([product(lift.T, hessian), gradient])

    point = enclose_root(system, np.concatenate([_multiplier(likelihood, theta), theta]))
    _require_minimum(likelihood, point[q:], product(system(point)[1][:-1], lift))
    return balls(row) @ point[q:]


def _lift(q: int, plane: Plane) -> Objects:
    """The map from a change of (λ, t) to that of (λ, θ)."""
    lift = balls(np.eye(q + len(plane.origin), q + len(plane.free), dtype=object))
    lift[q:, q:] = balls(plane.basis)
    return lift


def _multiplier(likelihood: Likelihood, theta: Objects) -> Objects:
    likelihood.trim_at(theta)
    found = likelihood.maximum(theta)
    if found is None:
        raise _lost()
    return midpoints(found.multiplier)


def _expand(likelihood: Likelihood, multiplier: Objects, theta: Objects) -> Expansion:
    found = likelihood.expand(multiplier, theta)
    if found is None:
        raise _lost()
    return found


def _require_minimum(likelihood: Likelihood, theta: Objects, hessian: Objects) -> None:
    """R's Hessian is what is left of L's once λ is eliminated."""
    q = likelihood.equations.q
    if len(hessian) > q:
        mixed = hessian[:q, q:]
        triangular_whitener(hessian[q:, q:] - mixed.T @ inverse(hessian[:q, :q]) @ mixed)
    if not likelihood.trims_the_longest(theta):
        raise ConvergenceError(
            "digits= cannot refine this result: it lies where trim changes the rows that it "
            "leaves out, and the statistic jumps; leave out digits or trim"
        )


def _lost() -> ConvergenceError:
    return ConvergenceError(
        "digits= cannot refine this result: the float64 solution is too near the edge of the hull "
        "to start from; leave digits out, or use an adjusted method"
    )
