"""The algebraic verdict on a formula about any statistic, by the engine of `statistic`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from itertools import product
from math import inf
from typing import Any

import sympy

from ael_symbolic._algebra import Quotient, Series
from ael_symbolic._asymptotics.functions import Mean, N
from ael_symbolic._asymptotics.implicit import Definition
from ael_symbolic._asymptotics.stochastic import Stochastic
from ael_symbolic._claims.derived.printing import Printer
from ael_symbolic._claims.finding import Finding, power_of_n
from ael_symbolic._claims.reading import Statement
from ael_symbolic._claims.reading.formula import Sample
from ael_symbolic._parsing import (
    Call,
    FormulaError,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    Symbol,
    calls_in,
    walk,
)
from ael_symbolic._parsing.expression import check_numbers, check_power
from ael_symbolic._parsing.functions import call_known
from ael_symbolic._progress import working
from ael_symbolic._statistics.analysis import Analysis
from ael_symbolic._statistics.population import Population

DEPTH = 16  # the most terms that are compared, as in `statistic`
_EXACT_DEPTH = 6  # an equation with no remainder is compared so far beyond its first term
_SEARCH = 10  # terms that are zero, after which a quantity is taken to be zero
_MOST_GUESSES = 64  # at the limits of the unknowns
_MOST_DEGREES = 60  # of a χ² law, whose distribution function is written out


def _normal(x: Any) -> Any:
    return (1 + sympy.erf(x / sympy.sqrt(2))) / 2


def _chi_squared(degrees: Any, x: Any) -> Any:
    if not (degrees.is_Integer and 0 < degrees <= _MOST_DEGREES):
        raise ValueError(f"the degrees of freedom must be a whole number, up to {_MOST_DEGREES}")
    first = 2 * _normal(sympy.sqrt(x)) - 1 if degrees % 2 else sympy.S.One
    return first - 2 * sum(_density(d, x) for d in range(degrees, 1, -2))


def _density(degrees: int | None, x: Any) -> Any:
    if degrees is None:
        return call_known("normal_pdf", [x])
    half = sympy.Rational(degrees, 2)
    return x ** (half - 1) * sympy.exp(-x / 2) / (2**half * sympy.gamma(half))


_FUNCTIONS = {
    "mean": Mean,
    "Phi": _normal,
    "phi": lambda x: _density(None, x),
    "chi2": _chi_squared,
    "and": sympy.Mul,
    "<": lambda x, y: sympy.Heaviside(y - x, 0),
    "<=": lambda x, y: 1 - sympy.Heaviside(x - y, 0),
}


class Expansions:
    """The series of each part of a formula, over one sample. Averages are series of their own."""

    def __init__(self, sample: Sample, positive: set[str]) -> None:
        self._sample, self._positive = sample, positive
        self._columns = [sympy.Symbol(name, real=True) for name in sample.labels]
        self._unknowns = {name: sympy.Dummy(name, real=True) for name in sample.unknowns}
        self._population = Population(self._columns, sample.law)
        self._seen: dict[int, tuple[Node, Any]] = {}
        self._stochastic = cache(self._new_stochastic)
        self._average = cache(self._new_average)
        self._analysis: Analysis | None = None
        self._analysis = analysis = self._solved()
        self.field, self._sampling = analysis.field, analysis.sampling
        self.printer = Printer(sample, self._population, self._sampling)

    @property
    def conditions(self) -> list[Any]:
        assumed = self._analysis.assumptions if self._analysis else []
        return [*assumed, *(self._sample.law.conditions if self._sample.law else ())]

    def _solved(self) -> Analysis:
        sample = self._sample
        equations = list(map(self.expression, sample.equations))
        known = {sympy.Symbol(f"alpha_{k}"): sympy.Rational(x) for k, x in sample.moments.items()}
        guesses = [dict.fromkeys(map(self.expression, each)) for each in sample.unknowns.values()]
        guessed, errors = any(len(each) > 1 for each in sample.unknowns.values()), []
        for _, values in zip(range(_MOST_GUESSES), product(*guesses), strict=False):
            limits = dict(zip(self._unknowns.values(), values, strict=True))
            definition = Definition(
                sympy.S.Zero, self._columns, equations, limits, known, (), guessed
            )
            try:
                return Analysis(definition, self._population)
            except ValueError as error:
                errors.append(error)
        raise errors[0]

    def expression(self, node: Node) -> Any:
        if id(node) not in self._seen:
            try:
                self._seen[id(node)] = node, self._translated(node)
            except FormulaError:
                raise
            except ValueError as error:
                raise FormulaError(str(error), node.at) from None
        return self._seen[id(node)][1]

    def _translated(self, node: Node) -> Any:
        match node:
            case Number(value):
                return sympy.Rational(value)
            case Name(head):
                return sympy.pi if head == "pi" else N
            case Symbol():
                return self._symbol(node)
            case Sum(terms):
                return sympy.Add(*map(self.expression, terms))
            case Product(factors):
                return sympy.Mul(*map(self.expression, factors))
            case Power(base, exponent):
                return _checked(self.expression(base) ** sympy.Rational(exponent))
        assert isinstance(node, Call)
        arguments = list(map(self.expression, node.arguments))
        if node.function in ("E", "cumulant"):
            return self._cumulant(arguments[0], len(arguments))
        if node.function == "below":
            return self._average(arguments[0], 0, arguments[1])
        if node.function in ("power", "exp"):
            check_power(arguments[-1], node.function == "power" and arguments[-1].is_Rational)
        function = {**_FUNCTIONS, "power": sympy.Pow}.get(node.function)
        return _checked(function(*arguments) if function else call_known(node.function, arguments))

    def _symbol(self, node: Symbol) -> Any:
        if node.role == "column":
            return self._columns[int(node.name)]
        if node.role == "unknown":
            return self._unknowns[node.name]
        positive = node.name in self._positive or node.name.startswith("sigma")
        free = sympy.Symbol(node.name, **{"positive" if positive else "real": True})
        return self._sample.parameters.get(node.name, free)

    def _cumulant(self, statistic: Any, order: int) -> Any:
        averages = self._analysis.implicit.series if self._analysis else ()
        if order == 1 and isinstance(statistic, Mean):
            (row,) = statistic.args
            if not row.has(Mean, N, *self._unknowns.values(), *averages):
                return self._population.expect(sympy.expand(row))
        return self._average(statistic, order, None)

    def _new_stochastic(self, statistic: Any) -> Stochastic:
        if self._analysis is None:
            raise ValueError("an equation may hold E of one observation, but not of a statistic")
        expansion = self._analysis.implicit.expand(_with_plain_signs(statistic))
        if expansion.shift:
            raise ValueError("this is not a series in powers of 1/sqrt(n)")
        return Stochastic(expansion, self._sampling)

    def _new_average(self, statistic: Any, order: int, bound: Any) -> Any:
        """A symbol for the series of a cumulant, or for that of P(statistic ≤ bound)."""
        stochastic, symbol = self._stochastic(statistic), sympy.Dummy("P" if bound else "E")
        if order:
            start = stochastic.series.start if order == 1 else order * stochastic.first
            series = Series(lambda j: stochastic.cumulant(order, j), start, self.field.ring)
        else:
            series = self._probability(stochastic, bound)
        assert self._analysis
        self._analysis.implicit.series[symbol] = series
        return symbol

    def _probability(self, stochastic: Stochastic, bound: Any) -> Series:
        field, limit, root = self.field, stochastic.limit, sympy.sqrt(N)
        centre = sum(field.expression(x) / root**j for j, x in stochastic.centre().items())
        scale = field.expression(limit.scale)
        x = sympy.expand((bound - centre) * root**stochastic.leading / scale)
        if limit.df and (x.is_negative or scale.is_negative):
            raise ValueError("a χ² statistic and its bound must be positive")

        @cache
        def addend(j: int) -> Series:
            if not j:
                return self.series(_chi_squared(sympy.S(limit.df), x) if limit.df else _normal(x))
            term = field.expression(limit.cumulative[j]).xreplace({field.atoms[limit.x]: x})
            return self.series(term * _density(limit.df, x))

        return Series(lambda k: field.total(addend(j)[k - j] for j in range(k + 1)), 0, field.ring)

    def series(self, expression: Any) -> Series:
        assert self._analysis
        series, shift = self._analysis.implicit.expand(_with_plain_signs(expression))
        if shift:
            raise ValueError("this is not a series in powers of 1/sqrt(n)")
        return series

    def is_series(self, node: Node) -> bool:
        expression = self.expression(node)
        return bool(expression.has(Mean, N, sympy.Dummy))

    def order_of(self, node: Node) -> float:
        series = self.series(self.expression(node))
        orders = range(series.start, series.start + _SEARCH)
        return next((k for k in orders if not self.field.is_zero(series[k])), inf)


def _with_plain_signs(expression: Any) -> Any:
    """A statistic is 0 with no probability that counts, so the square of its sign is 1."""
    powers = (x for x in expression.atoms(sympy.Pow) if isinstance(x.base, sympy.sign))
    return expression.xreplace({x: x.base ** (x.exp % 2) for x in powers if x.exp.is_Integer})


def _checked(expression: Any) -> Any:
    if expression.has(sympy.zoo, sympy.nan):
        raise ValueError("division by zero")
    check_numbers(expression)
    return expression


def derive_statistic(statement: Statement) -> Finding:
    with working("expanding the formula"):
        return _finding(statement, Expansions(statement.sample, _points(statement)))


def _points(statement: Statement) -> set[str]:
    """The points of distribution functions. An identity for positive ones holds for all."""
    calls = calls_in(statement.equation.excess)
    places = (call.arguments[-1] for call in calls if call.function in ("below", "chi2"))
    return {x.name for place in places for x in walk(place) if isinstance(x, Symbol) and x is place}


def _finding(statement: Statement, expansions: Expansions) -> Finding:
    equation, field = statement.equation, expansions.field
    order_of = cache(expansions.order_of)
    excess = expansions.series(expansions.expression(equation.excess))
    allowed = statement.allowed(order_of)
    through = allowed - 1
    if allowed == inf:
        first = order_of(equation.right)
        last = statement.last_order(order_of)
        through = max((excess.start if first == inf else first) + _EXACT_DEPTH, last + 2)
    scope = _scope(statement.sample)
    for order in range(excess.start, int(through) + 1):
        if order - excess.start > DEPTH:
            raise ValueError(f"this is past the limit of order {power_of_n(order - 1)}")
        with working(f"the term in {power_of_n(order)}"):
            if not field.is_zero(term := excess[order]):
                break
    else:
        detail = f"the sides agree through order {power_of_n(through)}"
        is_series = expansions.is_series(equation.excess)
        reach = int(through) if allowed == inf and is_series else None
        return Finding(True, _with(scope, expansions.conditions), detail, order=reach)
    left = expansions.series(expansions.expression(equation.left))
    last = max(order, min(order + 2, last if allowed == inf else through))
    terms: Mapping[int, Quotient] = {k: left[k] for k in range(left.start, int(last) + 1)}
    return Finding(
        False,
        _with(scope, expansions.conditions),
        f"the sides differ at order {power_of_n(order)}",
        expansions.printer.expression(term, order),
        order,
        expansions.printer.text(terms, int(last) + 1),
    )


def _scope(sample: Sample) -> str:
    return "the given law" if sample.law else "any law" if sample.of_data else "q = 1"


def _with(scope: str, conditions: list[Any]) -> str:
    shown = (f"{c.lhs} = {c.rhs}" if c.is_Equality else str(c) for c in conditions)
    return f"{scope} with {' and '.join(shown)}" if conditions else scope
