"""Decide an equation for a derived quantity, in the notation that it is written in."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

from ael_symbolic._algebra import Polynomial, constant
from ael_symbolic._claims import quantities
from ael_symbolic._claims.components import SymbolicComponents
from ael_symbolic._claims.indexed import IndexedWorld
from ael_symbolic._parsing import (
    Call,
    Equation,
    FormulaError,
    Name,
    Node,
    Summation,
    free_indices,
    walk,
)

_EXPLICIT_DIMENSIONS = (1, 2, 3, 4)


class Reading:
    """An equation, and the notation that it turns out to be in."""

    def __init__(self, equation: Equation, terms: int | None) -> None:
        self.equation, self.terms = equation, terms
        left = self.equation.left
        if not isinstance(left, Name) or quantities.rank(left) is None:
            raise FormulaError(f"the left side must be one of a, {quantities.NAMES}", left.at)
        self.name = left
        self._nodes = [left, *walk(self.equation.right)]
        self._names = [node for node in self._nodes if isinstance(node, Name)]
        for name in self._names:
            if not quantities.is_known(name):
                raise FormulaError(quantities.unknown(name.key), name.at)
        for name in self._names:
            if name.head in ("alpha", "A") and name.label and not self.scalar:
                raise FormulaError(
                    f"{name.key} is for q = 1, but indices or q make this a formula for any q; "
                    f"write {name.head} with indices",
                    name.at,
                )
        if quantities.rank(left) == 1 and not left.indices and not self.scalar:
            raise FormulaError(f"a formula for any q needs an index on {left.key}", left.at)
        free_indices(left, self.equation.right)

    @cached_property
    def explicit(self) -> bool:
        """Whether it has summation signs."""
        return any(isinstance(node, Summation) for node in self._nodes)

    @cached_property
    def scalar(self) -> bool:
        transposes = any(isinstance(node, Call) and node.function == "T" for node in self._nodes)
        general = any(name.indices or name.key == "q" for name in self._names)
        return not (general or transposes or self.explicit)

    @cached_property
    def standard(self) -> bool:
        """Whether the variances are 1. A formula that writes α_2, or Σ with α^{rr}, frees them."""
        return not any(
            name.key == "alpha_2"
            or (self.explicit and name.key == "alpha" and len(name.indices) == 2)
            for name in self._names
        )

    def difference(self) -> tuple[Polynomial, str]:
        """The right side minus the left, and the scope of that result."""
        excess = self.equation.excess
        if self.standard and not self.explicit:
            difference = IndexedWorld(1 if self.scalar else None, self.terms).evaluate(excess)
            general = not self.scalar or (not difference and self._holds_for_vectors(excess))
            return difference, "any q" if general else "q = 1"
        units = "" if self.standard else ", any variance"
        for dimension in (1,) if self.scalar else _EXPLICIT_DIMENSIONS:
            table = self._components(dimension).evaluate(excess)
            for position, cell in table.cells.items():
                if cell:
                    at = [f", {i} = {k + 1}" for i, k in zip(table.indices, position, strict=True)]
                    return cell, f"q = {dimension}{''.join(at)}{units}"
        return constant(0), ("q = 1" if self.scalar else f"q = 1 to {dimension}") + units

    def _holds_for_vectors(self, excess: Node) -> bool:
        """Whether a formula without indices, such as R3a = R3 - a/n R1, is true for any q."""
        if not any(name.head in ("alpha", "A") for name in self._names):
            with suppress(FormulaError):
                return not IndexedWorld(None, self.terms).evaluate(excess)
        return False

    def derived(self) -> Polynomial:
        """The value of the left side. For any q it is in standardised moments."""
        if self.scalar:
            return self._components(1).evaluate(self.name).value
        return IndexedWorld(None, self.terms).evaluate(self.name)

    def _components(self, dimension: int) -> SymbolicComponents:
        return SymbolicComponents(dimension, self.terms, standard=self.standard, scalar=self.scalar)
