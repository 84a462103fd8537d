"""The mean of one term under one marginal: from the tables, else SymPy, else quadrature."""

from typing import Any

import sympy

from ael_symbolic._laws.budget import within_budget
from ael_symbolic._laws.closed_forms import Mean
from ael_symbolic._laws.marginal import Marginal
from ael_symbolic._laws.quadrature import Divergent, Estimate, Unsettled, quadrature
from ael_symbolic._laws.search import DIVERGENT, search
from ael_symbolic._parsing.functions import written_out

# Seconds of work for SymPy: where quadrature can stand in, and where nothing can.
_BRIEF_SEARCH, _LONG_SEARCH = 2, 8
_MOST_SEARCHES = 40  # For one law, if quadrature can stand in.


class Integrator:
    """It remembers its results, and searches no more once the answer is numeric in any case."""

    def __init__(self) -> None:
        self.digits: int | None = None
        self._searches = 0
        self._known: dict[tuple[Any, Marginal], Mean | None] = {}

    def mean(self, function: Any, marginal: Marginal, *, symbolic: bool) -> Mean | None:
        """None if it depends on other symbols, `symbolic` or random, and has no closed form."""
        if (function, marginal) not in self._known:
            found = marginal.tabulated(function)
            if found is None and (marginal.symbols or function.free_symbols - {marginal.variable}):
                found = self._search(function, marginal, needed=symbolic)
            elif found is None:
                found = self._number(function, marginal)
            self._known[function, marginal] = found
        return self._known[function, marginal]

    def numeric(self, function: Any, marginals: list[Marginal]) -> Mean:
        try:
            return self._accept(quadrature(function, marginals))
        except Divergent:
            return DIVERGENT

    def _accept(self, estimate: Estimate) -> Mean:
        self.digits = min(self.digits or estimate.digits, estimate.digits)
        return Mean(estimate.value)

    def _search(self, function: Any, marginal: Marginal, needed: bool) -> Mean | None:
        self._searches += 1
        if marginal.in_float64 or (not needed and (self.digits or self._searches > _MOST_SEARCHES)):
            return None
        seconds = _LONG_SEARCH if needed else _BRIEF_SEARCH
        return within_budget(seconds, lambda: search(written_out(function), marginal))

    def _number(self, function: Any, marginal: Marginal) -> Mean:
        """Quadrature goes first, as it vouches for what SymPy finds."""
        try:
            estimate = quadrature(function, [marginal])
        except Divergent:
            return DIVERGENT
        except Unsettled:
            if (found := self._search(function, marginal, needed=True)) is None:
                raise
            return found
        found = self._search(function, marginal, needed=False)
        if found and not found.margins:
            error = abs(sympy.N(found.value - estimate.value, 30))
            if error.is_comparable and error <= 1e-15 * (abs(estimate.value) or 1):
                return found
        return self._accept(estimate)
