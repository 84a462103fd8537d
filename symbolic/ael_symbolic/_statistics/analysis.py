"""The whole theory of one statistic, with every result in its field."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ael_symbolic._algebra import Field, Quotient
from ael_symbolic._asymptotics.functions import is_value_of
from ael_symbolic._asymptotics.implicit import Definition, Implicit, Unsatisfied
from ael_symbolic._asymptotics.limit import Limit
from ael_symbolic._asymptotics.sampling import Sampling
from ael_symbolic._asymptotics.smooth import shown
from ael_symbolic._asymptotics.stochastic import Stochastic
from ael_symbolic._statistics.population import Population


class Analysis(Stochastic):
    """`assumptions` are equations in what the law or an unspecified function leaves open."""

    def __init__(self, definition: Definition, population: Population) -> None:
        self.known, self.assumptions = dict(definition.known), list[Any]()
        self._functions = definition.functions
        while True:
            sampling = Sampling(population, Field(definition.data, self.known))
            try:
                self.implicit = Implicit(definition, sampling)
                break
            except Unsatisfied as error:
                if definition.guessed or not self._assume(error.residual, population):
                    raise ValueError(str(error)) from None
        super().__init__(self.implicit.expand(definition.expression), sampling)

    def _open_values(self, expression: Any) -> list[Any]:
        at_zero = {x for x in expression.free_symbols if is_value_of(x, self._functions)}
        return sorted(expression.atoms(AppliedUndef) | at_zero, key=str)

    def _assume(self, residual: Any, population: Population) -> bool:
        """Let an equation fix the highest moment, or else a value of a function, that it holds."""
        moments = sorted(residual.free_symbols & set(population.moments), key=population.rank)
        for unknown in reversed(self._open_values(residual) + moments):
            slope = residual.xreplace({unknown: (x := sympy.Dummy())}).diff(x)
            if slope != 0 and not slope.has(x):
                value = sympy.cancel(-residual.xreplace({unknown: sympy.S.Zero}) / slope)
                self.known = {k: v.xreplace({unknown: value}) for k, v in self.known.items()}
                self.known[unknown] = value
                self.assumptions.append(sympy.Eq(unknown, value, evaluate=False))
                return True
        return False

    def _chi_squared(self) -> Limit:
        """The limit, if it is χ² itself, or is so for a suitable unspecified function."""
        field, limit, order = self.field, self.limit, self.leading + self.shift
        if limit.df is None:
            raise ValueError("the limit of the statistic is normal, not χ²; square it first")
        scale = field.expression(limit.scale)
        gaps = [(scale, 1), *((field.expression(c), 0) for c in self.centre().values())]
        unmet = [
            (side, value) for side, value in gaps if not field.is_zero(field.read(side - value))
        ]
        if order or not all(self._open_values(side) for side, _ in unmet):
            scale *= sympy.Symbol("n") ** -sympy.Rational(order, 2)
            offset = "a constant plus " * any(value == 0 for _, value in unmet)
            raise ValueError(
                f"the statistic tends not to χ² but to {offset}{shown(scale)} times "
                f"χ²_{limit.df}; subtract its centre and divide by its scale"
            )
        self.assumptions += [e for gap in unmet if (e := sympy.Eq(*gap)) not in self.assumptions]
        return limit

    def bartlett_factor(self) -> Quotient:
        limit = self._chi_squared()
        if not self.field.is_zero(self.cumulant(1, 1)):
            raise ValueError("the statistic's mean has a term in 1/√n, so no Bartlett factor")
        return self.cumulant(1, 2) / (limit.scale * limit.df)

    def obstructions(self) -> list[Quotient]:
        """The parts of the coverage error through 1/n other than the multiple of x f(x) / n."""
        limit = self._chi_squared()
        return [
            part
            for order in (1, 2)
            for power, part in limit.cumulative[order].laurent(limit.x).items()
            if (order, power) != (2, 1) and not self.field.is_zero(part)
        ]
