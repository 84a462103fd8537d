"""Formulas on numbers, for a sample so large that the size of a remainder shows its order."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import inf, log10, prod
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from ael_symbolic._claims.components import ComponentWorld
from ael_symbolic._claims.interpreter import ROW, VECTOR, Binding, component_index
from ael_symbolic._claims.measured.law import SmallLaw, arbitrary
from ael_symbolic._claims.quantities import Root, moment_letters
from ael_symbolic._claims.table import Position, Table
from ael_symbolic._parsing import Call, Name, Node

ROOT_DIGITS = 20
ROOT_N = 10**ROOT_DIGITS
N = ROOT_N**2
ROUNDING_ORDER = 9  # what is smaller than n^(-9/2) is rounding
_DIRECTION = (3, -7, 2, 5)  # from the probabilities to the frequencies, in units of 0.1 n^(-1/2)


def order_of(values: Sequence[Any]) -> float:
    """The k for which the largest coefficient of these cells is about n^(-k/2)."""
    sizes = [log10(abs(int(c.p))) - log10(int(c.q)) for value in values for c in value.coeffs()]
    order = round(-max(sizes) / ROOT_DIGITS) if sizes else inf
    return inf if order >= ROUNDING_ORDER else order


def number_in(cell: Any) -> fmpq:
    if not cell.is_constant():
        raise ValueError("expected a number")
    return cell.leading_coefficient()


class LawWorld(ComponentWorld):
    """Cells are polynomials in z and, if `every_sample`, in the counts of the law's points.

    Otherwise the sample is one whose frequencies are n^(-1/2) away from the probabilities.
    """

    def __init__(self, law: SmallLaw, root: Root, *, standard: bool, every_sample: bool) -> None:
        dimension, self.free_counts = len(law.points[0]), len(law.points) - 1
        super().__init__(dimension, root, scalar=dimension == 1)
        self.law, self._standard = law, standard
        self.ring = fmpq_mpoly_ctx.get(("x", self.free_counts + dimension))
        if every_sample:
            free = [count / N for count in self.ring.gens()[: self.free_counts]]
        else:
            steps = zip(law.probabilities[:-1], _DIRECTION, strict=False)
            free = [self.ring.constant(p + fmpq(step, 10 * ROOT_N)) for p, step in steps]
        self.frequencies = [*free, 1 - sum(free)]
        self.columns = [
            [point[r] * self.scale(r) for point in law.points] for r in range(dimension)
        ]
        self.entries_used: set[Position] = set()
        self._means = cache(self._means_of)
        self._values: dict[Any, Table] = {}

    def evaluate(self, node: Node, binding: Binding | None = None) -> Table:
        key = node, *(binding or {}).items()
        if key not in self._values:
            self._values[key] = super().evaluate(node, binding)
        return self._values[key]

    def cell(self, value: Fraction) -> Any:
        return self.ring.constant(fmpq(value.numerator, value.denominator))

    def symbol(self, name: str) -> Any:
        return self.ring.constant(N if name == "n" else arbitrary(name))

    def scale(self, component: int) -> Any:
        return self.ring.constant(1 if self._standard else component + 2)

    def raised(self, cell: Any, exponent: Fraction) -> Any:
        if exponent > 0 and exponent.denominator == 1:
            return cell**exponent.numerator
        base = number_in(cell)
        if exponent.denominator == 2:
            if not (base.p.is_square() and base.q.is_square()):
                raise ValueError("a root in it is not rational")
            base = fmpq(base.p.sqrt(), base.q.sqrt())
        return self.ring.constant(base**exponent.numerator)

    def entry(self, head: str, position: Position) -> Any:
        if head == "z":
            return self.ring.gen(self.free_counts + position[0])
        if head == "A":
            self.entries_used.add(position)
        return self._means(position)[head == "A"]

    def _means_of(self, position: Position) -> tuple[Any, Any]:
        return self.moment_and_deviation([self.columns[r] for r in position])

    def moment_and_deviation(self, columns: Sequence[Sequence[Any]]) -> tuple[Any, Any]:
        """α and A for the product of these functions of the point."""
        values = [prod(row) for row in zip(*columns, strict=True)]
        moment = _dot(self.law.probabilities, values)
        return moment, _dot(self.frequencies, values) - moment

    def name(self, node: Name, binding: Binding) -> Table:
        if node.key in ("n", "a", "a_2"):
            return Table.of(self.symbol(node.key))
        if node.key == "g_i":
            slots = self.slots(node, binding, 1)
            return Table.build(slots, self.dimension, lambda at: self.columns[at[0]][binding[ROW]])
        if node.head == "hat alpha":
            slots = self.slots(node, binding, len(moment_letters(node)))
            return Table.build(slots, self.dimension, self._central_moment)
        return super().name(node, binding)

    def call(self, node: Call, binding: Binding) -> Table:
        if node.function != "component":
            return super().call(node, binding)
        whole = self.evaluate(node.arguments[0], binding)
        if whole.indices != (VECTOR,):
            raise ValueError("only a vector has components")
        return self.placed(whole, (component_index(node),))

    def _central_moment(self, position: Position) -> Any:
        columns = [self.columns[r] for r in position]
        centred = [[x - _dot(self.frequencies, column) for x in column] for column in columns]
        return sum(self.moment_and_deviation(centred))

    def over_sample(self, body: Node, binding: Binding) -> Table:
        return self.add(
            [
                self.evaluate(body, {**binding, ROW: point}) * Table.of(N * frequency)
                for point, frequency in enumerate(self.frequencies)
            ]
        )


def _dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    return sum(x * y for x, y in zip(left, right, strict=True))
