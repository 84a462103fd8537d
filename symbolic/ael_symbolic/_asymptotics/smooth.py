"""The stochastic expansion of an expression in sample means, in powers of ε = n^(-1/2).

An expression inside a mean is expanded like any other, with the data among its coefficients.
"""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce
from math import factorial, floor, prod
from typing import Any, NamedTuple

import sympy

from ael_symbolic._algebra import Quotient, Series, series_total
from ael_symbolic._asymptotics.functions import Mean, N
from ael_symbolic._asymptotics.sampling import Sampling

SEARCH = 8  # So many terms that are zero in a row, and a series is taken to have no first term.
_CHECKED_AT_ONCE = 3  # Terms of a quotient by a random quantity; the rest are checked when needed.


class NotSmooth(ValueError):
    """An expression that has no Taylor series at its limit."""

    def __init__(self, part: Any, reason: str) -> None:
        super().__init__(f"{shown(part)} is not smooth at its limit: {reason}")
        self.reason = reason


def shown(expression: Any) -> str:
    """For a message, as a user would type it."""
    names = {x: sympy.Symbol(x.name) for x in expression.atoms(sympy.Dummy)}
    text = str(expression.xreplace(names)).replace("**", "^")
    text = re.sub(r"\b(Abs|Max|Min)\(", lambda match: match[0].lower(), text)
    return text if len(text) <= 120 else text[:117] + "..."


class Scaled(NamedTuple):
    """A series times ε^shift. The shift is below 1, and is 0 unless n has a power such as 1/3."""

    series: Series
    shift: Fraction = Fraction(0)

    @classmethod
    def of(cls, series: Series, shift: Fraction) -> "Scaled":
        return cls(series.shifted(floor(shift)), shift % 1)

    def times(self, other: "Scaled") -> "Scaled":
        return Scaled.of(self.series * other.series, self.shift + other.shift)


class Expander:
    """Expands expressions in which each of `unknowns` stands for its series."""

    def __init__(self, sampling: Sampling, unknowns: Mapping[Any, Series]) -> None:
        self._sampling, self._field, self._unknowns = sampling, sampling.field, unknowns
        self.expand = cache(self._expand)

    def _constant(self, value: Any, start: int = 0) -> Series:
        return Series.of(value, start=start, ring=self._field.ring)

    def _expand(self, part: Any) -> Scaled:
        if part in self._unknowns:
            return Scaled(self._unknowns[part])
        if part == N:
            return Scaled(self._constant(1, -2))
        if not part.has(Mean, N, *self._unknowns):
            return Scaled(self._constant(self._value(part, part)))
        if part.is_Mul or part.is_Pow:
            return self._product(part)
        if isinstance(part, Mean):
            series, shift = self.expand(part.args[0])
            return Scaled(self._trimmed(self._sampling.mean(series)), shift)
        if part.is_Add:
            addends, shifts = zip(*map(self.expand, part.args), strict=True)
            if len(set(shifts)) > 1:
                raise ValueError(f"the terms of {shown(part)} differ in order by no power of √n")
            return Scaled(self._trimmed(series_total(addends)), shifts[0])
        if isinstance(part, sympy.sign):
            return Scaled(self._constant(self._sign(part.args[0])))
        if (rewritten := _with_sign(part)) is not None:
            list(map(self.expand, part.args))  # A fault in these is reported as their own.
            try:
                return self.expand(rewritten)
            except NotSmooth as error:
                raise NotSmooth(part, error.reason) from None
        return Scaled(self._trimmed(self._function(part)))

    def _value(self, value: Any, part: Any) -> Quotient:
        if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I) or value.is_real is False:
            raise NotSmooth(part, "it, or a derivative, has no finite real value there")
        return self._field.read(value)

    def _trimmed(self, series: Series) -> Series:
        """Without up to two zeros at its start, which would make products look too far ahead."""
        for order in (series.start, series.start + 1):
            if not self._field.is_zero(series[order]):
                return series.since(order)
        return series.since(series.start + 2)

    def _leading(self, part: Any) -> Scaled:
        """Its expansion, from the first term that is not zero."""
        series, shift = self.expand(part)
        for order in range(series.start, series.start + SEARCH):
            if not self._field.is_zero(series[order]):
                return Scaled(series.since(order), shift)
        raise NotSmooth(part, "it is zero, so it has no sign, root or reciprocal")

    def _starts_at_random(self, part: Any) -> bool:
        series = self._leading(part).series
        return self._sampling.is_random(series[series.start])

    def _product(self, part: Any) -> Scaled:
        powers = [f.args if f.is_Pow else (f, sympy.S.One) for f in sympy.Mul.make_args(part)]
        powers = self._with_signed_root(powers)
        series, shift = reduce(Scaled.times, (self._power(*power) for power in powers))
        divisors = [b for b, p in powers if p.is_negative and self._starts_at_random(b)]
        if not divisors:
            return Scaled(series, shift)

        def polynomial(term: Quotient) -> Quotient:
            term = self._field.total([term])
            if term.places(below=True) & self._sampling.random:
                raise NotSmooth(part, f"the divisor {shown(divisors[0])} tends to 0")
            return term

        series = series.map(polynomial)
        for order in range(_CHECKED_AT_ONCE):
            series[series.start + order]
        return Scaled(series, shift)

    def _with_signed_root(self, powers: list[Any]) -> list[Any]:
        """sign(a) √w is a √(w/a²), which is smooth if w vanishes just where a does."""
        signs = [(b, p) for b, p in powers if isinstance(b, sympy.sign) and p == 1]
        for sign in (s for s in signs if self._starts_at_random(s[0].args[0])):
            for base, p in powers:
                if p.is_Rational and p.q == 2 and self._starts_at_random(base):
                    (argument,) = sign[0].args
                    rest = [power for power in powers if power not in (sign, (base, p))]
                    return [*rest, (argument, 2 * p), (base / argument**2, p)]
        return powers

    def _power(self, base: Any, exponent: Any) -> Scaled:
        field = self._field
        if exponent.is_Integer and exponent > 0:
            if exponent == 1:
                return self.expand(base)
            half = self._power(base, exponent // 2)
            return half.times(half).times(self.expand(base)) if exponent % 2 else half.times(half)
        if exponent.has(Mean, N, *self._unknowns):
            return self.expand(sympy.exp(exponent * sympy.log(base), evaluate=False))
        part, (series, shift) = base**exponent, self._leading(base)
        first, order = series[series.start], series.start + shift
        has_data = first.places() & field.data_places
        if self._sampling.is_random(first) and (has_data or not exponent.is_Integer):
            raise NotSmooth(part, f"{shown(base)} {self._fate(order)}")
        if order and not exponent.is_Rational:
            raise ValueError(f"the order of {shown(part)} is not a rational power of n")
        if exponent.is_Integer:
            scale = field.power(first, int(exponent))
        else:
            negative = field.expression(first).is_negative
            scale = self._value(sympy.nan if negative else field.root(first, exponent), part)
        power = field.read(exponent)

        def binomial(k: int) -> Quotient:
            return prod((power - j for j in range(k)), start=field.constant(1)) / factorial(k)

        rest = series.shifted(-series.start).since(1) * field.power(first, -1)
        lead = order * Fraction(exponent.p, exponent.q) if order else Fraction(0)
        return Scaled.of(rest.compose(cache(binomial)) * scale, lead)

    @staticmethod
    def _fate(order: Fraction) -> str:
        return "tends to 0" if order > 0 else "does not tend to a constant"

    def _sign(self, argument: Any) -> Quotient:
        series, shift = self._leading(argument)
        first = series[series.start]
        if self._sampling.is_random(first):
            fate = self._fate(series.start + shift)
            raise NotSmooth(sympy.sign(argument), f"{shown(argument)} {fate}")
        limit = self._field.expression(first)
        if first.places() & self._field.data_places:
            values = self._sampling.at_points(limit)
            if not values or any(map(self._field.is_zero, values)):
                raise NotSmooth(
                    sympy.sign(argument),
                    f"observations cross the point at which {shown(argument)} is 0. A kink or a "
                    "step inside a mean needs a finite law with no mass at that point",
                )
        return self._field.read(sympy.sign(limit))

    def _function(self, part: Any) -> Series:
        """The Taylor series, in those arguments that move."""
        arguments, limits, steps = list(part.args), {}, []
        for place, argument in enumerate(part.args):
            if argument.has(Mean, N, *self._unknowns):
                series, shift = self.expand(argument)
                grows = any(not self._field.is_zero(series[k]) for k in range(series.start, 0))
                if shift or grows or self._sampling.is_random(series[0]):
                    raise NotSmooth(part, f"{shown(argument)} does not settle at the rate 1/√n")
                arguments[place] = symbol = sympy.Dummy()
                limits[symbol] = self._field.expression(series[0])
                steps.append((symbol, series.since(1)))
        function = part.func(*arguments)
        for symbol in limits:
            self._value(function.diff(symbol).xreplace(limits), part)
        return self._taylor(function, steps, limits, part)

    def _taylor(
        self, function: Any, steps: Sequence[tuple[Any, Series]], limits: Any, part: Any
    ) -> Series:
        if not steps:
            return self._constant(self._value(function.xreplace(limits), part))
        (symbol, step), *rest = steps

        @cache
        def derivative(k: int) -> Any:
            return derivative(k - 1).diff(symbol) / k if k else function

        @cache
        def power(k: int) -> Series:
            return power(k - 1) * step if k else self._constant(1)

        addend = cache(lambda k: power(k) * self._taylor(derivative(k), rest, limits, part))

        def term(order: int) -> Quotient:
            return self._field.total(addend(k)[order] for k in range(order // step.start + 1))

        return Series(term, ring=self._field.ring)


def _with_sign(part: Any) -> Any:
    """A function that has a kink or a step, in terms of sign; None for any other."""
    if isinstance(part, sympy.Abs):
        return part.args[0] * sympy.sign(part.args[0])
    if isinstance(part, sympy.Heaviside):
        return (1 + sympy.sign(part.args[0])) / 2
    if isinstance(part, sympy.Max | sympy.Min):
        a, b = part.args[0], part.func(*part.args[1:])
        gap = (a - b) * sympy.sign(a - b)
        return (a + b + (gap if isinstance(part, sympy.Max) else -gap)) / 2
    return None
