"""The law of one variable, given those that its parameters contain."""

from dataclasses import dataclass, replace
from typing import Any

import sympy

from ael_symbolic._laws.closed_forms import Mean, closed_form


@dataclass(frozen=True)
class Marginal:
    """A density, or the probabilities of whole numbers, between `low` and `high`."""

    variable: Any
    kind: str
    parameters: tuple[Any, ...]
    density: Any
    low: Any
    high: Any
    discrete: bool
    in_float64: bool = False  # Whether the density is a SciPy function.

    @property
    def symbols(self) -> set[Any]:
        parts = (self.density, self.low, self.high)
        return {symbol for part in parts for symbol in part.free_symbols} - {self.variable}

    def given(self, values: dict[Any, Any]) -> "Marginal":
        density, low, high = (part.xreplace(values) for part in (self.density, self.low, self.high))
        parameters = tuple(parameter.xreplace(values) for parameter in self.parameters)
        return replace(self, parameters=parameters, density=density, low=low, high=high)

    def tabulated(self, function: Any) -> Mean | None:
        return closed_form(function, self.variable, self.kind, self.parameters)

    def mean_and_sd(self) -> tuple[Any, Any] | None:
        """Where the mass is, if the tables say so in numbers."""
        first, second = self.tabulated(self.variable), self.tabulated(self.variable**2)
        if not first or not second or self.symbols or not all(m > 0 for m in second.margins):
            return None
        return first.value, sympy.sqrt(second.value - first.value**2)
