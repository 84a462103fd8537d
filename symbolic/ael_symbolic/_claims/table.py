"""A tensor written out cell by cell, over any ring."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

from ael_symbolic._claims.interpreter import Slot

Position = tuple[int, ...]


@dataclass(frozen=True)
class Table:
    """Cells by position, along indices in sorted order. Like indices are summed in a product."""

    indices: tuple[str, ...]
    cells: dict[Position, Any]

    @classmethod
    def of(cls, value: Any) -> Table:
        return cls((), {(): value})

    @classmethod
    def build(cls, slots: Sequence[Slot], size: int, entry: Callable[[Position], Any]) -> Table:
        """The tensor with these entries, traced over any index that stands twice."""
        letters = sorted({slot for slot in slots if isinstance(slot, str)})
        free = tuple(letter for letter in letters if slots.count(letter) == 1)

        def items() -> Iterable[tuple[Position, Any]]:
            for values in product(range(size), repeat=len(letters)):
                at = dict(zip(letters, values, strict=True))
                position = tuple(at[s] if isinstance(s, str) else s for s in slots)
                yield tuple(at[letter] for letter in free), entry(position)

        return cls(free, _merged(items()))

    @property
    def value(self) -> Any:
        if self.indices:
            raise ValueError("expected a scalar, but this has a free index")
        return self.cells[()]

    def map(self, function: Callable[[Any], Any]) -> Table:
        return Table(self.indices, {at: function(cell) for at, cell in self.cells.items()})

    def __add__(self, other: Table) -> Table:
        if self.indices == other.indices:
            return Table(self.indices, _merged([*self.cells.items(), *other.cells.items()]))
        for zero, rest in ((self, other), (other, self)):
            if not zero.indices and not zero.value:
                return rest
        raise ValueError("unbalanced free indices: a vector is added to something else")

    def __mul__(self, other: Table) -> Table:
        free = tuple(sorted(set(self.indices) ^ set(other.indices)))

        def items() -> Iterable[tuple[Position, Any]]:
            for (left, x), (right, y) in product(self.cells.items(), other.cells.items()):
                at = dict(zip(self.indices, left, strict=True))
                if all(at.setdefault(i, k) == k for i, k in zip(other.indices, right, strict=True)):
                    yield tuple(at[letter] for letter in free), x * y

        return Table(free, _merged(items()))

    def __pow__(self, exponent: Fraction) -> Table:
        return Table.of(self.value**exponent)

    def __len__(self) -> int:
        return sum(len(cell) if isinstance(cell, Sized) else 1 for cell in self.cells.values())


def _merged(items: Iterable[tuple[Position, Any]]) -> dict[Position, Any]:
    cells: dict[Position, Any] = {}
    for position, value in items:
        cells[position] = cells[position] + value if position in cells else value
    return cells
