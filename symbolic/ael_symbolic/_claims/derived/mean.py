"""The statistic of a mean at its true value, for any q."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from math import factorial, prod

from ael_symbolic._algebra import (
    Polynomial,
    Series,
    collect,
    rename,
    replace,
    scalar,
    substitute,
    total,
)
from ael_symbolic._claims import quantities
from ael_symbolic._claims.derived.series import N, SeriesWorld
from ael_symbolic._claims.indexed import IndexedWorld
from ael_symbolic._claims.interpreter import VECTOR, Binding, component_index
from ael_symbolic._parsing import Call, Name, Node, Number
from ael_symbolic._theory.expansion import Expansion


class MeanSeries(SeriesWorld):
    def __init__(self, root: quantities.Root) -> None:
        self._theory, self._root = root.theory(None), root
        super().__init__(None, self._theory.notation, "any q")
        self._terms = root.terms or 3
        self._expansion = cache(self._at_level)

    def name(self, node: Name, binding: Binding) -> Series:
        plain = IndexedWorld(None, self._root)
        match node.key:
            case "n" | "a":
                return super().name(node, binding)
            case "g_i":
                return Series.of(self.notation.tensor("Y", plain.letters(node, 1)))
            case "a_1" | "a_2":
                return Series.of(self._first_level() if node.label == "1" else scalar("a_2"))
            case "components":
                return Series.of(total(map(self._symmetric_size, self._ranks())))
            case "rank":
                return Series.of(max(self._ranks()))
        if node.head == "kappa":
            return self._cumulant(plain.letters(node, int(node.label or len(node.indices))))
        value = plain.name(node, binding)
        if node.head in ("lambda", "R"):
            return Series.of(value, start=int(node.label.removesuffix("a")))
        return Series.of(value, start=int(node.head == "A"))

    def call(self, node: Call, binding: Binding) -> Series:
        match node.function:
            case "statistic":
                return self._expansion(node.argument).statistic * N
            case "multiplier" | "root":
                vector = getattr(self._expansion(node.argument), node.function)
                return vector.map(lambda term: rename(term, {"r": VECTOR}))
            case "component":
                whole, letter = self.evaluate(node.arguments[0], binding), component_index(node)
                return whole.map(lambda term: rename(term, {VECTOR: letter}))
            case "normal":
                return self.evaluate(node.argument, binding).map(self._normal_mean)
        return super().call(node, binding)

    def _at_level(self, level: Node) -> Expansion:
        if level == Number(Fraction(0), 0):
            return self._theory.expansion(0)
        return Expansion(self.notation, [self.evaluate(level)], self._root.index)

    def _cumulant(self, letters: list[str]) -> Series:
        def term(j: int) -> Polynomial:
            value = self._theory.cumulant_term(len(letters), j, terms=self._terms)
            named = rename(value, dict(zip(quantities.FREE, letters, strict=False)))
            return named * scalar("n") ** Fraction(-j, 2)

        return Series(term)

    def _normal_mean(self, polynomial: Polynomial) -> Polynomial:
        """exp(Δ/2) at z = 0, where Δ is the Laplacian."""
        terms = []
        while polynomial:
            terms.append(polynomial)
            slope = self.notation.gradient(polynomial, "∂")
            polynomial = self.notation.gradient(slope, "∂") / (2 * len(terms))
        return replace(substitute(total(terms), {"z": 0}), lambda f: 0 if f.name == "z" else None)

    def _first_level(self) -> Polynomial:
        """The a_1 that, with any a_2, leaves no coverage error of order 1/n."""
        (error,) = self._theory.distribution(2, None).mixture(1).values()
        parts = collect(error, "a_1")
        return -parts[0] / parts[1]

    def _ranks(self) -> set[int]:
        """The ranks of the sample moments on which Q_n depends."""
        roots = [self._theory.root(k + 1, adjusted=1) for k in range(self._terms)]
        factors = [factor for root in roots for term in root.terms() for factor in term.factors]
        return {len(factor.indices) for factor in factors if factor.name == "A"}

    def _symmetric_size(self, rank: int) -> Polynomial:
        q = self.notation.dimension
        return prod((q + k for k in range(1, rank)), start=q) / factorial(rank)
