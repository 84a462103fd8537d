"""The intermediate form: what a generated function computes, in no language yet.

Every variable is a SymPy symbol. Ours are dummies, so that they cannot be taken for the user's,
and each language chooses the identifiers.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp

ROWS, COLUMNS = sp.Dummy("n", positive=True), sp.Dummy("q", positive=True)
ROW = sp.Dummy("i")  # It runs over the rows, and every other index over the columns.
DATA, WHITENED, IDENTITY = sp.Dummy("data"), sp.Dummy("y"), sp.Dummy("identity")
THETA, OUT = sp.Dummy("theta"), sp.Dummy("out")

Entries = dict[tuple[int, ...], Any]


class Element(sp.Function):
    """Element(array, *indices) is one entry of an array. A number among them counts from 0."""


def element(array: Any, indices: Sequence[Any]) -> Any:
    return Element(array, *indices) if indices else array


class Let(NamedTuple):
    symbol: Any
    value: Any


class Contraction(NamedTuple):
    """array[axes] is the sum of `summand` over its other indices.

    The sum over `slices` is an outer loop, in each pass of which `steps` come first.
    """

    array: Any
    axes: tuple[Any, ...]
    summand: Any
    slices: tuple[Any, ...] = ()
    steps: tuple["Contraction", ...] = ()

    def with_inner(self) -> Iterator["Contraction"]:
        yield self
        yield from self.steps


class Argument(NamedTuple):
    """A number, or an array with `rank` axes of length q."""

    symbol: Any
    rank: int = 0


class Routine(NamedTuple):
    """A function of numbers and arrays."""

    name: str
    summary: str
    arguments: tuple[Argument, ...]
    steps: tuple[Let | Contraction, ...]
    result: Any  # An expression, a Tuple of them, or the array OUT.
    preparation: str = ""  # "whiten" or "standardise": how WHITENED is made from an argument DATA.
    dimension: int | None = None  # The only q for which it holds.
    formula: Any = None  # What it computes, before that was broken into steps.

    @property
    def of_data(self) -> bool:
        return bool(self.preparation)

    @property
    def used(self) -> set[str]:
        steps = [
            s for step in self.steps if isinstance(step, Contraction) for s in step.with_inner()
        ]
        values = [step.value for step in self.steps if isinstance(step, Let)]
        return _names([self.result, *values, *(step.summand for step in steps)])

    @property
    def has_arrays(self) -> bool:
        return self.of_data or any(argument.rank for argument in self.arguments)


class RowRoutine(NamedTuple):
    """A function of data and parameters that gives, for each row, an array of this shape."""

    name: str
    summary: str
    columns: tuple[Any, ...]
    params: tuple[Any, ...]
    before: tuple[Let, ...]  # The steps that are the same for every row.
    steps: tuple[Let, ...]
    shape: tuple[int, ...]
    entries: Entries  # Those that are not zero.

    @property
    def used(self) -> set[str]:
        return _names([*(step.value for step in self.before + self.steps), *self.entries.values()])


def _names(values: Sequence[Any]) -> set[str]:
    """Of the user's symbols."""
    return {s.name for value in values for s in value.free_symbols if not isinstance(s, sp.Dummy)}
