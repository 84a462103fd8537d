"""Lazy formal series whose terms are polynomials."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from ael_symbolic._algebra.polynomial import Polynomial, constant, total


class Series:
    """The sum over k >= `start` of ``term(k)``. Each term is computed once, when first needed.

    A series may be defined in terms of itself, so long as term k needs only earlier terms.
    """

    def __init__(self, term: Callable[[int], Polynomial], start: int = 0) -> None:
        self._term = cache(term)
        self.start = start

    @classmethod
    def of(cls, *terms: Any, start: int = 0) -> Series:
        """The finite series with these terms, the first of order `start`."""
        return cls(lambda k: constant(terms[k - start] if k - start < len(terms) else 0), start)

    def __getitem__(self, order: int) -> Polynomial:
        return self._term(order) if order >= self.start else constant(0)

    def map(self, function: Callable[[Polynomial], Polynomial]) -> Series:
        """Apply a linear function to every term."""
        return Series(lambda k: function(self[k]), self.start)

    def __add__(self, other: Series) -> Series:
        return Series(lambda k: self[k] + other[k], min(self.start, other.start))

    def __sub__(self, other: Series) -> Series:
        return self + other * -1

    def __mul__(self, other: Any) -> Series:
        if not isinstance(other, Series):
            return self.map(lambda term: term * other)

        def term(k: int) -> Polynomial:
            orders = range(self.start, k - other.start + 1)
            return total(self[j] * other[k - j] for j in orders if self[j])

        return Series(term, self.start + other.start)

    def compose(self, coefficient: Callable[[int], Any]) -> Series:
        """The sum of ``coefficient(j) * self**j``, for a scalar series with no constant term."""
        if self.start < 1:
            raise ValueError("only a series with no constant term can be put in a power series")

        @cache
        def power(j: int) -> Series:
            return power(j - 1) * self if j else Series.of(1)

        def term(k: int) -> Polynomial:
            weights = ((j, coefficient(j)) for j in range(k // self.start + 1))
            return total(power(j)[k] * weight for j, weight in weights if weight)

        return Series(term)


def series_total(addends: Sequence[Series]) -> Series:
    """The sum of several series."""
    return Series(lambda k: total(s[k] for s in addends), min(s.start for s in addends))
