"""Small numbers at which two sides of an equation differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import isqrt, prod
from operator import mul
from random import Random

import sympy

from ael_symbolic._claims.components import ComponentWorld
from ael_symbolic._claims.finding import power_of_n
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.table import Position
from ael_symbolic._parsing import Equation, FormulaError

_ATTEMPTS = 12


@dataclass(frozen=True)
class Counterexample:
    """A law, and values, at which a formula is wrong.

    Attributes
    ----------
    dimension : int
        The q of the example.
    values : mapping of str to Fraction
        Every symbol that either side depends on. ``"alpha^{112}"`` is a component.
    indices : mapping of str to int
        The component, counted from 1, that each free index of the formula stands for.
    claimed, actual : Fraction
        The values of the formula's right and left sides, without any remainder. They are exact
        for a term of the theory, and otherwise rounded to 100 digits.
    law : str
        The law of the data, and the sample if that is small.
    order : int or None
        For an expansion, the k for which the difference has the size n^(-k/2).

    Examples
    --------
    >>> import ael_symbolic
    >>> example = ael_symbolic.check("b = alpha_4/2").counterexample
    >>> example.law
    'the centred unit exponential law'
    >>> example.claimed, example.actual
    (Fraction(9, 2), Fraction(19, 6))
    """

    dimension: int
    values: Mapping[str, Fraction]
    indices: Mapping[str, int]
    claimed: Fraction
    actual: Fraction
    law: str = ""
    order: int | None = None

    def __str__(self) -> str:
        given: dict[str, object] = {"q": self.dimension, **self.indices, **self.values}
        outcome = f"the formula gives {self.claimed} but the value is {self.actual}"
        if self.order is not None:
            given = {**self.values, "n": f"{float(self.values['n']):.0e}".replace("+", "")}
            scale = Fraction(isqrt(int(self.values["n"]))) ** self.order
            size = f" {power_of_n(self.order)}" * bool(self.order)
            outcome = f"right minus left is {float((self.claimed - self.actual) * scale):.6g}{size}"
        listed = ", ".join(f"{name} = {value}" for name, value in given.items())
        return f"at {listed}, {outcome}, under {self.law}"


def find_counterexample(
    equation: Equation, root: Root, *, scalar: bool, standard: bool, dimension: int | None
) -> Counterexample | None:
    """Search upward from q = 1; None if the sides agree up to q = 4 or are too long to evaluate."""
    for world in _worlds(root, scalar, standard, dimension):
        with suppress(FormulaError):  # a division by zero, say
            actual, claimed = world.evaluate(equation.left), world.evaluate(equation.right)
            wider = actual if any(actual.cells.values()) else claimed  # a zero fits any indices
            for position in wider.cells:
                wrong, value = (x.cells.get(position, Fraction(0)) for x in (claimed, actual))
                if wrong != value:
                    indices = {i: k + 1 for i, k in zip(wider.indices, position, strict=True)}
                    values = dict(sorted(world.used.items(), key=lambda item: _order(item[0])))
                    return Counterexample(
                        world.dimension, values, indices, wrong, value, world.description
                    )
        if world.exhausted:
            break
    return None


def _order(name: str) -> tuple[bool, str, int, str]:
    return not name.startswith("alpha"), name[0], len(name), name


def _worlds(root: Root, scalar: bool, standard: bool, given: int | None) -> Iterator[_Numbers]:
    for dimension in (1,) if scalar else (given,) if given else (1, 2, 3, 4):
        for attempt in range(_ATTEMPTS):
            yield _Numbers(dimension, root, attempt, scalar=scalar, standard=standard)


def _moment(law: int, k: int) -> Fraction:
    """E X^k, for the law with this number. The first is a centred unit exponential."""
    if law == 0:
        return Fraction(int(sympy.subfactorial(k)))
    return sum((p * x**k for x, p in _lattice(law).items()), Fraction(0))


@cache
def _lattice(law: int) -> dict[int, Fraction]:
    """Mean 0 and variance 1. Each law has more points, so no relation of moments holds for all."""
    far = [(-1) ** (j + 1) * (j + 2) for j in range(law)]
    masses = {x: Fraction(1, 3 * law * x * x) for x in far}
    mean, square = (sum((p * x**k for x, p in masses.items()), Fraction(0)) for k in (1, 2))
    masses |= {-1: (1 - square + mean) / 2, 1: (1 - square - mean) / 2}
    return dict(sorted({**masses, 0: 1 - sum(masses.values(), Fraction(0))}.items()))


class _Numbers(ComponentWorld):
    """The moments of a law, and of a small sample from it.

    Y^r is X_1 ⋯ X_r, for independent X that are centred unit exponentials or have a finite law.
    """

    budget: float = 300_000

    def __init__(
        self, dimension: int, root: Root, attempt: int, *, scalar: bool, standard: bool
    ) -> None:
        super().__init__(dimension, root, scalar=scalar)
        self._attempt, self._standard, self._law = attempt, standard, max(0, attempt - 2)
        self.used: dict[str, Fraction] = {}
        random, size = Random(attempt), (2 + attempt // 3) ** 2  # so that n has a root
        support = [*_lattice(self._law)] if self._law else [0, 1, 1, 2, 2, 3]
        draws = ([random.choice(support) for _ in range(dimension)] for _ in range(size))
        self._sample = sorted(tuple(accumulate(row, mul)) for row in draws)

    @property
    def exhausted(self) -> bool:
        return self._spent > self.budget

    @property
    def description(self) -> str:
        table = ", ".join(f"{x}: {p}" for x, p in _lattice(self._law).items())
        law = f"the law {{{table}}}" if self._law else "the centred unit exponential law"
        if self.dimension > 1:
            law = f"running products of independent draws from {law}"
        if any(name.startswith("A") for name in self.used):
            rows = [row[0] if self.dimension == 1 else row for row in self._sample]
            law += f" with the sample {rows}"
        return law if self._standard else f"{law}, scaled to these variances"

    def cell(self, value: Fraction) -> Fraction:
        return value

    def symbol(self, name: str) -> Fraction:
        value = (
            len(self._sample)
            if name == "n"
            else Random(f"{name}{self._attempt}").randint(1, 3) ** 2
        )
        return self.used.setdefault(name, Fraction(value))

    def entry(self, head: str, position: Position) -> Fraction:
        name = self._written(head, position)
        if name in self.used or head == "z":
            return self.used.setdefault(name, Fraction(position[0] + 1 + self._attempt))
        powers = [sum(r >= j for r in position) for j in range(self.dimension)]
        value = prod((_moment(self._law, k) for k in powers), start=Fraction(1))
        if head == "A":
            products = (prod(row[r] for r in position) for row in self._sample)
            value = Fraction(sum(products), len(self._sample)) - value
        return self.used.setdefault(name, prod(map(self.scale, position), start=value))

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
