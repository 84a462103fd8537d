"""SymPy expressions as quotients of polynomials, in which arithmetic is a thousand times faster.

Whatever is not a sum, a product or a whole power is an atom, and has a variable. Atoms may be
related, as √2 and √8 are, so a quotient that is not plainly zero is tested on numbers.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import product
from math import prod
from random import Random
from typing import Any

import mpmath
import sympy
from flint import fmpq
from sympy.core.function import AppliedUndef

from ael_symbolic._algebra.quotient import Quotient, TooLarge, Variables
from ael_symbolic._algebra.series import Ring

MAX_TERMS = 100_000  # In a SymPy expression, which then takes minutes to build and print.
_MAX_CONSTANTS = 6  # A sum of more, such as a mean of many logarithms, is kept whole.
_DIGITS = 120  # Of the numbers in a test for zero.
_EXACT_CANCELLATION = 1e-100  # No sum of exact terms is so much smaller than they are by chance.
_LOST_DIGITS = 2  # Of the floats' digits, in their products and powers.
_UNRELATED = (sympy.Symbol, AppliedUndef, sympy.sign, sympy.Heaviside)
_MAX_ROOT_DEGREE = 12  # A power such as x^(617/1000) is an atom, not x^(1/1000) to the 617th.


class Field(Variables):
    """`known` gives values to some atoms. The `data` never stand in a denominator."""

    def __init__(self, data: Iterable[Any] = (), known: Mapping[Any, Any] | None = None) -> None:
        super().__init__()
        self.ring = Ring(self.constant, self.total)
        self.atoms: list[Any] = []
        self.float_digits = 15  # How many can be trusted, in an atom that holds a float.
        self.data_places: set[int] = set()
        self._data, self._known = frozenset(data), dict(known or {})
        self.place = cache(self._place)
        self._quotient = cache(self._read)
        self._trial_value = cache(self._atom_value)
        self._atom_power = cache(lambda place, exponent: self.atoms[place] ** exponent)
        self._random = Random(0)
        self._draw = cache(lambda _: sympy.Rational(self._random.randrange(2**39, 2**40), 2**40))

    def _place(self, atom: Any) -> int:
        if atom.free_symbols & self._data:
            self.data_places.add(self.count)
        self.atoms.append(atom)
        return self.new()

    def atom(self, expression: Any) -> Quotient:
        return self.variable(self.place(expression))

    def read(self, expression: Any) -> Quotient:
        return self._quotient(expression.xreplace(self._known))

    def _read(self, expression: Any) -> Quotient:
        if expression.is_Rational:
            return self.constant(expression)
        if expression.is_Add:
            value = self.total(map(self._quotient, expression.args))
            if len(value.places()) <= _MAX_CONSTANTS or not expression.is_number:
                return value
            content, rest = expression.primitive()
            return self.atom(rest) * content
        if expression.is_Mul:
            return self.total([prod(map(self._quotient, expression.args), start=self.constant(1))])
        if not (expression.is_Pow or isinstance(expression, sympy.exp)):
            return self.atom(expression)
        base, exponent = expression.args if expression.is_Pow else (sympy.E, expression.args[0])
        result = self.constant(1)
        for term in sympy.Add.make_args(sympy.expand_mul(exponent)):
            number, rest = term.as_coeff_Mul(rational=True)
            if number.q > _MAX_ROOT_DEGREE:
                result *= self.atom(base**term)
                continue
            whole, part = divmod(number.p, number.q)
            if whole:
                result *= self.power(
                    self._quotient(base) if rest == 1 else self.atom(base**rest), whole
                )
            if part:
                result *= self.atom(base ** (rest / number.q)) ** part
        return result

    def power(self, base: Quotient, exponent: int) -> Quotient:
        """A whole power. The reciprocal of each factor that holds data is an atom."""
        if exponent >= 0:
            return base**exponent
        if not base:
            raise ValueError("the statistic divides by zero at its limit")
        top, bottom = base.parts
        if not base.places() & self.data_places:
            return (self.constant(1) / base) ** -exponent
        content, factors = top.factor()
        result = self.polynomial(bottom / content)
        for factor, count in factors:
            part = self.polynomial(factor)
            hidden = part.places() & self.data_places
            result *= (self.atom(1 / self._sum(factor)) if hidden else self.power(part, -1)) ** int(
                count
            )
        return result**-exponent

    def is_zero(self, value: Quotient) -> bool:
        """Whether it is zero for all values of its symbols."""
        places = value.places()
        free = {k for k in places if isinstance(self.atoms[k], _UNRELATED)}
        if not value or free == places:
            return not value
        draws = {k: self._draw(self.atoms[k]) for k in free}
        top = value.parts[0]
        top = top.subs({k: fmpq(x.p, x.q) for k, x in draws.items()}) if draws else top
        related = sympy.Tuple(*(self.atoms[k] for k in places - free))
        inexact = related.has(sympy.Float)
        tolerance = 10.0 ** (_LOST_DIGITS - self.float_digits) if inexact else _EXACT_CANCELLATION
        sizes = [size for size in related.atoms(sympy.Abs) if size.free_symbols]
        with mpmath.workdps(_DIGITS):
            for signs in product(*([(x, x.args[0]), (x, -x.args[0])] for x in sizes)):
                values = {k: self._trial_value(k, signs) for k in places - free}
                terms = [
                    mpmath.fprod(x ** int(powers[k]) for k, x in values.items())
                    * int(c.p)
                    / int(c.q)
                    for powers, c in top.terms()
                ]
                if abs(mpmath.fsum(terms)) > tolerance * mpmath.fsum(terms, absolute=True):
                    return False
        return True

    def _atom_value(self, place: int, signs: tuple[tuple[Any, Any], ...]) -> Any:
        """At random values of its symbols, with each absolute value taken in the given way."""
        atom = self.atoms[place].xreplace(dict(signs))
        draws = {x: sympy.Float(self._draw(x), _DIGITS) for x in atom.atoms(*_UNRELATED)}
        value = atom.xreplace(draws).evalf(_DIGITS)
        try:
            return mpmath.mpmathify(value)
        except TypeError:  # It has no value there, so no relation to the others will be found.
            return mpmath.mpmathify(self._draw(atom))

    def root(self, value: Quotient, exponent: Any) -> Any:
        """A power that is not whole, in SymPy, which takes what it can out of a product."""
        base = self.expression(value)
        return (self._factored(self._quotient(base)) if base.is_Add else base) ** exponent

    def expression(self, value: Quotient) -> Any:
        """As a SymPy expression: expanded if it is a polynomial, and otherwise in factors."""
        if self.is_zero(value):
            return sympy.S.Zero
        value = self.total([value])
        atoms = [self.atoms[k] for k in value.places()]
        if not all(isinstance(atom, _UNRELATED) for atom in atoms):
            # SymPy multiplies out the roots and the floats.
            top, bottom = map(self._sum, value.parts)
            if any(atom.has(sympy.Float) for atom in atoms):
                return (top / bottom).evalf(_DIGITS // 4)
            if any(atom.is_Add for atom in atoms):
                return top / bottom
            value = self._quotient(top) * self.power(self._quotient(bottom), -1)
        top, bottom = (value := self.total([value])).parts
        return self._sum(top) if bottom.is_one() else self._factored(value)

    def _factored(self, value: Quotient) -> Any:
        top, bottom = value.parts
        (above, factors), (below, divisors) = top.factor(), bottom.factor()
        factors += [(divisor, -count) for divisor, count in divisors]
        parts = (self._sum(factor) ** int(count) for factor, count in factors)
        return sympy.Mul(_rational(above / below), *parts)

    def collected(self, value: Quotient, place: int) -> Any:
        """As a SymPy expression, by powers of one variable."""
        parts = value.laurent(place).items()
        return sympy.Add(*(self.expression(part) * self.atoms[place] ** k for k, part in parts))

    def _sum(self, polynomial: Any) -> Any:
        if len(polynomial) > MAX_TERMS:
            raise TooLarge
        places = self.polynomial(polynomial).places()
        return sympy.Add(
            *(
                sympy.Mul(
                    _rational(c),
                    *(self._atom_power(k, int(powers[k])) for k in places if powers[k]),
                )
                for powers, c in polynomial.terms()
            )
        )

    def inverse_matrix(self, rows: Sequence[Sequence[Quotient]]) -> list[list[Quotient]] | None:
        """The inverse by Gauss–Jordan elimination, or None if the matrix is singular."""
        size = len(rows)
        table = [
            [*row, *(self.constant(int(i == j)) for j in range(size))] for i, row in enumerate(rows)
        ]
        for j in range(size):
            usable = [i for i in range(j, size) if not self.is_zero(table[i][j])]
            if not usable:
                return None
            best = min(usable, key=lambda i: len(table[i][j].parts[0]))
            pivot = [entry / table[best][j] for entry in table[best]]
            table[best] = table[j]
            table = [[x - y * row[j] for x, y in zip(row, pivot, strict=True)] for row in table]
            table[j] = pivot
        return [row[size:] for row in table]


def _rational(number: fmpq) -> Any:
    return sympy.Rational(int(number.p), int(number.q))
