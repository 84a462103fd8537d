"""What every law offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

import sympy


class Infinite(sympy.Symbol):
    """An expectation that does not exist, named by its description."""


class Law(ABC):
    """The law of a random vector, which keeps track of what its expectations have needed."""

    dimension: int
    symbols: frozenset[Any]

    @property
    @abstractmethod
    def points(self) -> list[tuple[Any, ...]] | None:
        """The values that it takes, or None if they may be infinitely many."""

    @property
    def digits(self) -> int | None:
        """The digits to which quadrature has given the expectations, or None if all are exact."""
        return None

    @property
    def conditions(self) -> tuple[Any, ...]:
        """The inequalities in `symbols` under which the expectations so far exist."""
        return ()

    @abstractmethod
    def formal(self, expression: Any, symbols: Sequence[Any]) -> Any:
        """As `expect`, with an `Infinite` for each term that has no mean: it may yet cancel."""

    def expect(self, expression: Any, symbols: Sequence[Any]) -> Any:
        """The expectation of an expression in `symbols`, which stand for the components.

        It is exact where a closed form is found, and otherwise holds floats.
        """
        return finite(self.formal(expression, symbols))


def finite(value: Any) -> Any:
    if missing := sorted(
        (symbol.name for symbol in value.atoms(Infinite)), key=lambda s: (len(s), s)
    ):
        raise ValueError(f"{missing[0]} is not finite; use a law with enough moments")
    return value


def exact(value: Any, what: str) -> Any:
    """A real SymPy expression in which each float is the simple fraction that rounds to it."""
    if isinstance(value, Real) and not isinstance(value, sympy.Basic):
        value = sympy.Rational(value) if isinstance(value, Fraction) else sympy.S(value)
    if not isinstance(value, sympy.Expr) or value.is_Matrix:
        raise TypeError(f"{what} must be a number or a SymPy expression, not {value!r}")
    if value.is_number and not (value.is_real and value.is_finite):
        raise ValueError(f"{what} must be real and finite, not {value}")
    return without_floats(value)


def without_floats(expression: Any) -> Any:
    return expression.xreplace({x: _fraction(float(x)) for x in expression.atoms(sympy.Float)})


def _fraction(value: float) -> Any:
    simple = Fraction(value).limit_denominator(10**6)
    return sympy.Rational(simple if float(simple) == value else Fraction(repr(value)))
