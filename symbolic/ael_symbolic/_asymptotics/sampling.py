"""The sample means of functions of the data, and expectations of polynomials in them.

The mean of a function f is E f + Z/√n. With ε = n^(-1/2), the expectation of a polynomial in the
Z's is the value at zero of exp(Σ ε^(r−2) D_r) applied to it, where D_r = Σ κ_a ∂^a / a! runs over
the joint cumulants of order r of one observation (McCullagh 1987, chapter 5).
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import prod
from typing import Any, NamedTuple, Protocol

import sympy

from ael_symbolic._algebra import Field, Quotient, Series

Places = tuple[int, ...]


class Population(Protocol):
    """The law of one observation, whose columns are the symbols `data`."""

    data: Sequence[Any]
    points: Sequence[Sequence[Any]] | None  # Its support, if that is finite.

    @property
    def digits(self) -> int | None:
        """Of the expectations so far, or None if all are exact."""

    def expect(self, function: Any) -> Any: ...


class Operators(NamedTuple):
    """What makes up the D_r: the derivative in one Z for r ≥ 3, and the joint cumulants."""

    derivative: Callable[[Quotient, int], Quotient]
    cumulant: Callable[[Places], Quotient]
    places: frozenset[int] = frozenset()  # The Z's in which a constant has a derivative.
    centred: bool = True


class Sampling:
    """Each Z is written as the product of a variable A and the variable `root_n`."""

    def __init__(self, population: Population, field: Field) -> None:
        self.population, self.field = population, field
        self.root_n = field.place(sympy.Dummy("root_n"))
        self.functions: dict[int, Any] = {}  # The function of the data behind each A.
        self.random = {self.root_n}  # All the variables that vary with the sample.
        self._echelon: list[tuple[int, list[Quotient]]] = []
        self._expect = cache(self._expected)
        self._deviation = cache(self._new_deviation)
        self.cumulant = cache(self._cumulant)
        self.operators = Operators(Quotient.derivative, self.cumulant)

    def _expected(self, function: Any) -> Quotient:
        value = self.field.read(self.population.expect(function))
        self.field.float_digits = min(self.field.float_digits, self.population.digits or 15)
        return value

    def new_random(self) -> int:
        place = self.field.place(sympy.Dummy())
        self.random.add(place)
        return place

    def is_random(self, value: Quotient) -> bool:
        places = value.places() & self.random
        if places & value.places(below=True):
            return True
        return bool(places) and not self.field.is_zero(value - value.at(places))

    def mean(self, series: Series) -> Series:
        """The sample mean of a series whose terms hold the data."""
        field = self.field

        @cache
        def parts(order: int) -> list[tuple[Any, Quotient]]:
            places = sorted(series[order].places() & field.data_places)
            return [
                (sympy.Mul(*(field.atoms[k] ** j for k, j in zip(places, powers, strict=True))), c)
                for powers, c in series[order].coefficients(places)
                if c
            ]

        def term(order: int) -> Quotient:
            expected = [self._expect(function) * c for function, c in parts(order)]
            return field.total(expected + [self._deviation(f) * c for f, c in parts(order - 1)])

        return Series(term, series.start, field.ring)

    def at_points(self, function: Any) -> list[Quotient]:
        """Its values on a finite support."""
        data, points = self.population.data, self.population.points or ()
        values = [function.xreplace(dict(zip(data, x, strict=True))) for x in points]
        if any(value.has(sympy.I) or value.is_real is False for value in values):
            raise ValueError(f"{function} is not a real number at every point of law")
        return list(map(self.field.read, values))

    def _new_deviation(self, function: Any) -> Quotient:
        """The Z of a function. On k points, it may be a combination of earlier ones."""
        field = self.field
        if not function.has(*self.population.data):
            return field.constant(0)
        if self.population.points is None:
            return self._new_mean(function)
        first, *others = self.at_points(function)
        row = [value - first for value in others]
        row.append(field.constant(0))  # The Z of what has been added to the function.
        for place, basis in self._echelon:
            row = [x - y * row[place] for x, y in zip(row, basis, strict=True)]
        pivot = next((k for k, x in enumerate(row[:-1]) if not field.is_zero(x)), None)
        if pivot is None:
            return -row[-1]
        deviation = self._new_mean(function)
        row[-1] += deviation
        if all(field.atoms[k].is_Symbol for k in row[pivot].places()):  # Others make results swell.
            self._echelon.append((pivot, [x / row[pivot] for x in row]))
        return deviation

    def _new_mean(self, function: Any) -> Quotient:
        place = self.new_random()
        self.functions[place] = function
        return self.field.variable(place) * self.field.variable(self.root_n)

    def _moment(self, places: Sequence[int]) -> Quotient:
        return self._expect(sympy.Mul(*(self.functions[k] for k in places)))

    def _cumulant(self, places: Places) -> Quotient:
        """The joint cumulant, in one observation, of the functions in these sorted places."""
        first, *rest = places
        terms = [self._moment(places)]
        for size in range(len(rest)):
            for chosen, count in Counter(combinations(rest, size)).items():
                others = list((Counter(rest) - Counter(chosen)).elements())
                terms.append(self.cumulant((first, *chosen)) * self._moment(others) * -count)
        return self.field.total(terms)

    def expectation(self, series: Series, operators: Operators | None = None) -> Series:
        """The expectation of a series of polynomials in the Z's."""
        field, operators = self.field, operators or self.operators
        normal = Operators(Quotient.derivative, operators.cumulant)

        def corrected(polynomial: Quotient, order: int) -> Quotient:
            """The term in ε^order of exp(Σ ε^(r−2) D_r) applied to it, for r ≥ 3."""
            even, odd = polynomial.at({self.root_n: 1}), polynomial.at({self.root_n: -1})
            # Only one parity has a normal mean at the end, and the other would need more moments.
            terms = [(even + odd * (-1) ** order) / 2 if operators.centred else even]
            for m in range(1, order + 1):
                steps = (
                    self._applied(terms[m - k], k + 2, operators) * Fraction(k, m)
                    for k in range(1, m + 1)
                    if terms[m - k]
                )
                terms.append(field.total(steps))
            return terms[order]

        def term(order: int) -> Quotient:
            orders = (k for k in range(series.start, order + 1) if series[k])
            polynomial = field.total(corrected(series[k], order - k) for k in orders)
            values: list[Quotient] = []
            while polynomial:
                values.append(polynomial.at(self.functions.keys()))
                ranks = (2,) if operators.centred else (1, 2)
                polynomial = field.total(self._applied(polynomial, r, normal) for r in ranks)
                polynomial *= Fraction(1, len(values))
            return field.total(values)

        return Series(term, series.start, field.ring)

    def _applied(self, polynomial: Quotient, rank: int, operators: Operators) -> Quotient:
        """D_rank applied to a polynomial."""
        places = sorted(polynomial.places() & self.functions.keys() | operators.places)

        def terms(part: Quotient, chosen: Places, since: int) -> Iterator[Quotient]:
            if len(chosen) == rank:
                ties = prod(chosen[: k + 1].count(place) for k, place in enumerate(chosen))
                yield part * (operators.cumulant(chosen) * Fraction(1, ties))
                return
            for k in range(since, len(places)):
                if slope := operators.derivative(part, places[k]):
                    yield self.field.total(terms(slope, (*chosen, places[k]), k))

        return self.field.total(terms(polynomial, (), 0))
