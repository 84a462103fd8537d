"""Formulas as canonical polynomials, which decides them in every dimension at once."""

from __future__ import annotations

from fractions import Fraction

from ael_symbolic._algebra import Polynomial, constant, rename, scalar, total
from ael_symbolic._claims import quantities
from ael_symbolic._claims.interpreter import Binding, World
from ael_symbolic._claims.quantities import Root
from ael_symbolic._parsing import Name
from ael_symbolic._theory import derivation

_RANKS = {"z": 1, "delta": 2}


class IndexedWorld(World):
    """Standardised moments under the summation convention, for any q or as scalars for q = 1."""

    budget: float = 30_000

    def __init__(self, dimension: int | None, root: Root) -> None:
        super().__init__(dimension, scalar=dimension == 1)
        self.root = root
        self.notation = derivation(dimension).notation

    def number(self, value: Fraction) -> Polynomial:
        return constant(value)

    def constant(self, name: str) -> Polynomial:
        return scalar(name)

    def add(self, values: list[Polynomial]) -> Polynomial:
        return total(values)

    def power(self, base: Polynomial, exponent: Fraction) -> Polynomial:
        if exponent > 0 and exponent.denominator == 1:
            return super().power(base, exponent)
        return quantities.polynomial_power(base, exponent)

    def letters(self, node: Name, rank: int) -> list[str]:
        return [str(slot) for slot in self.slots(node, {}, rank)]

    def name(self, node: Name, binding: Binding) -> Polynomial:
        if node.head in ("alpha", "A"):
            letters = quantities.moment_letters(node)
            if node.label and not self.scalar:
                raise ValueError(f"{node.key} is scalar notation, but this formula is for any q")
            if node.head == "alpha":
                return self.notation.moment(letters)
            return self.notation.tensor("A", letters)
        if node.key in _RANKS:
            return self.notation.tensor(node.key, self.letters(node, _RANKS[node.key]))
        if node.key in ("n", "a", "q"):
            self.letters(node, 0)
            return self.notation.dimension if node.key == "q" else scalar(node.key)
        rank = quantities.rank(node)
        if rank is None:
            raise ValueError(quantities.unknown(node.key))
        names = dict(zip(quantities.FREE, self.letters(node, rank), strict=False))
        return rename(quantities.derived(node, self.dimension, self.root), names)
