"""Theorem 1: the statistic at the true parameter, for q = 1 or any q."""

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
from ael_symbolic._claims.interpreter import VECTOR, Binding
from ael_symbolic._parsing import Call, Name, Node, Number
from ael_symbolic._theory import derivation
from ael_symbolic._theory.expansion import Expansion


class MeanSeries(SeriesWorld):
    """Cumulants and Edgeworth terms are those of the first `terms` terms of the signed root."""

    def __init__(self, dimension: int | None, terms: int) -> None:
        self._theory = derivation(dimension)
        super().__init__(dimension, self._theory.notation, "q = 1" if dimension else "any q")
        self._terms = terms
        self._expansion = cache(self._at_level)

    def name(self, node: Name, binding: Binding) -> Series:
        plain = IndexedWorld(self.dimension, self._terms)
        match node.key:
            case "n" | "a" | "d" | "t":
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
            case "multiplier":
                multiplier = self._expansion(node.argument).multiplier
                return multiplier.map(lambda term: rename(term, {"r": VECTOR}))
            case "normal":
                return self.evaluate(node.argument, binding).map(self._normal_mean)
        return super().call(node, binding)

    def _at_level(self, level: Node) -> Expansion:
        if level == Number(Fraction(0), 0):
            return self._theory.expansion(0)
        return Expansion(self.notation, [self.evaluate(level)])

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
        roots = [derivation(None).root(k + 1, adjusted=1) for k in range(self._terms)]
        factors = [factor for root in roots for term in root.terms() for factor in term.factors]
        return {len(factor.indices) for factor in factors if factor.name == "A"}

    def _symmetric_size(self, rank: int) -> Polynomial:
        q = self.notation.dimension
        return prod((q + k for k in range(1, rank)), start=q) / factorial(rank)
