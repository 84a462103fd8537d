"""The Edgeworth and Cornish–Fisher expansions about a normal or a χ² limit.

For T = T₀ + rest, E exp(sT) is the generating function of the limit, times the expectation of
exp(s rest) under the normal law tilted by exp(sT₀). That is a polynomial in s and, for a χ² limit,
in u = 1/(1 − 2s). Each s stands for −d/dx, and each u for two more degrees of freedom.
"""

from fractions import Fraction
from functools import cache
from math import factorial, prod
from typing import Any

import sympy

from ael_symbolic._algebra import Quotient, Series
from ael_symbolic._asymptotics.sampling import Operators, Places, Sampling
from ael_symbolic._asymptotics.solver import solve


class NoLimit(ValueError):
    """A statistic whose limit is neither normal nor χ²."""


class Limit:
    """The distribution of a series over `scale`. Its term 0 is random, with no constant part.

    `df` is None for a normal limit. The results are polynomials in the variable `x`.
    """

    def __init__(self, series: Series, sampling: Sampling) -> None:
        self._sampling, self._field = sampling, (field := sampling.field)
        first = series[0].at({sampling.root_n: 1})
        self._gradient = {k: first.derivative(k) for k in first.places() & sampling.random}
        self._hessian = {
            (i, j): entry
            for i, slope in self._gradient.items()
            for j in self._gradient
            if not field.is_zero(entry := slope.derivative(j))
        }
        self.df: int | None
        self.df, self.scale = self._chi_squared() if self._hessian else (None, self._deviation())
        self._s, self._u, self.x = (field.place(sympy.Dummy()) for _ in range(3))
        rest = (series.since(1) * field.variable(self._s)).compose(
            lambda k: Fraction(1, factorial(k))
        )
        tilted = Operators(
            self._slope, cache(self._cumulant), frozenset(self._gradient), bool(self.df)
        )
        self._generating = sampling.expectation(rest, tilted)
        self.cumulative = Series(self._cumulative, 1, field.ring)
        (self.quantile,) = solve(self._coverage, lambda terms: terms, ring=field.ring)

    def _covariance(self, i: int, j: int) -> Quotient:
        return self._sampling.cumulant((min(i, j), max(i, j)))

    def _with_first(self, i: int) -> Quotient:
        """The covariance of one Z with a linear first term."""
        return self._field.total(self._covariance(i, j) * x for j, x in self._gradient.items())

    def _deviation(self) -> Quotient:
        variance = self._field.total(self._with_first(i) * x for i, x in self._gradient.items())
        return self._field.read(self._field.root(variance, sympy.S.Half))

    def _sandwich(self, a: int, b: int) -> Quotient:
        """An entry of ΣHΣ, where H is the Hessian of the first term."""
        return self._field.total(
            self._covariance(a, i) * entry * self._covariance(j, b)
            for (i, j), entry in self._hessian.items()
        )

    def _chi_squared(self) -> tuple[int, Quotient]:
        """The first term is c χ²_d just if the eigenvalues of HΣ are 0, or 2c for d of them."""
        field, random, places = self._field, self._sampling.random, list(self._gradient)
        is_form = not any(map(self._sampling.is_random, self._hessian.values())) and all(
            field.is_zero(slope.at(random)) for slope in self._gradient.values()
        )
        if is_form:
            zero = field.constant(0)
            hessian = [[self._hessian.get((i, j), zero) for j in places] for i in places]
            first = self._times(hessian, [[self._covariance(i, j) for j in places] for i in places])
            powers = [first, second := self._times(first, first)]
            powers += [self._times(second, first), self._times(second, second)]
            traces = [field.total(row[k] for k, row in enumerate(power)) for power in powers]
            for df in range(1, len(places) + 1):
                root = traces[0] / df
                if all(field.is_zero(trace - root**k * df) for k, trace in enumerate(traces, 1)):
                    return df, root / 2
        raise NoLimit(
            "the limit of the statistic is neither normal nor a multiple of χ², so it has no "
            "Edgeworth expansion or Bartlett factor here; its terms and cumulants can be had"
        )

    def _times(self, left: Any, right: Any) -> list[list[Quotient]]:
        columns = list(zip(*right, strict=True))
        return [[self._field.total(map(Quotient.__mul__, a, b)) for b in columns] for a in left]

    def _slope(self, polynomial: Quotient, place: int) -> Quotient:
        """The derivative of exp(sT₀) times a polynomial, over exp(sT₀)."""
        slope = polynomial.derivative(place)
        if place in self._gradient:
            slope += polynomial * (self._gradient[place] * self._field.variable(self._s))
        return slope

    def _cumulant(self, places: Places) -> Quotient:
        """The first two are those of the tilted normal law."""
        s, u = map(self._field.variable, (self._s, self._u))
        if len(places) == 1:
            return self._with_first(*places) * s
        plain = self._sampling.cumulant(places)
        return plain + self._sandwich(*places) * s * u if len(places) == 2 else plain

    def derivative(self, multiplier: Quotient) -> Quotient:
        """The derivative of a multiple of the limit's density, as another multiple of it."""
        x = self._field.variable(self.x)
        score = (x - (self.df - 2)) / (x * -2) if self.df else -x
        return multiplier.derivative(self.x) + multiplier * score

    def _cumulative(self, order: int) -> Quotient:
        """A term of the distribution function, over the limit's density."""
        field, x, terms = self._field, self._field.variable(self.x), []
        for (a, b), coefficient in self._generating[order].coefficients([self._s, self._u]):
            shape = x**b / prod((self.df or 0) + 2 * k for k in range(b))
            for _ in range(a - 1):
                shape = -self.derivative(shape)
            terms.append(-shape * coefficient / self.scale**a)
        return field.total(terms)

    def _coverage(self, steps: list[Series]) -> list[Series]:
        """P(T ≤ x + step) less the limit's P(T ≤ x), over its density, by Taylor's series."""
        (step,), ring = steps, self._field.ring

        @cache
        def derivative(k: int) -> Series:
            if k < 2:
                return (
                    self.cumulative.map(self.derivative) + Series.of(1, ring=ring)
                    if k
                    else self.cumulative
                )
            return derivative(k - 1).map(self.derivative) * Fraction(1, k)

        power: Any = cache(lambda k: power(k - 1) * step if k else Series.of(1, ring=ring))
        return [
            Series(
                lambda j: ring.total((power(k) * derivative(k))[j] for k in range(j + 1)), 1, ring
            )
        ]
