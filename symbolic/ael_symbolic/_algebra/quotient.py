"""Quotients of polynomials in numbered variables, on FLINT."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

MAX_PRODUCT = 3 * 10**7  # Pairs of terms in one product, whose result can then fill gigabytes.
MAX_WORK = 10**9  # Pairs of terms in all the products for one result: a few minutes.
_LONG = 20  # A numerator with so many times the terms of its denominator.
_CALL_WORK = 200  # What a call from Python costs, in the same unit.
_DIVISION_WORK = 10  # And what each term costs, in a reduction to lowest terms.


class TooLarge(ValueError):
    def __str__(self) -> str:
        return (
            "the expansion is past the limit on size; ask for a lower order, or give a law with "
            "numbers for its parameters"
        )


class Variables:
    """A supply of variables, which grows on demand, and the work spent on their polynomials."""

    def __init__(self) -> None:
        self.context = fmpq_mpoly_ctx.get(("x", 16), "lex")
        self.count = 0
        self.work = 0

    def new(self) -> int:
        if self.count == self.context.nvars():
            self.context = fmpq_mpoly_ctx.get(("x", self.count + 16 + self.count // 4), "lex")
        self.count += 1
        return self.count - 1

    def polynomial(self, numerator: Any) -> Quotient:
        return Quotient(self, numerator, numerator.context().constant(1))

    def variable(self, place: int) -> Quotient:
        return self.polynomial(self.context.gen(place))

    def constant(self, value: Any) -> Quotient:
        """A rational number as a quotient; a quotient is returned as it is."""
        if isinstance(value, Quotient):
            return value
        number = fmpq(int(value.numerator), int(value.denominator))
        return self.polynomial(self.context.constant(number))

    def total(self, addends: Iterable[Quotient]) -> Quotient:
        """The sum, in lowest terms."""
        groups: list[Quotient] = []
        for addend in filter(None, addends):
            top, bottom = addend.parts
            for place, group in enumerate(groups):
                if group.parts[1] == bottom:
                    groups[place] = Quotient(self, group.parts[0] + top, bottom)
                    break
            else:
                groups.append(addend)
        top, bottom = (groups.pop() if groups else self.constant(0)).parts
        for more, below in (group.parts for group in groups):
            shared = bottom.gcd(below)
            top = self.times(top, below / shared) + self.times(more, bottom / shared)
            bottom *= below / shared
        return Quotient(self, *self._lowest_terms(top, bottom))

    def _lowest_terms(self, top: Any, bottom: Any) -> tuple[Any, Any]:
        """For a long numerator, trying each factor below is quicker than a common divisor."""
        if bottom.is_one():
            return top, bottom
        self.work += len(top) * _DIVISION_WORK
        if len(top) < _LONG * len(bottom):
            shared = top.gcd(bottom)
            return top / shared, bottom / shared
        for factor, count in bottom.factor()[1]:
            factor /= factor.leading_coefficient()
            with suppress(DomainError):
                for _ in range(count):
                    top, bottom = top / factor, bottom / factor
        return top, bottom

    def times(self, left: Any, right: Any) -> Any:
        size = len(left) * len(right)
        self.work += size + _CALL_WORK
        if size > MAX_PRODUCT or self.work > MAX_WORK:
            raise TooLarge
        return left * right


class Quotient:
    """A polynomial over a monic one. Sums are in lowest terms; products, for speed, are not."""

    __slots__ = ("_parts", "variables")

    def __init__(self, variables: Variables, numerator: Any, denominator: Any) -> None:
        self.variables, self._parts = variables, (numerator, denominator)

    @property
    def parts(self) -> tuple[Any, Any]:
        """The numerator and the denominator, in all the variables that there are by now."""
        (top, bottom), context = self._parts, self.variables.context
        if top.context() is not context:
            self._parts = top.project_to_context(context), bottom.project_to_context(context)
        return self._parts

    def __bool__(self) -> bool:
        return not self._parts[0].is_zero()

    def __add__(self, other: Any) -> Quotient:
        return self.variables.total([self, self.variables.constant(other)])

    def __sub__(self, other: Any) -> Quotient:
        return self + -other

    def __neg__(self) -> Quotient:
        return Quotient(self.variables, -self._parts[0], self._parts[1])

    def __mul__(self, other: Any) -> Quotient:
        (a, b), (c, d) = self.parts, self.variables.constant(other).parts
        return Quotient(self.variables, self.variables.times(a, c), b * d)

    def __truediv__(self, other: Any) -> Quotient:
        top, bottom = self.variables.constant(other).parts
        lead = top.leading_coefficient()
        return self.variables.total([self * Quotient(self.variables, bottom / lead, top / lead)])

    def __pow__(self, exponent: int) -> Quotient:
        if exponent < 2:
            return self if exponent == 1 else self.variables.constant(1)
        return self ** (exponent // 2) * self ** (exponent - exponent // 2)

    def places(self, *, below: bool = False) -> set[int]:
        """The variables that occur, or those that occur in the denominator."""
        parts = [part for part in self._parts[below:] if not part.is_constant()]
        return {k for part in parts for k, degree in enumerate(part.degrees()) if degree > 0}

    def derivative(self, place: int) -> Quotient:
        top, bottom = self.parts
        result = Quotient(self.variables, top.derivative(place), bottom)
        if slope := bottom.derivative(place):
            return result - self * Quotient(self.variables, slope, bottom)
        return result

    def laurent(self, place: int) -> dict[int, Quotient]:
        """The coefficient of each power of a variable, which may also divide the whole."""
        top, bottom = self.parts
        lowest = int(bottom.degrees()[place])
        cleared = Quotient(self.variables, top, bottom / bottom.context().gen(place) ** lowest)
        return {power - lowest: part for (power,), part in cleared.coefficients([place])}

    def at(self, values: Mapping[int, int] | Collection[int]) -> Quotient:
        """With integers for some variables of the numerator; zeros, if only those are listed."""
        top, bottom = self.parts
        values = values if isinstance(values, Mapping) else dict.fromkeys(values, 0)
        return Quotient(self.variables, top.subs(dict(values)) if values else top, bottom)

    def coefficients(self, places: Sequence[int]) -> Iterator[tuple[tuple[int, ...], Quotient]]:
        """The exponents of these variables of the numerator, and what multiplies each product."""
        if not places:
            yield (), self
            return
        rest, power = self, 0
        while rest:
            top, bottom = rest.parts
            higher, lowest = divmod(top, top.context().gen(places[0]))
            if lowest:
                for powers, part in Quotient(self.variables, lowest, bottom).coefficients(
                    places[1:]
                ):
                    yield (power, *powers), part
            rest, power = Quotient(self.variables, higher, bottom), power + 1
