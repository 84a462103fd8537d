"""Lazy formal series, whose terms are polynomials unless another ring is given."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from ael_symbolic._algebra.polynomial import constant, total


class Ring(NamedTuple):
    """How to make a term from a number, and how to add many terms at once."""

    constant: Callable[[Any], Any]
    total: Callable[[Iterable[Any]], Any]


POLYNOMIALS = Ring(constant, total)


class Series:
    """The sum over k >= `start` of ``term(k)``. Each term is computed once, when first needed.

    A series may be defined in terms of itself, so long as term k needs only earlier terms.
    """

    def __init__(
        self, term: Callable[[int], Any], start: int = 0, ring: Ring = POLYNOMIALS
    ) -> None:
        self._term = cache(term)
        self.start = start
        self.ring = ring

    @classmethod
    def of(cls, *terms: Any, start: int = 0, ring: Ring = POLYNOMIALS) -> Series:
        """The finite series with these terms, the first of order `start`."""
        return cls(
            lambda k: ring.constant(terms[k - start] if k - start < len(terms) else 0), start, ring
        )

    def __getitem__(self, order: int) -> Any:
        return self._term(order) if order >= self.start else self.ring.constant(0)

    def map(self, function: Callable[[Any], Any]) -> Series:
        """Apply a linear function to every term."""
        return Series(lambda k: function(self[k]), self.start, self.ring)

    def through(self, order: int) -> Series:
        """The terms up to this order, and then zeros."""
        zero = self.ring.constant(0)
        return Series(lambda k: self[k] if k <= order else zero, self.start, self.ring)

    def since(self, order: int) -> Series:
        """The terms from this order on."""
        return Series(self.__getitem__, max(order, self.start), self.ring)

    def shifted(self, orders: int) -> Series:
        """The series in which each term comes so many orders later."""
        return Series(lambda k: self[k - orders], self.start + orders, self.ring)

    def __add__(self, other: Series) -> Series:
        return Series(lambda k: self[k] + other[k], min(self.start, other.start), self.ring)

    def __sub__(self, other: Series) -> Series:
        return self + other * -1

    def __mul__(self, other: Any) -> Series:
        if not isinstance(other, Series):
            return self.map(lambda term: term * other)

        def term(k: int) -> Any:
            orders = range(self.start, k - other.start + 1)
            return self.ring.total(self[j] * other[k - j] for j in orders if self[j])

        return Series(term, self.start + other.start, self.ring)

    def compose(self, coefficient: Callable[[int], Any]) -> Series:
        """The sum of ``coefficient(j) * self**j``, for a scalar series with no constant term."""
        if self.start < 1:
            raise ValueError("only a series with no constant term can be put in a power series")

        @cache
        def power(j: int) -> Series:
            return power(j - 1) * self if j else Series.of(1, ring=self.ring)

        def term(k: int) -> Any:
            weights = ((j, coefficient(j)) for j in range(k // self.start + 1))
            return self.ring.total(power(j)[k] * weight for j, weight in weights if weight)

        return Series(term, ring=self.ring)


def series_total(addends: Sequence[Series]) -> Series:
    """The sum of several series."""
    ring = addends[0].ring
    return Series(lambda k: ring.total(s[k] for s in addends), min(s.start for s in addends), ring)
