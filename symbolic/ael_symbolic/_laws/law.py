"""Laws as users give them: a table of probabilities, or random variables."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import sympy

from ael_symbolic._laws.base import Law, exact

__all__ = ["Law", "as_law", "exact"]

_SEQUENCES = (list, tuple, np.ndarray, sympy.Tuple, sympy.MatrixBase)


class FiniteLaw(Law):
    def __init__(self, table: Mapping[Any, Any]) -> None:
        if not table:
            raise ValueError("law is empty; give {point: probability} with at least two points")
        points = [
            tuple(exact(x, "a point of law") for x in (p if isinstance(p, _SEQUENCES) else [p]))
            for p in table
        ]
        self.dimension = len(points[0])
        if not self.dimension or any(len(point) != self.dimension for point in points):
            raise ValueError("the points of law must all have the same, positive, length")
        masses = [exact(p, "a probability of law") for p in table.values()]
        if negative := [p for p in masses if p.is_negative]:
            raise ValueError(f"a probability of law is negative: {negative[0]}")
        mass = sympy.simplify(sympy.Add(*masses))
        rounded = any(isinstance(p, float | sympy.Float) for p in table.values())
        if mass != 1 and not (rounded and mass.is_number and math.isclose(mass, 1, rel_tol=1e-12)):
            raise ValueError(f"the probabilities of law must sum to 1, not {mass}")
        self._points = [x for x, p in zip(points, masses, strict=True) if p != 0]
        self.masses = [p / mass for p in masses if p != 0]
        self.symbols = frozenset(sympy.Tuple(*chain(*self._points), *masses).free_symbols)

    @property
    def points(self) -> list[tuple[Any, ...]]:
        return self._points

    def formal(self, expression: Any, symbols: Sequence[Any]) -> Any:
        value = sympy.Add(
            *(
                p * expression.xreplace(dict(zip(symbols, point, strict=True)))
                for point, p in zip(self._points, self.masses, strict=True)
            )
        )
        if value.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            raise ValueError(f"{expression} is not finite at every point of law")
        return value


def as_law(law: Any) -> Law:
    """Read ``{point: probability}``, or SymPy random variables and frozen SciPy laws."""
    if isinstance(law, Law):
        return law
    if isinstance(law, Mapping):
        return FiniteLaw(law)
    from ael_symbolic._laws.variables import variable_law  # sympy.stats is slow to import

    return variable_law(list(law) if isinstance(law, _SEQUENCES) else [law])
