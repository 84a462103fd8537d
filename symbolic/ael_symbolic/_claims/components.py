"""Formulas in one fixed dimension, component by component."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from ael_symbolic._algebra import Polynomial, constant, scalar
from ael_symbolic._claims import quantities
from ael_symbolic._claims.interpreter import Binding, Slot, World
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.table import Position, Table
from ael_symbolic._parsing import Name

_RANKS = {"z": 1, "delta": 2}


class ComponentWorld(World):
    """Y has uncorrelated components, with the standard deviations that `scale` gives."""

    dimension: int

    def __init__(self, dimension: int, root: Root, *, scalar: bool = False) -> None:
        super().__init__(dimension, scalar=scalar)
        self.root = root

    @abstractmethod
    def cell(self, value: Fraction) -> Any:
        """A rational number in the ring of the cells."""

    @abstractmethod
    def symbol(self, name: str) -> Any:
        """n, a, or any constant."""

    @abstractmethod
    def entry(self, head: str, position: Position) -> Any:
        """A component of alpha, A or z, in the units of Y. The position is sorted."""

    @abstractmethod
    def scale(self, component: int) -> Any: ...

    @abstractmethod
    def raised(self, cell: Any, exponent: Fraction) -> Any: ...

    def number(self, value: Fraction) -> Table:
        return Table.of(self.cell(value))

    def constant(self, name: str) -> Table:
        return Table.of(self.symbol(name))

    def power(self, base: Table, exponent: Fraction) -> Table:
        if exponent > 0 and exponent.denominator == 1:
            return super().power(base, exponent)
        return Table.of(self.raised(base.value, exponent))

    def name(self, node: Name, binding: Binding) -> Table:
        if node.head in ("alpha", "A") or node.key in _RANKS:
            rank = _RANKS.get(node.key) or len(quantities.moment_letters(node))
            slots = self.slots(node, binding, rank)
            self._spend(self.dimension ** len({s for s in slots if isinstance(s, str)}))
            return Table.build(slots, self.dimension, partial(self.in_units, node.head))
        if node.key in ("n", "a", "q"):
            self.slots(node, binding, 0)
            return Table.of(self._scalar(node.key))
        derived_rank = quantities.rank(node)
        if derived_rank is None:
            raise ValueError(quantities.unknown(node.key))
        value = self.derived(node, derived_rank)
        if node.head == "lambda":  # the only one that has units: those of 1 / Y
            cells = value.cells.items()
            value = Table(value.indices, {at: x / self.scale(at[0]) for at, x in cells})
        return self.placed(value, self.slots(node, binding, derived_rank))

    def derived(self, node: Name, rank: int) -> Table:
        """A derived quantity, along the indices r, s, ..."""
        polynomial = quantities.derived(node, 1 if self.dimension == 1 else None, self.root)
        if self.dimension == 1 or not polynomial:
            value = self.expand(polynomial).value
            return Table.build(quantities.FREE[:rank], self.dimension, lambda _: value)
        return self.expand(polynomial)

    def placed(self, table: Table, slots: tuple[Slot, ...]) -> Table:
        """The same tensor with other indices."""
        return Table.build(slots, self.dimension, table.cells.__getitem__)

    def in_units(self, head: str, position: Position) -> Any:
        if head == "delta":
            return self.cell(Fraction(position[0] == position[1]))
        if head != "alpha" or len(position) > 2:
            return self.entry(head, tuple(sorted(position)))
        if len(position) == 2 and position[0] == position[1]:
            return self.scale(position[0]) ** 2
        return self.cell(Fraction(0))

    def standardised(self, head: str, position: Position) -> Any:
        value = self.in_units(head, position)
        for component in position if head in ("alpha", "A") else ():
            value = value / self.scale(component)
        return value

    def expand(self, polynomial: Polynomial, binding: Mapping[str, int] | None = None) -> Table:
        """The components of a polynomial of the theory, whose moments are standardised."""
        terms, bound = [], binding or {}
        for coefficient, scalars, factors in polynomial.terms():
            weight = self.cell(coefficient)
            for name, power in scalars.items():
                weight = weight * self.raised(self._scalar(name), Fraction(power))
            tables = [
                Table.build(
                    [bound.get(index, index) for index in factor.indices],
                    self.dimension,
                    partial(self.standardised, factor.name),
                )
                for factor in sorted(factors, key=lambda factor: -len(factor.indices))
            ]
            terms.append(self._contracted(tables) * Table.of(weight))
        return self.add(terms)

    def _contracted(self, tables: list[Table]) -> Table:
        """The product, always taking next the factor that leaves the fewest indices."""
        result = self.number(Fraction(1))
        while tables:
            sizes = [len(set(result.indices) ^ set(table.indices)) for table in tables]
            result = self.multiply(result, tables.pop(sizes.index(min(sizes))))
        return result

    def _scalar(self, name: str) -> Any:
        head, _, order = name.partition("_")
        if head in ("alpha", "A", "z"):
            return self.standardised(head, (0,) * int(order or 1))
        return self.cell(Fraction(self.dimension)) if name == "q" else self.symbol(name)


def component_name(head: str, position: Position, dimension: int) -> str:
    """``alpha_3`` for q = 1; otherwise ``alpha_(112)`` for the component α^{112}."""
    if dimension == 1:
        return head if head == "z" else f"{head}_{len(position)}"
    return f"{head}_({''.join(str(k + 1) for k in position)})"


class SymbolicComponents(ComponentWorld):
    """Every component is a symbol. The variances are too, unless `standard`."""

    budget: float = 200_000

    def __init__(self, dimension: int, root: Root, *, standard: bool, scalar: bool = False) -> None:
        super().__init__(dimension, root, scalar=scalar)
        self._standard = standard

    def cell(self, value: Fraction) -> Polynomial:
        return constant(value)

    def symbol(self, name: str) -> Polynomial:
        return scalar(name)

    def entry(self, head: str, position: Position) -> Polynomial:
        return scalar(component_name(head, position, self.dimension))

    def scale(self, component: int) -> Polynomial:
        if self._standard:
            return constant(1)
        return self.entry("alpha", (component, component)) ** Fraction(1, 2)

    def raised(self, cell: Polynomial, exponent: Fraction) -> Polynomial:
        return quantities.polynomial_power(cell, exponent)
