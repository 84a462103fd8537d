"""Formulas as series whose term k is O_p(n^(-k/2)), with polynomials for terms."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from math import factorial, prod
from typing import Any

from ael_symbolic._algebra import (
    Factor,
    Polynomial,
    Series,
    coefficient,
    collect,
    constant,
    product,
    replace,
    scalar,
    series_total,
    substitute,
    total,
)
from ael_symbolic._asymptotics.expectation import expectation
from ael_symbolic._asymptotics.notation import Notation
from ael_symbolic._claims.interpreter import Binding, World
from ael_symbolic._claims.quantities import unknown
from ael_symbolic._parsing import Call, Name, Node, Power, walk

N = Series.of(scalar("n"), start=-2)
_LAST_LEADING = 12  # the order at which the search for a first term gives up


def first_term(series: Series, through: int = _LAST_LEADING) -> int | None:
    """The order of the first term that is not zero."""
    return next((k for k in range(series.start, through + 1) if series[k]), None)


def raised(base: Series, exponent: Fraction) -> Series:
    """Any power, by the binomial series about the first term."""
    first = first_term(base)
    if first is None:
        raise ZeroDivisionError
    if (first * exponent).denominator != 1:
        raise ValueError("this is not a whole power of the square root of n")
    rest = Series(lambda k: base[first + k] / base[first], start=1)
    binomial = rest.compose(lambda k: prod(exponent - j for j in range(k)) / Fraction(factorial(k)))
    return binomial * Series.of(base[first] ** exponent, start=int(first * exponent))


def log(series: Series) -> Series:
    if first_term(series - Series.of(1), 0) is not None:
        raise ValueError("the argument of log must tend to 1")
    return Series(series.__getitem__, start=1).compose(lambda k: k and Fraction(-((-1) ** k), k))


def sample_mean(series: Series, notation: Notation) -> Series:
    """The mean over the sample of a series in the observation Y: each product becomes α + A."""

    @cache
    def parts(order: int) -> tuple[Polynomial, Polynomial]:
        terms = []
        for weight, scalars, factors in series[order].terms():
            indices = [f.indices[0] for f in factors if f.name == "Y"]
            kept = [f for f in factors if f.name != "Y"]
            for name in [name for name in scalars if name.startswith("Y_")]:
                indices += [name.removeprefix("Y_")] * int(scalars.pop(name))
            if len(kept) < len(factors):
                marked = product([*kept, Factor("mean", (tuple(indices),))], scalars) * weight
                terms.append([_with_mean(marked, notation, part) for part in (0, 1)])
            else:
                rest = product(kept, scalars) * weight
                terms.append([rest * part for part in _mean(tuple(indices), notation)])
        return total(term[0] for term in terms), total(term[1] for term in terms)

    return Series(lambda k: parts(k)[0] + parts(k - 1)[1], series.start)


@cache
def _mean(indices: tuple[str, ...], notation: Notation) -> tuple[Polynomial, Polynomial | int]:
    return notation.moment(indices), notation.tensor("A", indices) if indices else 0


def _with_mean(marked: Polynomial, notation: Notation, part: int) -> Polynomial:
    return replace(marked, lambda f: _mean(f.indices, notation)[part] if f.name == "mean" else None)


def expected(
    series: Series, notation: Notation, known: Mapping[str, int], *, whole_powers: bool
) -> Series:
    """The expectation, with the `known` moments put in.

    If the series has only `whole_powers` of n, so has the result, and half the work is saved.
    """

    def term(k: int) -> Polynomial:
        if whole_powers and k % 2:
            return constant(0)
        half = Fraction(k, 2)
        # Expectation brings only whole powers of n, so the other terms cannot reach this order.
        reaching = total(
            part * scalar("n") ** power
            for j in range(series.start, k + 1)
            for power, part in collect(series[j], "n").items()
            if (power + half).denominator == 1
        )
        mean = coefficient(expectation(reaching, half, notation), "n", -half)
        return substitute(mean, known) * scalar("n") ** -half

    return Series(term, series.start)


class SeriesWorld(World):
    """What all the settings share. A value is computed once, however many formulas need it."""

    def __init__(self, dimension: int | None, notation: Notation, scope: str) -> None:
        super().__init__(dimension, scalar=dimension == 1)
        self.notation, self.scope = notation, scope
        self.known: Mapping[str, int] = {}
        self._values: dict[Any, Series] = {}

    def evaluate(self, node: Node, binding: Binding | None = None) -> Series:
        key = node, *(binding or {}).items()
        if key not in self._values:
            self._values[key] = super().evaluate(node, binding)
        return self._values[key]

    def number(self, value: Fraction) -> Series:
        return Series.of(value)

    def equals(self, value: Series, number: int) -> bool:
        return first_term(value - Series.of(number)) is None

    def add(self, values: list[Series]) -> Series:
        return series_total(values) if values else Series.of(0)

    def multiply(self, left: Series, right: Series) -> Series:
        return left * right

    def power(self, base: Series, exponent: Fraction) -> Series:
        if exponent > 0 and exponent.denominator == 1:
            return super().power(base, exponent)
        return raised(base, exponent)

    def name(self, node: Name, binding: Binding) -> Series:
        if node.key not in ("n", "a"):
            raise ValueError(unknown(node.key))
        return N if node.key == "n" else self.constant(node.key)

    def constant(self, name: str) -> Series:
        return Series.of(scalar(name))

    def call(self, node: Call, binding: Binding) -> Series:
        if node.function == "log":
            return log(self.evaluate(node.argument, binding))
        if node.function == "E":
            powers = [each for each in walk(node.argument) if isinstance(each, Power)]
            whole = all(power.exponent.denominator == 1 for power in powers)
            series = self.evaluate(node.argument, binding)
            return expected(series, self.notation, self.known, whole_powers=whole)
        return super().call(node, binding)

    def over_sample(self, body: Node, binding: Binding) -> Series:
        return sample_mean(self.evaluate(body, binding), self.notation) * N

    def shown(self, polynomial: Polynomial) -> Polynomial | None:
        """A result in the symbols that the paper uses; None if it has none for it."""
        return polynomial
