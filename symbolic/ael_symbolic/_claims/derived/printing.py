"""The engine's terms in the symbols of a formula, so that `check` reads them back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy

from ael_symbolic._algebra import Quotient
from ael_symbolic._asymptotics.sampling import Sampling
from ael_symbolic._claims.finding import power_of_n
from ael_symbolic._claims.reading.formula import Sample
from ael_symbolic._statistics.population import Population

_N = sympy.Symbol("n")
_NORMAL, _DENSITY, _MEAN = map(sympy.Function, ("Phi", "phi", "mean"))


class Printer:
    def __init__(self, sample: Sample, population: Population, sampling: Sampling) -> None:
        self._sample, self._population, self._sampling = sample, population, sampling

    def expression(self, term: Quotient, order: int) -> Any:
        """A term with its power of n, in symbols that carry no assumptions but the law's."""
        sampling, field = self._sampling, self._sampling.field
        value = field.collected(term, sampling.root_n)
        names = {field.atoms[k]: self._deviation(f) for k, f in sampling.functions.items()}
        value = _with_normal_law(value).xreplace(
            {**names, field.atoms[sampling.root_n]: sympy.sqrt(_N)}
        )
        if self._sample.in_units:
            value = value.xreplace({x: _in_units(x) for x in value.free_symbols})
        others = value.free_symbols - {*self._sample.parameters.values()}
        value = value.xreplace({x: sympy.Symbol(x.name) for x in others})
        power = _N ** sympy.Rational(-order, 2)
        if value.has(_N):
            return sympy.Add(*(part * power for part in sympy.Add.make_args(value)))
        return value * power

    def _deviation(self, function: Any) -> Any:
        if self._sample.law is None:
            return self._population.symbol("A", function)
        return _MEAN(function) - self._population.expect(function)

    def text(self, terms: Mapping[int, Quotient], remainder: int) -> str:
        field = self._sampling.field
        parts = [self.expression(term, k) for k, term in terms.items() if not field.is_zero(term)]
        symbol = "O_p" if any(map(self._sampling.is_random, terms.values())) else "O"
        texts = [
            *(str(part).replace("**", "^") for part in parts),
            f"{symbol}({power_of_n(remainder)})",
        ]
        return " + ".join(texts).replace(" + -", " - ")


def _in_units(symbol: Any) -> Any:
    head, _, order = symbol.name.partition("_")
    deviation = sympy.sqrt(sympy.Symbol("alpha_2"))
    if head in ("alpha", "A") and order.isdigit():
        return symbol / deviation ** int(order)
    return deviation if symbol.name == "sigma" else symbol


def _with_normal_law(value: Any) -> Any:
    """Φ and φ in the place of erf and exp."""
    if not value.has(sympy.erf, sympy.pi):
        return value
    value = value.replace(sympy.erf, lambda x: 2 * _NORMAL(sympy.sqrt(2) * x) - 1)
    value = value.replace(
        lambda x: isinstance(x, sympy.exp) and x.args[0].is_nonpositive,
        lambda x: sympy.sqrt(2 * sympy.pi) * _DENSITY(sympy.sqrt(-2 * x.args[0])),
    )
    return sympy.factor(value) if not value.has(_NORMAL) else sympy.expand(value)
