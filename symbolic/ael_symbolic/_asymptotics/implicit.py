"""The expansion of a statistic that holds unknowns, which equations define."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from ael_symbolic._algebra import Quotient, Series
from ael_symbolic._asymptotics.sampling import Sampling
from ael_symbolic._asymptotics.smooth import SEARCH, Expander, NotSmooth, Scaled, shown
from ael_symbolic._asymptotics.solver import solve

_LOOK_AHEAD = 4  # Terms of the unknowns, beyond its own number, that a removable 0/0 may need.


class Definition(NamedTuple):
    """A statistic in SymPy. Its `equations` are zero, and `limits` has each unknown's limit."""

    expression: Any
    data: Sequence[Any]
    equations: Sequence[Any] = ()
    limits: Mapping[Any, Any] = {}
    known: Mapping[Any, Any] = {}  # Values for moments, and for unspecified functions at points.
    functions: Sequence[str] = ()  # The names of those functions.
    guessed: bool = False  # Whether a limit is 0 only because none was given.


class Unsatisfied(ValueError):
    """An equation that does not hold at the limit, where it has the value `residual`."""

    def __init__(self, message: str, residual: Any) -> None:
        super().__init__(message)
        self.residual = residual


class Implicit:
    """Expands with the first few terms of the unknowns, and variables for all that follows.

    A term in which those variables do not occur is final. So at a stationary value, such as a
    likelihood ratio, half the terms of the unknowns are enough, and fewer moments are needed.
    """

    def __init__(self, definition: Definition, sampling: Sampling) -> None:
        self._definition, self._sampling, self._field = definition, sampling, sampling.field
        self._remainders = [sampling.new_random() for _ in definition.limits]
        self._expander = cache(self._with_terms)
        self.series: dict[Any, Series] = {}  # Further symbols that stand for series.
        self._steps: list[Series] = []
        if definition.limits:
            self._steps = self._solve()

    def _at(self, steps: Sequence[Series]) -> Expander:
        field = self._field
        unknowns = {
            unknown: step + Series.of(field.read(limit), ring=field.ring) if limit != 0 else step
            for (unknown, limit), step in zip(self._definition.limits.items(), steps, strict=True)
        }
        return Expander(self._sampling, ChainMap(unknowns, self.series))

    def _with_terms(self, count: int) -> Expander:
        ring, variable = self._field.ring, self._field.variable
        rests = [Series.of(variable(k), start=count + 1, ring=ring) for k in self._remainders]
        if count:
            rests = [s.through(count) + rest for s, rest in zip(self._steps, rests, strict=True)]
        return self._at(rests)

    def _is_final(self, term: Quotient) -> bool:
        return self._field.is_zero(term - term.at(self._remainders))

    def _linearised(self, equation: Any) -> tuple[int, list[Quotient]]:
        """The order at which the unknowns enter an equation, and its derivatives by them."""
        field, series = self._field, self._expander(0).expand(equation).series
        for order in range(series.start, series.start + SEARCH):
            term = series[order]
            if not self._is_final(term):
                slopes = [term.derivative(k) for k in self._remainders]
                if any(map(self._sampling.is_random, slopes)):
                    break
                return order, [field.total([slope.at(self._sampling.random)]) for slope in slopes]
            if self._sampling.is_random(term):
                break
            if not field.is_zero(term):
                residual = field.expression(term)
                raise Unsatisfied(
                    f"the equation {shown(equation)} = 0 does not hold at {self._place()}, where "
                    f"its left side tends to {shown(residual)}; give each unknown's exact limit "
                    "in at=",
                    residual,
                )
        raise self._singular(f"the equation {shown(equation)} = 0 is")

    def _place(self) -> str:
        return ", ".join(
            f"{x.name} = {shown(limit)}" for x, limit in self._definition.limits.items()
        )

    def _singular(self, subject: str) -> ValueError:
        return ValueError(
            f"{subject} singular at {self._place()}: the derivative by the unknowns has no "
            "inverse there, so they have no expansion in powers of 1/√n"
        )

    def _solve(self) -> list[Series]:
        field, equations = self._field, self._definition.equations
        orders, jacobian = zip(*map(self._linearised, equations), strict=True)
        inverse = field.inverse_matrix(jacobian)
        if inverse is None:
            raise self._singular("the equations are")

        def residuals(steps: list[Series]) -> list[Series]:
            expand = self._at(steps).expand
            return [expand(e).series.shifted(1 - k) for e, k in zip(equations, orders, strict=True)]

        def step(terms: list[Quotient]) -> list[Quotient]:
            return [field.total(map(Quotient.__mul__, row, terms)) for row in inverse]

        return solve(residuals, step, len(equations), field.ring)

    def expand(self, expression: Any) -> Scaled:
        if not self._remainders:
            return self._expander(0).expand(expression)
        count = 0

        def near(most: int, order: int | None = None) -> Scaled:
            """With enough terms of the unknowns to make it smooth, and final through this order."""
            nonlocal count
            while True:
                try:
                    series, shift = self._expander(count).expand(expression)
                    orders = () if order is None else range(series.start, order + 1)
                    if all(self._is_final(series[k]) for k in orders):
                        return Scaled(series, shift)
                except NotSmooth:
                    if count >= most:
                        raise
                count += 1

        first, shift = near(_LOOK_AHEAD)

        def term(order: int) -> Quotient:
            return near(order - first.start + _LOOK_AHEAD, order).series[order].at(self._remainders)

        return Scaled(Series(term, first.start, self._field.ring), shift)
