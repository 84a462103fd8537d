"""Polynomials in indexed tensors, under the summation convention."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any

from flint import fmpq

from ael_symbolic._algebra import printing
from ael_symbolic._algebra.monomial import (
    DELTA,
    Components,
    Factor,
    Monomial,
    Term,
    canonical,
    flatten,
    is_dummy,
    merge_powers,
)

_ONE: Monomial = ((), ())


class Polynomial:
    """A sum of products of tensors and powers of scalars, with rational coefficients.

    It is always in canonical form, so ``==`` decides whether two polynomials agree in every
    dimension. A product sums over the free indices that its two sides share.
    """

    __slots__ = ("coefficients", "free")

    def __init__(self, items: Iterable[tuple[Monomial, fmpq]], free: frozenset[str]) -> None:
        merged: dict[Monomial, fmpq] = {}
        for monomial, coefficient in items:
            known = merged.get(monomial)
            merged[monomial] = coefficient if known is None else known + coefficient
        self.coefficients = {monomial: value for monomial, value in merged.items() if value}
        self.free = free if self.coefficients else frozenset()

    def terms(self) -> Iterator[Term]:
        """The terms, in an order that depends on the polynomial's value alone."""
        for components, powers in sorted(self.coefficients, key=_reading_order):
            value = self.coefficients[components, powers]
            yield Term(Fraction(int(value.p), int(value.q)), dict(powers), flatten(components))

    def __add__(self, other: Any) -> Polynomial:
        return total([self, other]) if isinstance(other, _OPERANDS) else NotImplemented

    __radd__ = __add__

    def __neg__(self) -> Polynomial:
        return self * -1

    def __sub__(self, other: Any) -> Polynomial:
        return self + -other

    def __rsub__(self, other: Any) -> Polynomial:
        return -self + other

    def __mul__(self, other: Any) -> Polynomial:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        other = constant(other)
        contracting = not self.free.isdisjoint(other.free)
        items = []
        for (left, left_powers), x in self.coefficients.items():
            for (right, right_powers), y in other.coefficients.items():
                powers = merge_powers(left_powers, right_powers)
                if contracting:
                    components, traces = _contract(left, right)
                    powers = merge_powers(powers, traces)
                else:
                    components = tuple(sorted(left + right)) if left and right else left or right
                items.append(((components, powers), x * y))
        return Polynomial(items, self.free ^ other.free)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Polynomial:
        return self * constant(other) ** -1 if isinstance(other, _OPERANDS) else NotImplemented

    def __rtruediv__(self, other: Any) -> Polynomial:
        return self**-1 * other

    def __pow__(self, exponent: int | Fraction) -> Polynomial:
        if exponent < 0 or exponent.denominator != 1:
            return self._scalar_power(exponent)
        if self.free and exponent > 2:
            raise ValueError(f"a power of {exponent} repeats index {min(self.free)} too often")
        result = constant(1)
        for _ in range(int(exponent)):
            result = result * self
        return result

    def _scalar_power(self, exponent: int | Fraction) -> Polynomial:
        if not self:
            raise ZeroDivisionError("division by zero")
        ((components, powers), value), *others = self.coefficients.items()
        if others or components or (exponent.denominator != 1 and value != 1):
            raise ValueError(f"({self})^({exponent}) is not a polynomial")
        raised = tuple((name, power * exponent) for name, power in powers)
        return Polynomial([(((), raised), value**exponent.numerator)], self.free)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return self.coefficients == constant(other).coefficients

    def __hash__(self) -> int:
        if self.coefficients.keys() <= {_ONE}:
            return hash(sum(term.coefficient for term in self.terms()))
        return hash(frozenset(self.coefficients))

    def __len__(self) -> int:
        return len(self.coefficients)

    def __repr__(self) -> str:
        return printing.text(self)

    def _latex(self, printer: Any) -> str:
        """For `sympy.latex`."""
        return printing.latex(self)

    def _repr_latex_(self) -> str:
        first, *rest = printing.latex_lines(printing.latex_terms(self))
        if rest:
            first = r"\begin{aligned} & " + r" \\ & ".join([first, *rest]) + r" \end{aligned}"
        return f"$\\displaystyle {first}$"


_OPERANDS = (Polynomial, Rational, fmpq)


@lru_cache(maxsize=1 << 16)
def _contract(left: Components, right: Components) -> Monomial:
    return canonical(flatten(left + right))


def _reading_order(monomial: Monomial) -> tuple[Any, ...]:
    """Leading powers of n first, and then short terms before long ones."""
    components, powers = monomial
    others = [item for item in powers if item[0] != "n"]
    return -dict(powers).get("n", 0), sum(map(len, components)), components, others


def constant(value: Any) -> Polynomial:
    """An exact rational number as a polynomial; a polynomial is returned as it is."""
    if isinstance(value, Polynomial):
        return value
    if not isinstance(value, Rational | fmpq):
        raise TypeError(f"coefficients must be exact integers or fractions, not {value!r}")
    return Polynomial([(_ONE, fmpq(int(value.numerator), int(value.denominator)))], frozenset())


def scalar(name: str) -> Polynomial:
    """A scalar symbol. ``q`` is the dimension, the trace of ``delta``."""
    return product([], {name: 1})


def tensor(name: str, *groups: Sequence[str], exchangeable: bool = False) -> Polynomial:
    """A tensor that is symmetric within each group of indices.

    ``tensor("alpha", "rss")`` is fully symmetric and ``tensor("J", "r", "s")`` is any matrix.
    With ``exchangeable`` the groups may be permuted as well, as in a joint moment.
    """
    if not groups or not all(groups):
        raise ValueError(f"tensor {name} needs indices in every group; use a scalar otherwise")
    if name == DELTA and [len(group) for group in groups] != [2]:
        raise ValueError("delta takes exactly two indices")
    return product([Factor(name, tuple(map(tuple, groups)), exchangeable and len(groups) > 1)])


def delta(first: str, second: str) -> Polynomial:
    """The Kronecker delta."""
    return tensor(DELTA, (first, second))


def product(
    factors: Sequence[Factor], scalars: Mapping[str, int | Fraction] | None = None
) -> Polynomial:
    """One term with coefficient 1, summed over every index that occurs twice."""
    counts = Counter([index for factor in factors for index in factor.indices])
    for index, count in counts.items():
        if count > 2:
            raise ValueError(f"index {index} occurs {count} times in one term; the limit is two")
    components, traces = canonical(factors)
    powers = tuple(sorted(item for item in (scalars or {}).items() if item[1]))
    free = frozenset([index for index, count in counts.items() if count == 1])
    if any(map(is_dummy, free)):
        raise ValueError("a name that starts with an underscore cannot be a free index")
    return Polynomial([((components, merge_powers(powers, traces)), fmpq(1))], free)


def total(addends: Iterable[Any]) -> Polynomial:
    """The sum of many polynomials, in linear time."""
    parts = [part for part in map(constant, addends) if part]
    free = parts[0].free if parts else frozenset()
    for part in parts:
        if part.free != free:
            raise ValueError(
                f"cannot add terms with free indices {sorted(free)} and {sorted(part.free)}"
            )
    return Polynomial((item for part in parts for item in part.coefficients.items()), free)
