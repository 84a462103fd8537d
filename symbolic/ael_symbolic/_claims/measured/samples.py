"""Every sample at once: exact expectations, cumulants and densities under a small law."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import factorial, prod
from typing import Any

from flint import fmpq
from sympy.utilities.iterables import multiset_partitions

from ael_symbolic._claims.interpreter import Binding
from ael_symbolic._claims.measured.law import Multinomial, SmallLaw
from ael_symbolic._claims.measured.world import ROOT_N, LawWorld, N
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.table import Position, Table
from ael_symbolic._parsing import Call, Name


class EverySampleWorld(LawWorld):
    method = "exact sum over all samples"

    def __init__(self, law: SmallLaw, root: Root, *, standard: bool) -> None:
        super().__init__(law, root, standard=standard, every_sample=True)
        self._terms = root.terms or 5
        self._counts = Multinomial(N, law.probabilities)
        self._hermite = cache(self._hermite_of_root)
        self._moment = cache(lambda at: self.expected(prod(self._root[r] for r in at)))

    def name(self, node: Name, binding: Binding) -> Table:
        if node.head == "kappa":
            slots = self.slots(node, binding, int(node.label or len(node.indices)))
            return Table.build(slots, self.dimension, self._cumulant)
        return Table.of(self.density) if node.key == "density" else super().name(node, binding)

    def call(self, node: Call, binding: Binding) -> Table:
        if node.function in ("E", "normal"):
            mean = self.expected if node.function == "E" else self._normal_mean
            return self.evaluate(node.argument, binding).map(mean)
        return super().call(node, binding)

    def expected(self, cell: Any) -> Any:
        return self._averaged(cell, slice(0, self.free_counts), self._counts.moment)

    def _normal_mean(self, cell: Any) -> Any:
        def moment(powers: Position) -> int:
            return prod(0 if k % 2 else prod(range(1, k, 2)) for k in powers)

        return self._averaged(cell, slice(self.free_counts, None), moment)

    def _averaged(self, cell: Any, variables: slice, moment: Callable[[Position], Any]) -> Any:
        terms: dict[Position, fmpq] = defaultdict(fmpq)
        for exponents, coefficient in cell.terms():
            rest = list(map(int, exponents))
            powers = tuple(rest[variables])
            rest[variables] = [0] * len(powers)
            terms[tuple(rest)] += coefficient * moment(powers)
        return self.ring.from_dict(terms)

    @cached_property
    def _root(self) -> list[Any]:
        """The components of Q_n."""
        labels = [f"{k}a" if k > 2 else str(k) for k in range(1, self._terms + 1)]
        root = self.add([self.evaluate(Name("R", label, (), 0)) for label in labels])
        return [ROOT_N * root.cells[at] for at in sorted(root.cells)]

    def _cumulant(self, position: Position) -> Any:
        return sum(
            (-1) ** (len(blocks) - 1)
            * factorial(len(blocks) - 1)
            * prod(self._moment(tuple(sorted(position[k] for k in block))) for block in blocks)
            for blocks in multiset_partitions(len(position))
        )

    @cached_property
    def density(self) -> Any:
        """The density of Q_n over the normal one, as a series of Hermite polynomials in z."""
        terms = []
        for size in range(9 if self.scalar else 7):
            for position in combinations_with_replacement(range(self.dimension), size):
                degrees = list(enumerate(map(position.count, range(self.dimension))))
                weight = self.expected(prod(self._hermite(r, k) for r, k in degrees))
                at_z = prod(_hermite(self.entry("z", (r,)), k) / factorial(k) for r, k in degrees)
                terms.append(weight * at_z)
        return sum(terms)

    def _hermite_of_root(self, component: int, degree: int) -> Any:
        return _hermite(self._root[component], degree)


def _hermite(x: Any, degree: int) -> Any:
    previous, current = 0 * x, x**0
    for k in range(degree):
        previous, current = current, x * current - k * previous
    return current
