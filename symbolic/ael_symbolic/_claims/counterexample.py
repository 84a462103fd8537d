"""Small numbers at which two sides of an equation differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import isqrt, prod
from random import Random

import sympy

from ael_symbolic._claims.components import ComponentWorld
from ael_symbolic._claims.table import Position
from ael_symbolic._parsing import Equation, FormulaError

_ATTEMPTS = 12


@dataclass(frozen=True)
class Counterexample:
    """Exact values at which a formula is wrong.

    Attributes
    ----------
    dimension : int
        The q of the example.
    values : mapping of str to Fraction
        Every symbol that either side depends on. ``"alpha^{112}"`` is a component.
    indices : mapping of str to int
        The component, counted from 1, that each free index of the formula stands for.
    claimed, actual : Fraction
        The value of the formula's right side, and that of the derived quantity.
    """

    dimension: int
    values: Mapping[str, Fraction]
    indices: Mapping[str, int]
    claimed: Fraction
    actual: Fraction

    def __str__(self) -> str:
        given = {"q": self.dimension, **self.indices, **self.values}
        listed = ", ".join(f"{name} = {value}" for name, value in given.items())
        return f"at {listed}, the formula gives {self.claimed} but the value is {self.actual}"


def find_counterexample(
    equation: Equation, terms: int | None, *, scalar: bool, standard: bool
) -> Counterexample | None:
    """Search upward from q = 1; None if the sides agree up to q = 4 or are too long to evaluate."""
    for world in _worlds(terms, scalar, standard):
        with suppress(FormulaError):  # a division by zero, say
            actual, claimed = world.evaluate(equation.left), world.evaluate(equation.right)
            for position, value in actual.cells.items():
                wrong = claimed.cells[position if claimed.indices else ()]
                if wrong != value:
                    indices = {i: k + 1 for i, k in zip(actual.indices, position, strict=True)}
                    values = dict(sorted(world.used.items(), key=lambda item: _order(item[0])))
                    return Counterexample(world.dimension, values, indices, wrong, value)
        if world.exhausted:
            break
    return None


def _order(name: str) -> tuple[bool, str, int, str]:
    return not name.startswith("alpha"), name[0], len(name), name


def _worlds(terms: int | None, scalar: bool, standard: bool) -> Iterator[_Numbers]:
    for dimension in (1,) if scalar else (1, 2, 3, 4):
        for attempt in range(_ATTEMPTS):
            yield _Numbers(dimension, terms, attempt, scalar=scalar, standard=standard)


def _exponential_moment(k: int) -> int:
    """E (X − 1)^k for a unit exponential X."""
    return int(sympy.subfactorial(k))


class _Numbers(ComponentWorld):
    """Whole numbers for every symbol.

    The first attempts take the moments of a real law: Y^r = X_1 ⋯ X_r, for independent X that are
    centred unit exponentials up to sign. Later ones, for differences that vanish there, take any.
    """

    budget: float = 300_000

    def __init__(
        self, dimension: int, terms: int | None, attempt: int, *, scalar: bool, standard: bool
    ) -> None:
        super().__init__(dimension, terms, scalar=scalar)
        self._attempt, self._standard = attempt, standard
        self.used: dict[str, Fraction] = {}

    @property
    def exhausted(self) -> bool:
        return self._spent > self.budget

    def cell(self, value: Fraction) -> Fraction:
        return value

    def symbol(self, name: str) -> Fraction:
        root = {"n": 5, "a": 1}[name] + self._attempt
        return self.used.setdefault(name, Fraction(root**2))

    def entry(self, head: str, position: Position) -> Fraction:
        name = self._written(head, position)
        if name not in self.used:
            if head == "alpha" and self._attempt < _ATTEMPTS // 2:
                powers = [sum(r >= j for r in position) for j in range(self.dimension)]
                value = prod(map(_exponential_moment, powers)) * (-1) ** (self._attempt * powers[0])
                self.used[name] = value * prod(map(self.scale, position), start=Fraction(1))
            else:
                choices = [1, 2, -1] if self._attempt < 3 else [1, 2, 3, 5, -1, -2, -4]
                self.used[name] = Fraction(Random(f"{name}{self._attempt}").choice(choices))
        return self.used[name]

    def scale(self, component: int) -> Fraction:
        if self._standard:
            return Fraction(1)
        self.used[self._written("alpha", (component, component))] = Fraction(component + 2) ** 2
        return Fraction(component + 2)

    def raised(self, cell: Fraction, exponent: Fraction) -> Fraction:
        if exponent.denominator == 2:
            root = Fraction(isqrt(cell.numerator), isqrt(cell.denominator))
            if root**2 != cell:
                raise ValueError("not a square")
            cell = root
        return cell**exponent.numerator

    def _written(self, head: str, position: Position) -> str:
        if self.scalar:
            return head if head == "z" else f"{head}_{len(position)}"
        return f"{head}^{{{''.join(str(k + 1) for k in position)}}}"
