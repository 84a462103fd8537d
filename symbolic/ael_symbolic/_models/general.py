"""E inf R_n for any model: `stationary` with η = (λ, θ) and ℓ = ρ(h), h = λ′g(x; θ).

The equations are recombined into e, whose mean does not move with θ, and t, uncorrelated with e,
whose mean has the identity for its derivative. In the result ``h`` is the expectation of a product
with one factor for each group of indices: a component of e or t, differentiated by the group's
other indices. Each index is tied to another by a link, which also gives its kind: ``P``, the
inverse covariance of e, joins two e's; ``Omega``, the covariance of t, joins two θ's; and ``I``,
the identity, joins a t to a θ. There are k = q − p of the e's and p of the t's.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from itertools import product as choices
from math import prod

import sympy

from ael_symbolic._algebra import (
    Factor,
    Polynomial,
    constant,
    product,
    replace,
    scalar,
    tensor,
    total,
)
from ael_symbolic._asymptotics.expectation import set_partitions
from ael_symbolic._models.stationary import expected_root, expected_value
from ael_symbolic._theory.divergence import rho_derivative

E, T, THETA = "e", "t", "θ"
Groups = tuple[tuple[str, ...], ...]

# The expected second derivative of ℓ is −E gg′ in λ, and E ∂g/∂θ between λ and θ. These are its
# blocks in the order (e, t, θ), in units where both covariances are 1, and those of its inverse.
_HESSIAN = sympy.Matrix([[-1, 0, 0], [0, -1, 1], [0, 1, 0]])
INVERSE_BLOCKS = {
    kinds: int(block)
    for kinds, block in zip(choices((E, T, THETA), repeat=2), _HESSIAN.inv(), strict=True)
    if block
}
LINKS = {"P": (E, E), "Omega": (THETA, THETA), "I": (T, THETA)}


def _h(groups: Groups) -> Polynomial:
    if len(groups) == 1 and len(groups[0]) == 1:
        return constant(0)  # E g = 0
    return product([Factor("h", groups, len(groups) > 1)]) if groups else constant(1)


def _raw_moment(derivatives: Groups) -> Polynomial:
    """The expectation of a product of derivatives of ρ(h), by Faà di Bruno's formula."""
    terms = []
    for partitions in choices(*(set_partitions(len(indices)) for indices in derivatives)):
        weight = prod((rho_derivative(len(blocks)) for blocks in partitions), start=constant(1))
        pairs = zip(derivatives, partitions, strict=True)
        groups = [tuple(indices[k] for k in block) for indices, blocks in pairs for block in blocks]
        terms.append(_h(tuple(groups)) * weight)
    return total(terms)


def _in_moments_of_h(factor: Factor) -> Polynomial | None:
    if factor.name != "C":
        return _raw_moment(factor.groups) if factor.name == "K" else None
    return total(
        _raw_moment(tuple(group for group in factor.groups if group not in means))
        * prod(-_raw_moment((group,)) for group in means)
        for count in range(len(factor.groups) + 1)
        for means in combinations(factor.groups, count)
    )


def _by_blocks(factors: list[Factor]) -> Iterator[Polynomial]:
    """Take each M block by block. As h is linear in λ, a group needs just one e or t."""
    inverses = [factor.indices for factor in factors if factor.name == "M"]
    moments = [factor for factor in factors if factor.name == "h"]
    groups = [group for moment in moments for group in moment.groups]
    tested = [factor for factor in factors if factor.name == "c"]
    for blocks in choices(INVERSE_BLOCKS, repeat=len(inverses)):
        kinds = dict(zip(sum(inverses, ()), sum(blocks, ()), strict=True))
        if any(kinds[factor.indices[0]] != THETA for factor in tested):
            continue
        if all(sum(kinds[index] != THETA for index in group) == 1 for group in groups):
            sign = prod(INVERSE_BLOCKS[block] for block in blocks)
            yield _linked(moments + tested, inverses, kinds) * sign


def _linked(
    moments: list[Factor], pairs: list[tuple[str, ...]], kinds: dict[str, str]
) -> Polynomial:
    """Use up the moments with two indices, which the choice of e and t has fixed."""
    partner = {a: b for pair in pairs for a, b in (pair, pair[::-1])}
    loops, kept = constant(1), []
    for moment in moments:
        if len(moment.indices) != 2:
            kept.append(moment)
            continue
        a, b = moment.indices
        if (kinds[a] == E) != (kinds[b] == E):
            return constant(0)
        beyond_a, beyond_b = partner.pop(a), partner.pop(b)
        if beyond_a == b:
            loops *= scalar("k" if kinds[a] == E else "p")
        else:
            partner[beyond_a], partner[beyond_b] = beyond_b, beyond_a
    names = {ends: name for name, ends in LINKS.items()}
    for a, b in partner.items():
        if kinds[a] == kinds[b] and a < b:
            kept.append(Factor(names[kinds[a], kinds[b]], ((a, b),)))
        elif (kinds[a], kinds[b]) == LINKS["I"]:
            kept.append(Factor("I", ((a,), (b,))))
    return loops * product(kept)


def _in_equations(polynomial: Polynomial) -> Polynomial:
    return total(
        total(_by_blocks(factors)) * coefficient
        for coefficient, _, factors in replace(polynomial, _in_moments_of_h).terms()
    )


@cache
def expected_infimum(power: int) -> Polynomial:
    """The coefficient of n^-power in E inf R_n: k for power 0, and B for power 1."""
    return _in_equations(expected_value(power))


@cache
def root_mean() -> Polynomial:
    """The coefficient of n^(-1/2) in the mean of the signed root for c′θ, with c a unit vector."""
    return _in_equations(expected_root())


def kinds_of(factors: list[Factor]) -> dict[str, str]:
    """Whether each index of a term belongs to an e, a t or a θ."""
    links = [factor for factor in factors if factor.name in LINKS]
    return {i: kind for f in links for i, kind in zip(f.indices, LINKS[f.name], strict=True)}


def _without(kind: str) -> Polynomial:
    return total(
        product(factors, scalars) * coefficient
        for coefficient, scalars, factors in expected_infimum(1).terms()
        if kind not in kinds_of(factors).values()
    )


def simple_null() -> Polynomial:
    """B with no free parameter, in the paper's notation. It is to be q times the paper's b."""

    def standardised(factor: Factor) -> Polynomial:
        return product([Factor("alpha" if factor.name == "h" else "delta", (factor.indices,))])

    return replace(_without(THETA), standardised)


def just_identified() -> Polynomial:
    """B with as many parameters as equations. It is to be zero, as inf R_n is."""
    return _without(E)


def adjustment_effect(profiled: bool) -> Polynomial:
    """What a pseudo-observation at the level a adds to inf R_n, or to R_n(θ₀), at order 1/n.

    It adds 2 ρ(−a λ′ḡ(θ)) to a function that was stationary, so the first-order λ and θ are
    enough. The tensors ``e`` and ``t`` are the standardised sample means at θ₀.
    """
    means = {E: tensor(E, "r"), T: tensor(T, "r"), THETA: constant(0)}
    inverse = INVERSE_BLOCKS if profiled else {(E, E): -1, (T, T): -1}
    point = {
        kind: -total(means[other] * inverse.get((kind, other), 0) for other in means)
        for kind in means
    }
    return -2 * scalar("a") * (point[E] * means[E] + point[T] * (means[T] + point[THETA]))
