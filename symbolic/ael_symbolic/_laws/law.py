"""Laws given as a table of probabilities or as SymPy random variables."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
import sympy

_SEQUENCES = (list, tuple, np.ndarray, sympy.Tuple, sympy.MatrixBase)


class Law(ABC):
    """The law of a random vector."""

    dimension: int

    @abstractmethod
    def expect(self, expression: Any, symbols: Sequence[Any]) -> Any:
        """The exact expectation of an expression in `symbols`, which stand for the components."""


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


class _FiniteLaw(Law):
    def __init__(self, table: Mapping[Any, Any]) -> None:
        if not table:
            raise ValueError("law is empty; give {point: probability} with at least two points")
        self._points = [
            [exact(x, "a point of law") for x in (p if isinstance(p, _SEQUENCES) else [p])]
            for p in table
        ]
        self.dimension = len(self._points[0])
        if not self.dimension or any(len(point) != self.dimension for point in self._points):
            raise ValueError("the points of law must all have the same, positive, length")
        masses = [exact(p, "a probability of law") for p in table.values()]
        if negative := [p for p in masses if p.is_negative]:
            raise ValueError(f"a probability of law is negative: {negative[0]}")
        mass = sympy.simplify(sympy.Add(*masses))
        rounded = any(isinstance(p, float | sympy.Float) for p in table.values())
        if mass != 1 and not (rounded and mass.is_number and math.isclose(mass, 1, rel_tol=1e-12)):
            raise ValueError(f"the probabilities of law must sum to 1, not {mass}")
        self._masses = [p / mass for p in masses]

    def expect(self, expression: Any, symbols: Sequence[Any]) -> Any:
        value = sympy.Add(
            *(
                p * expression.xreplace(dict(zip(symbols, point, strict=True)))
                for point, p in zip(self._points, self._masses, strict=True)
                if p != 0
            )
        )
        if value.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            raise ValueError(f"{expression} is not finite at every point of law")
        return value


def as_law(law: Any) -> Law:
    """Read ``{point: probability}``, a SymPy random variable, or a sequence of them."""
    if isinstance(law, Law):
        return law
    if isinstance(law, Mapping):
        return _FiniteLaw(law)
    from ael_symbolic._laws.variables import VariableLaw  # sympy.stats is slow to import

    return VariableLaw(list(law) if isinstance(law, _SEQUENCES) else [law])
