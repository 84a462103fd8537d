"""The whole theory of one statistic, with every result in its field. Term j goes with n^(-j/2)."""

from functools import cache, cached_property
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ael_symbolic._algebra import Field, Quotient, Series
from ael_symbolic._asymptotics.distribution import cumulants
from ael_symbolic._asymptotics.functions import is_value_of
from ael_symbolic._asymptotics.implicit import Definition, Implicit, Unsatisfied
from ael_symbolic._asymptotics.limit import Limit
from ael_symbolic._asymptotics.sampling import Sampling
from ael_symbolic._asymptotics.smooth import shown
from ael_symbolic._statistics.population import Population

_SEARCH = 6  # Terms that are constant, after which a statistic is no longer searched for chance.


class Analysis:
    def __init__(self, definition: Definition, population: Population) -> None:
        self.known, self.assumptions = dict(definition.known), list[Any]()
        self._functions = definition.functions
        while True:
            self.field = Field(definition.data, self.known)
            self.sampling = Sampling(population, self.field)
            try:
                implicit = Implicit(definition, self.sampling)
                break
            except Unsatisfied as error:
                if definition.guessed or not self._assume(error.residual, population):
                    raise ValueError(str(error)) from None
        self.series, self.shift = implicit.expand(definition.expression)
        self.term = self.series.__getitem__
        orders = range(self.series.start, self.series.start + _SEARCH)
        # No term before this one is random.
        self.first = next((j for j in orders if self.sampling.is_random(self.term(j))), orders.stop)
        random = self._from(self.first)
        power: Any = cache(lambda k: power(k - 1) * random if k > 1 else random)
        self._cumulant = cumulants(cache(lambda k: self.sampling.expectation(power(k))))

    def _assume(self, residual: Any, population: Population) -> bool:
        """Let an equation fix a moment, or a value of a function, that was left open."""
        functions = sorted(residual.atoms(AppliedUndef), key=str)
        moments = sorted(residual.free_symbols & set(population.moments), key=population.rank)
        for unknown in reversed(functions + moments):
            slope = residual.xreplace({unknown: (x := sympy.Dummy())}).diff(x)
            if slope != 0 and not slope.has(x):
                value = sympy.cancel(-residual.xreplace({unknown: sympy.S.Zero}) / slope)
                self.known = {k: v.xreplace({unknown: value}) for k, v in self.known.items()}
                self.known[unknown] = value
                self.assumptions.append(sympy.Eq(unknown, value, evaluate=False))
                return True
        return False

    def _from(self, order: int) -> Series:
        return self.series.since(order).shifted(-order)

    def cumulant(self, k: int, j: int) -> Quotient:
        return self.term(j) if k == 1 and j < self.first else self._cumulant(k)[j - k * self.first]

    @cached_property
    def leading(self) -> int:
        """The first term with a variance. One before it may hold means that depend on each other."""
        for order in range(self.first, self.first + _SEARCH):
            varying = self.term(order) - self.term(order).at(self.sampling.random)
            square = self.sampling.expectation(Series.of(varying * varying, ring=self.field.ring))
            if not self.field.is_zero(square[0]):
                return order
        raise ValueError("the statistic does not vary with the sample, so it has no limit law")

    def centre(self) -> dict[int, Quotient]:
        orders = range(self.series.start, self.leading + 1)
        return {j: self.term(j).at(self.sampling.random) for j in orders}

    @cached_property
    def limit(self) -> Limit:
        constant = Series.of(self.centre()[self.leading], ring=self.field.ring)
        return Limit(self._from(self.leading) - constant, self.sampling)

    def _chi_squared(self) -> Limit:
        """The limit, if it is χ² itself, or is so for a suitable unspecified function."""
        field, limit = self.field, self.limit
        if limit.df is None:
            raise ValueError("the limit of the statistic is normal, not χ²; square it first")
        scale = field.expression(limit.scale)
        is_open = any(is_value_of(symbol, self._functions) for symbol in scale.free_symbols)
        order = self.leading + self.shift
        shifted = not all(map(field.is_zero, self.centre().values()))
        if order or shifted or not (field.is_zero(limit.scale - 1) or is_open):
            scale *= sympy.Symbol("n") ** -sympy.Rational(order, 2)
            raise ValueError(
                f"the statistic tends not to χ² but to {'a constant plus ' * shifted}"
                f"{shown(scale)} times χ²_{limit.df}; subtract its centre and divide by its scale"
            )
        if is_open and (unit := sympy.Eq(scale, 1)) not in self.assumptions:
            self.assumptions.append(unit)
        return limit

    def bartlett_factor(self) -> Quotient:
        limit, mean = self._chi_squared(), self.sampling.expectation(self._from(self.leading))
        if not self.field.is_zero(mean[1]):
            raise ValueError("the statistic's mean has a term in 1/√n, so no Bartlett factor")
        return mean[2] / (limit.scale * limit.df)

    def obstructions(self) -> list[Quotient]:
        """The parts of the coverage error through 1/n other than the multiple of x f(x) / n."""
        limit = self._chi_squared()
        return [
            part
            for order in (1, 2)
            for power, part in limit.cumulative[order].laurent(limit.x).items()
            if (order, power) != (2, 1) and not self.field.is_zero(part)
        ]
