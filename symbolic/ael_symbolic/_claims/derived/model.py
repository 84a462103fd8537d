"""Theorem 2: the statistic with θ profiled out, for any smooth g with given p and q.

g is recombined so that E g g′ = I and only its first p components have a mean that moves with θ,
and θ so that this derivative is I. Each derivative of g at θ₀ is its mean plus a further component
of Y. The means of the higher ones are the symbols ``m_…``.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations_with_replacement, count
from math import factorial, prod
from typing import NamedTuple

from ael_symbolic._algebra import Polynomial, Series, collect, constant, scalar, series_total, total
from ael_symbolic._asymptotics.solver import solve, stationary_value
from ael_symbolic._claims.derived.moments import COMPONENTS, ComponentNotation
from ael_symbolic._claims.derived.series import N, SeriesWorld, expected, raised, sample_mean
from ael_symbolic._claims.interpreter import Binding
from ael_symbolic._parsing import Call, Name, Node, Number
from ael_symbolic._theory.divergence import rho_coefficient

_VALUE_ORDER = 5  # through n^(-3/2) in the statistic; g is expanded only so far
_INVERSE_N = raised(N, Fraction(-1))


class Derivative(NamedTuple):
    """Component `equation` of g, differentiated by these parameters. Y calls it `label`."""

    equation: int
    parameters: tuple[int, ...]
    label: str

    @property
    def mean(self) -> Polynomial:
        if len(self.parameters) > 1:
            return scalar(f"m_{self.label}")
        return constant(self.parameters == (self.equation,))

    @property
    def divisor(self) -> int:
        return prod(map(factorial, Counter(self.parameters).values()))


def derivatives(p: int, q: int) -> Iterator[Derivative]:
    """The terms of the Taylor series of g that reach the stationary value."""
    labels = filter(str.isalpha, map(chr, count(ord("A"))))
    for order in range(_VALUE_ORDER):
        for parameters in combinations_with_replacement(range(p), order):
            for r in range(q):
                yield Derivative(r, parameters, next(labels) if order else COMPONENTS[r])


class ModelSeries(SeriesWorld):
    """A vector R is Σ R^r u_r, and its transpose Σ R^r / u_r, so that R′R is free of the u's."""

    def __init__(self, p: int, q: int) -> None:
        notation = ComponentNotation(q, standard=True)
        super().__init__(q, notation, f"p = {p}, q = {q}")
        self.known, self.p, self.q = notation.known, p, q
        self._infimum = cache(lambda level, free: self._stationary(self.evaluate(level), free))
        self.root = cache(self._root)

    def name(self, node: Name, binding: Binding) -> Series:
        if node.key in ("p", "q"):
            return Series.of(getattr(self, node.key))
        if node.key == "b":
            return Series.of(self.bartlett_factor)
        if node.key == "g_i":
            (slot,) = self.slots(node, binding, 1)
            if isinstance(slot, str):
                raise ValueError("a component of g needs a summation sign here")
            return Series.of(scalar(f"Y_{COMPONENTS[slot]}"))
        if node.head == "R" and node.label in ("1", "2", "3", "3a"):
            parts = enumerate(self.root(node.label))
            return Series.of(total(x * scalar(f"u{r}") for r, x in parts), start=int(node.label[0]))
        return super().name(node, binding)

    def call(self, node: Call, binding: Binding) -> Series:
        if node.function in ("statistic", "infimum"):
            return self._infimum(node.argument, self.p * (node.function == "infimum")) * N
        if node.function == "T":
            return self.evaluate(node.argument, binding).map(self._transposed)
        return super().call(node, binding)

    def multiply(self, left: Series, right: Series) -> Series:
        return (left * right).map(_without_cross_terms) if self.p > 1 else left * right

    def shown(self, polynomial: Polynomial) -> None:
        return None

    def _transposed(self, vector: Polynomial) -> Polynomial:
        return total(collect(vector, f"u{r}").get(1, 0) / scalar(f"u{r}") for r in range(self.p))

    @cached_property
    def bartlett_factor(self) -> Polynomial:
        """The b in E Δ_n = p (1 + b/n)."""
        mean = expected(self._profile(False) * N, self.notation, self.known, whole_powers=True)
        return mean[2] * scalar("n") / self.p

    def _profile(self, adjusted: bool) -> Series:
        level: Node = Name("a", "", (), 0) if adjusted else Number(Fraction(0), 0)
        return self._infimum(level, 0) - self._infimum(level, self.p)

    def _root(self, label: str) -> list[Polynomial]:
        """R_k, by dividing by the first p of the A's. What they do not divide is left over."""
        order, means = int(label[0]), [f"A_{name}" for name in COMPONENTS[: self.p]]
        if order == 1:
            return list(map(scalar, means))
        known = total(x * x for x in self.root("2")) if order == 3 else 0
        rest, parts = (self._profile(label.endswith("a"))[order + 1] - known) / 2, []
        for name in means:
            undivided = collect(rest, name).get(0, constant(0))
            parts.append((rest - undivided) / scalar(name))
            rest = undivided
        return parts

    def _stationary(self, level: Series, free: int) -> Series:
        """The statistic over n, at its saddle point in λ and the first `free` parameters."""

        def parts(point: list[Series]) -> tuple[list[Series], list[Series]]:
            return point[: self.q], point[self.q :] + [Series.of(start=1)] * (self.p - free)

        def scores(point: list[Series]) -> list[Series]:
            """The pseudo-observation enters them at order 3, beyond what the value needs."""
            multiplier, theta = parts(point)
            g = self._g(theta)
            weight = _dot(multiplier, g).compose(lambda k: rho_coefficient(k + 1) * (k + 1))
            slopes = [_dot(multiplier, self._g(theta, by=j)) for j in range(free)]
            return [sample_mean(x * weight, self.notation) for x in g + slopes]

        def inverse_jacobian(terms: list[Polynomial]) -> list[Polynomial]:
            """To first order the scores are A − λ + θ and λ."""
            by_multiplier, by_theta = terms[: self.q], terms[self.q :]
            theta = [x + y for x, y in zip(by_multiplier, by_theta, strict=False)]
            return by_theta + [-x for x in by_multiplier[free:]] + theta

        def objective(point: list[Series]) -> Series:
            multiplier, theta = parts(point)
            h = _dot(multiplier, self._g(theta))
            pseudo = (level * sample_mean(h, self.notation) * -1).compose(rho_coefficient)
            return sample_mean(h.compose(rho_coefficient), self.notation) + pseudo * _INVERSE_N

        value = stationary_value(objective, solve(scores, inverse_jacobian, self.q + free))
        return Series(lambda k: 2 * value[_within_reach(k)], start=2)

    def _g(self, theta: list[Series], by: int | None = None) -> list[Series]:
        """g at θ, or its derivative by one parameter."""
        terms: list[list[Series]] = [[] for _ in range(self.q)]
        for each in derivatives(self.p, self.q):
            parameters, weight = list(each.parameters), Fraction(1, each.divisor)
            if by is not None:
                if by not in parameters:
                    continue
                weight *= parameters.count(by)
                parameters.remove(by)
            value = Series.of((each.mean + scalar(f"Y_{each.label}")) * weight)
            terms[each.equation].append(prod((theta[j] for j in parameters), start=value))
        return list(map(series_total, terms))


def _dot(left: list[Series], right: list[Series]) -> Series:
    return series_total([x * y for x, y in zip(left, right, strict=True)])


def _within_reach(order: int) -> int:
    if order > _VALUE_ORDER:
        raise NotImplementedError("the profiled statistic is expanded only through n^(-3/2)")
    return order


def _without_cross_terms(polynomial: Polynomial) -> Polynomial:
    kept = [
        (monomial, value)
        for monomial, value in polynomial.coefficients.items()
        if sum(name[0] == "u" for name, _ in monomial[1]) < 2
    ]
    return Polynomial(kept, polynomial.free)
