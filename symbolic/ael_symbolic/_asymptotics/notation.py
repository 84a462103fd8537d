"""The two notations in which the theory is derived: plain scalars, and indices for any q.

The observation Y has mean zero and unit covariance. ``alpha`` is a moment of Y, and ``A`` is the
matching sample moment minus ``alpha``.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence

from ael_symbolic._algebra import (
    Factor,
    Polynomial,
    collect,
    constant,
    delta,
    gradient,
    product,
    scalar,
    tensor,
    total,
)
from ael_symbolic._algebra.monomial import DELTA, DIMENSION, Component, Monomial, canonical, flatten

Indices = tuple[str, ...]


class Notation(ABC):
    """What a derivation needs to know about how its quantities are written."""

    dimension: Polynomial

    @abstractmethod
    def tensor(self, name: str, indices: Sequence[str]) -> Polynomial:
        """A symmetric tensor."""

    def moment(self, indices: Sequence[str]) -> Polynomial:
        """A moment of Y."""
        if len(indices) > 2:
            return self.tensor("alpha", indices)
        return self.convert(delta(*indices)) if len(indices) == 2 else constant(not indices)

    @abstractmethod
    def convert(self, indexed: Polynomial) -> Polynomial:
        """Write a polynomial in index notation in this notation."""

    @abstractmethod
    def gradient(self, polynomial: Polynomial, index: str) -> Polynomial:
        """Differentiate with respect to the vector z."""

    @abstractmethod
    def divide_by_mean(self, polynomial: Polynomial) -> Polynomial:
        """Find a vector V^r with V^r A^r equal to the polynomial."""

    @abstractmethod
    def split(self, monomial: Monomial) -> tuple[Monomial, Monomial, int]:
        """The constant part of a monomial, its random part, and the number of A's in it."""

    @abstractmethod
    def means(self, random: Monomial) -> tuple[list[Indices], list[Factor]]:
        """The indices of each A in a random part, and the other tensors attached to them."""

    @abstractmethod
    def join(self, means: list[Indices], moments: list[Indices], others: list[Factor]) -> Monomial:
        """The product of A's, moments of order two or more, and other tensors."""


class _Indexed(Notation):
    dimension = scalar(DIMENSION)

    def tensor(self, name: str, indices: Sequence[str]) -> Polynomial:
        return tensor(name, indices)

    def convert(self, indexed: Polynomial) -> Polynomial:
        return indexed

    def gradient(self, polynomial: Polynomial, index: str) -> Polynomial:
        return gradient(polynomial, "z", index)

    def divide_by_mean(self, polynomial: Polynomial) -> Polynomial:
        """V is unique only up to a vector orthogonal to A, which rotates the signed root.

        The convention: in each term the free index goes, in equal shares, to every tensor that
        is contracted with a vector A. This gives R_2 and R_3 of DiCiccio, Hall & Romano (1991).
        """
        shares = []
        for coefficient, scalars, factors in polynomial.terms():
            vectors = {f.indices[0]: f for f in factors if f.name == "A" and len(f.indices) == 1}
            choices = []
            for k, factor in enumerate(factors):
                others = factors[:k] + factors[k + 1 :]
                attached = [i for i in factor.indices if i in vectors and vectors[i] in others]
                if attached:
                    others.remove(vectors[attached[0]])
                    choices.append(product([factor.renamed({attached[0]: "r"}), *others], scalars))
            shares.append(total(choices) * (coefficient / len(choices)))
        return total(shares)

    def split(self, monomial: Monomial) -> tuple[Monomial, Monomial, int]:
        components, powers = monomial
        fixed: list[Component] = []
        random: list[Component] = []
        degree = 0
        for component in components:
            count = [factor.name for factor in component].count("A")
            (random if count else fixed).append(component)
            degree += count
        return (tuple(fixed), powers), (tuple(random), ()), degree

    def means(self, random: Monomial) -> tuple[list[Indices], list[Factor]]:
        factors = flatten(random[0])
        return [f.indices for f in factors if f.name == "A"], [f for f in factors if f.name != "A"]

    def join(self, means: list[Indices], moments: list[Indices], others: list[Factor]) -> Monomial:
        return canonical(
            others
            + [Factor("A", (indices,)) for indices in means]
            + [Factor("alpha" if len(indices) > 2 else DELTA, (indices,)) for indices in moments]
        )


class _Scalar(Notation):
    """q = 1, where a tensor of rank k is the scalar ``name_k``."""

    dimension = constant(1)

    def tensor(self, name: str, indices: Sequence[str]) -> Polynomial:
        if name == DELTA:
            return constant(1)
        return scalar(name if name == "z" else f"{name}_{len(indices)}")

    def convert(self, indexed: Polynomial) -> Polynomial:
        terms = []
        for coefficient, scalars, factors in indexed.terms():
            term = product([], {**scalars, DIMENSION: 0}) * coefficient
            for factor in factors:
                term *= self.tensor(factor.name, factor.indices)
            terms.append(term)
        return total(terms)

    def gradient(self, polynomial: Polynomial, index: str) -> Polynomial:
        z = scalar("z")
        return total(c * k * z ** (k - 1) for k, c in collect(polynomial, "z").items())

    def divide_by_mean(self, polynomial: Polynomial) -> Polynomial:
        return polynomial / scalar("A_1")

    def split(self, monomial: Monomial) -> tuple[Monomial, Monomial, int]:
        random = tuple([item for item in monomial[1] if item[0].startswith("A_")])
        fixed = tuple([item for item in monomial[1] if item not in random])
        return ((), fixed), ((), random), int(sum([power for _, power in random]))

    def means(self, random: Monomial) -> tuple[list[Indices], list[Factor]]:
        return [("r",) * int(name[2:]) for name, k in random[1] for _ in range(int(k))], []

    def join(self, means: list[Indices], moments: list[Indices], others: list[Factor]) -> Monomial:
        names = [f"A_{len(indices)}" for indices in means]
        names += [f"alpha_{len(indices)}" for indices in moments if len(indices) > 2]
        return (), tuple(sorted(Counter(names).items()))


INDEXED: Notation = _Indexed()
SCALAR: Notation = _Scalar()
