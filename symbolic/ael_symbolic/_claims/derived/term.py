"""Decide an identity between terms of the theory, in the notation that it is written in."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

from ael_symbolic._algebra import Polynomial, constant, substitute, text
from ael_symbolic._claims import quantities
from ael_symbolic._claims.components import SymbolicComponents
from ael_symbolic._claims.derived.restricted import restricted
from ael_symbolic._claims.finding import Finding
from ael_symbolic._claims.indexed import IndexedWorld
from ael_symbolic._claims.reading import Statement
from ael_symbolic._parsing import (
    VECTOR,
    FormulaError,
    Name,
    Summation,
    calls_in,
    free_indices,
    names_in,
    walk,
)

_EXPLICIT_DIMENSIONS = (1, 2, 3, 4)


class Identity:
    """A statement in the setting "term", and the notation that it turns out to be in."""

    def __init__(self, statement: Statement) -> None:
        self.statement, self.equation, self.root = statement, statement.equation, statement.root
        left, excess = self.equation.left, self.equation.excess
        self._names = names_in(left, self.equation.right)
        self.explicit = any(isinstance(node, Summation) for node in walk(excess))
        general = any(name.indices or name.key == "q" for name in self._names)
        general |= bool(calls_in(excess)) or (statement.dimension or 1) > 1
        self.scalar = not (general or self.explicit)
        self.standard = not quantities.frees_variance(self.equation)
        for name in self._names:
            if name.head in ("alpha", "A") and name.label and not self.scalar:
                raise FormulaError(
                    f"{name.key} is for q = 1, but indices or q make this a formula for any q; "
                    f"write {name.head} with indices",
                    name.at,
                )
        is_vector = isinstance(left, Name) and quantities.rank(left) == 1 and not left.indices
        if is_vector and any(name.indices for name in names_in(statement.written.right)):
            raise FormulaError(
                f"a formula for any q needs an index on {self._names[0].key}", left.at
            )
        free_indices(statement.written.left, statement.written.right)

    def finding(self) -> Finding:
        difference, scope = self._difference()
        if difference == 0:
            return Finding(True, scope, "the sides are identical", constant(0))
        return Finding(False, scope, "the sides differ", difference, left=self.left_text())

    def _difference(self) -> tuple[Polynomial, str]:
        """The right side minus the left, and the scope of that result."""
        excess, dimension = self.equation.excess, self.statement.dimension
        if self.standard and not self.explicit:
            difference = IndexedWorld(1 if self.scalar else None, self.root).evaluate(excess)
            if dimension and not self.scalar:
                return restricted(difference, self.statement), f"q = {dimension}"
            general = not self.scalar or (not difference and self._holds_for_vectors())
            return difference, "any q" if general else "q = 1"
        if self.statement.sample.law:
            raise FormulaError("under a law, use the summation convention", self.equation.right.at)
        units = "" if self.standard else ", any variance"
        sizes = (1,) if self.scalar else (dimension,) if dimension else _EXPLICIT_DIMENSIONS
        for size in sizes:
            table = self._components(size).evaluate(excess)
            for position, cell in table.cells.items():
                if cell:
                    at = [f", {i} = {k + 1}" for i, k in zip(table.indices, position, strict=True)]
                    return cell, f"q = {size}{''.join(at)}{units}"
        return constant(0), f"q = {sizes[0]}" + f" to {size}" * bool(sizes[1:]) + units

    def _holds_for_vectors(self) -> bool:
        """Whether a formula without indices, such as R3a = R3 - a/n R1, is true for any q."""
        if not any(name.head in ("alpha", "A") for name in self._names):
            with suppress(FormulaError):
                return not IndexedWorld(None, self.root).evaluate(self.equation.excess)
        return False

    @cached_property
    def left(self) -> Polynomial:
        """The value of the left side. For any q it is in standardised moments."""
        if self.scalar:
            return self._components(1).evaluate(self.equation.left).value
        value = IndexedWorld(None, self.root).evaluate(self.equation.left)
        return substitute(value, {"q": q}) if (q := self.statement.dimension) else value

    def left_text(self) -> str:
        with suppress(FormulaError):  # summation signs have no value for any q
            value = self.left
            if self.statement.sample.law and not value.free:
                return str(restricted(value, self.statement))
            return "" if VECTOR in value.free else text(value)
        return ""

    def _components(self, dimension: int) -> SymbolicComponents:
        return SymbolicComponents(dimension, self.root, standard=self.standard, scalar=self.scalar)
