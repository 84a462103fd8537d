"""Moments of one observation: Bessel's lower bound on b, and the normal law."""

from typing import Any, NamedTuple

import sympy

from ael_symbolic._algebra import (
    Factor,
    Polynomial,
    constant,
    delta,
    invariants,
    product,
    rename,
    replace,
    scalar,
    tensor,
    to_sympy,
    total,
)
from ael_symbolic._asymptotics.notation import INDEXED, Indices
from ael_symbolic._theory.derivation import derivation


def observation_mean(polynomial: Polynomial) -> Polynomial:
    """The expectation of a polynomial in the whitened observation, the vector ``Y``."""
    terms = []
    for coefficient, scalars, factors in polynomial.terms():
        indices = tuple(f.indices[0] for f in factors if f.name == "Y")
        marked = [f for f in factors if f.name != "Y"]
        marked += [Factor("mean", (indices,))] if indices else []
        terms.append(product(marked, scalars) * coefficient)
    return replace(total(terms), lambda f: INDEXED.moment(f.indices) if f.name == "mean" else None)


class Square(NamedTuple):
    """`weight` times E ‖`root`‖², which is `value`."""

    weight: Any
    root: Polynomial
    value: Polynomial


def positivity() -> tuple[Any, list[Square]]:
    """Write b as a function of q alone plus squares. The weights come out positive.

    The first two squares are Bessel's inequality: what is left of Y^r Y^s, and of its trace,
    after projection on the orthonormal functions 1 and Y^t. The third is the vector E ‖Y‖² Y.
    """
    outer, linear = tensor("Y", "r") * tensor("Y", "s"), tensor("Y", "t")
    residual = outer - observation_mean(outer) - observation_mean(outer * linear) * linear
    skewness = observation_mean(tensor("Y", "s") ** 2 * tensor("Y", "r"))
    roots = [residual, rename(residual, {"s": "r"}), skewness]
    values = [observation_mean(root * root) for root in roots]

    factor = derivation(None).bartlett_factor
    weights = sympy.symbols(f"w:{len(roots)}")
    rest = to_sympy(factor) - sum(w * to_sympy(v) for w, v in zip(weights, values, strict=True))
    rest = sympy.expand(rest)
    equations = [rest.coeff(sympy.Symbol(name)) for name in invariants(factor, *values)]
    (solution,) = sympy.solve(equations, weights, dict=True)
    squares = [Square(solution[w], r, v) for w, r, v in zip(weights, roots, values, strict=True)]
    return sympy.factor(rest.subs(solution)), squares


def at_normal(polynomial: Polynomial) -> Polynomial:
    """Put in the moments of the q-variate normal law, for a symbolic q."""
    return replace(polynomial, lambda f: _pairings(f.indices) if f.name == "alpha" else None)


def _pairings(indices: Indices) -> Polynomial:
    """Isserlis' theorem."""
    if not indices:
        return constant(1)
    return total(
        delta(indices[0], indices[k]) * _pairings(indices[1:k] + indices[k + 1 :])
        for k in range(1, len(indices))
    )


def normal_tuning() -> tuple[Polynomial, Polynomial]:
    """The u and v for which the level b̂/2 + u/n + v ḡ′S⁻¹ḡ has no n⁻² error for normal data."""
    mixture = derivation(None).mixture("ael", 2, estimated=True, fading=True)
    u, v, q = sympy.symbols("u v q")
    (solution,) = sympy.solve([to_sympy(at_normal(h)) for h in mixture.values()], [u, v], dict=True)
    offset, slope = (
        total(scalar("q") ** k * c for (k,), c in sympy.Poly(solution[unknown], q).terms())
        for unknown in (u, v)
    )
    return offset, slope
