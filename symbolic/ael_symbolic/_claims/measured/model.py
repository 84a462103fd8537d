"""Theorem 2 on numbers: a model that is nonlinear in its one parameter."""

from __future__ import annotations

from functools import cache
from math import prod
from typing import Any

from flint import fmpq

from ael_symbolic._algebra import Polynomial
from ael_symbolic._claims.derived.model import ModelSeries, derivatives
from ael_symbolic._claims.interpreter import VECTOR, Binding
from ael_symbolic._claims.measured.law import arbitrary, skewed_law
from ael_symbolic._claims.measured.sample import SampleWorld
from ael_symbolic._claims.measured.samples import EverySampleWorld
from ael_symbolic._claims.measured.world import ROOT_N, LawWorld
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.table import Table
from ael_symbolic._parsing import Call, Name

_NEWTON_STEPS = 3  # each squares an error that starts at n^(-1/2)
_STEP = fmpq(1, ROOT_N**4)


class _Model(LawWorld):
    """Gives the symbols of a derived model arbitrary values at the points of the law."""

    def __init__(self, derived: ModelSeries) -> None:
        super().__init__(skewed_law(derived.q), Root(3), standard=True)  # type: ignore[call-arg]
        self.model = derived
        self._symbol = cache(self._symbol_value)
        self.component = cache(self._component)

    def _component(self, label: str) -> list[Any]:
        if label.isdigit():
            return self.columns[int(label) - 1]
        values = [self.ring.constant(arbitrary(f"{label}{i}")) for i in range(len(self.law.points))]
        mean, _ = self.moment_and_deviation([values])
        return [value - mean for value in values]

    def _symbol_value(self, name: str) -> Any:
        head, _, labels = name.partition("_")
        if head in ("alpha", "A"):
            return self.moment_and_deviation(list(map(self.component, labels)))[head == "A"]
        return self.ring.constant(arbitrary(name)) if head == "m" else self.symbol(name)

    def value(self, polynomial: Polynomial) -> Any:
        terms = (
            prod((self.raised(self._symbol(x), k) for x, k in scalars.items()), start=self.cell(c))  # type: ignore[arg-type]
            for c, scalars, _ in polynomial.terms()
        )
        return sum(terms, start=self.ring.constant(0))

    def name(self, node: Name, binding: Binding) -> Table:
        if node.key == "p":
            return Table.of(self.ring.constant(self.model.p))
        if node.key == "b":
            return Table.of(self.value(self.model.bartlett_factor))
        if node.head == "R":
            cells = enumerate(self.model.root(node.label))
            return Table((VECTOR,), {(r,): self.value(cell) for r, cell in cells})
        return super().name(node, binding)


class ModelEverySample(_Model, EverySampleWorld):
    pass


class ModelSample(_Model, SampleWorld):
    def call(self, node: Call, binding: Binding) -> Table:
        if node.function != "infimum":
            return super().call(node, binding)
        level, theta = self.level(node), fmpq(0)
        for _ in range(_NEWTON_STEPS):
            low, middle, high = (self._statistic(theta + k * _STEP, level) for k in (-1, 0, 1))
            step = _STEP * (high - low) / (2 * (high - 2 * middle + low))
            theta -= round(step / _STEP**2) * _STEP**2
        return Table.of(self.ring.constant(self._statistic(theta, level)))

    def _statistic(self, theta: fmpq, level: fmpq) -> fmpq:
        columns = [[0] * len(self.law.points) for _ in range(self.dimension)]
        for each in derivatives(1, self.dimension):
            weight, mean = theta ** len(each.parameters) / each.divisor, self.value(each.mean)
            for point, value in enumerate(self.component(each.label)):
                columns[each.equation][point] += weight * (mean + value)
        return self.solve(columns, [level])[0]
