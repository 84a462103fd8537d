"""Expectations under a joint law, one variable at a time from the innermost."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import sympy

from ael_symbolic._laws.base import Infinite, Law
from ael_symbolic._laws.closed_forms import Mean
from ael_symbolic._laws.integration import Integrator
from ael_symbolic._laws.marginal import Marginal
from ael_symbolic._laws.quadrature import Unsettled
from ael_symbolic._parsing.functions import boxcox, expm1, log1p, written_out

_MOST_CANCELLATION = 100  # Between terms from quadrature, which the result's guard digits cover.


class JointLaw(Law):
    def __init__(
        self, components: list[Any], marginals: list[Marginal], tables: dict[Any, dict[Any, Any]]
    ) -> None:
        self.dimension = len(components)
        self.components, self.marginals, self.tables = components, marginals, tables
        self._random = {*tables, *(marginal.variable for marginal in marginals)}
        parts = [*components, *(e for table in tables.values() for e in (*table, *table.values()))]
        symbols = set().union(*(e.free_symbols for e in parts), *(m.symbols for m in marginals))
        self.symbols = frozenset(symbols - self._random)
        self._integrator = Integrator()
        self._margins: dict[Any, Any] = {}  # What must exceed a number, and the largest such.

    @property
    def points(self) -> list[tuple[Any, ...]] | None:
        if self.marginals:
            return None
        found = [sympy.Tuple(*self.components)]
        for x, table in reversed(self.tables.items()):
            found = [point.xreplace({x: at}) for point in found for at in table if table[at] != 0]
        return [tuple(point) for point in dict.fromkeys(found)]

    @property
    def digits(self) -> int | None:
        return self._integrator.digits

    @property
    def conditions(self) -> tuple[Any, ...]:
        return tuple((side > least).canonical for side, least in self._margins.items())

    def formal(self, expression: Any, symbols: Sequence[Any]) -> Any:
        value = sympy.S(expression).xreplace(dict(zip(symbols, self.components, strict=True)))
        value = sympy.expand(self._summed(value, self.marginals, list(self.tables)))
        return _without_noise(value, self.digits) if self.digits else value

    def _summed(self, value: Any, marginals: list[Marginal], finite: list[Any]) -> Any:
        """Sum over the variables with finitely many values, and then integrate."""
        if not finite:
            return self._integrated(value, marginals)
        *outer, x = finite
        cases = [(p * value.xreplace({x: at}), at) for at, p in self.tables[x].items() if p != 0]
        if any(x in marginal.symbols for marginal in marginals):
            given = [(term, [m.given({x: at}) for m in marginals]) for term, at in cases]
            return sympy.Add(*(self._summed(term, laws, outer) for term, laws in given))
        total = sympy.Add(*(term for term, _ in cases)) if value.has(x) else value
        if total.has(sympy.zoo, sympy.nan):
            raise ValueError(f"{_shown(value)} is not finite at every point of law")
        return self._summed(total, marginals, outer)

    def _integrated(self, value: Any, marginals: list[Marginal]) -> Any:
        for place in reversed(range(len(marginals))):
            if value.has(marginals[place].variable):
                try:
                    value = self._integrate_last(value, marginals[: place + 1])
                except Unsettled as error:
                    raise ValueError(
                        f"{_described(value, marginals[place])} has no closed form, and {error}; "
                        "it may not be finite. Approximate the law by a finite one"
                    ) from None
        return value

    def _integrate_last(self, value: Any, marginals: list[Marginal]) -> Any:
        marginal, terms = marginals[-1], []
        x = marginal.variable
        outside, inside = value.as_independent(x, as_Add=False)
        for term in sympy.Add.make_args(sympy.expand(written_out(inside, (expm1, log1p, boxcox)))):
            coefficient, function = _separated(term, x)
            if function.has(x):
                symbolic = bool((function.free_symbols | marginal.symbols) - self._random)
                mean = self._integrator.mean(function, marginal, symbolic=symbolic)
                if mean is None:
                    return self._by_quadrature(value, marginals)
                function = self._checked(mean, function, marginals)
            terms.append(coefficient * function)
        total = sympy.Add(*terms)
        if len(terms) > 1 and inside.free_symbols | marginal.symbols == {x}:
            # The terms of (1 − cos x)/x² have no means, and those of (x − 300)⁴ cancel.
            if total.has(Infinite):
                with suppress(Unsettled):
                    whole = self._integrator.numeric(inside, [marginal])
                    total = total if whole.margins else whole.value
            elif _cancel(terms):
                total = self._integrator.numeric(inside, [marginal]).value
        return outside * total

    def _by_quadrature(self, value: Any, marginals: list[Marginal]) -> Any:
        symbols, needed = set(value.free_symbols), list[Marginal]()
        for marginal in reversed(marginals):
            if marginal.variable in symbols:
                symbols |= marginal.symbols
                needed.insert(0, marginal)
        if unknown := sorted(str(_shown(s)) for s in symbols - self._random):
            raise ValueError(
                f"SymPy finds no closed form for {_described(value, marginals[-1])}; give "
                f"{', '.join(unknown)} a value, so that quadrature can find it"
            )
        return self._checked(self._integrator.numeric(value, needed), value, marginals)

    def _checked(self, mean: Mean, function: Any, marginals: list[Marginal]) -> Any:
        """The value, if it can exist. What it needs of the parameters joins the conditions."""
        margins = list(mean.margins)
        for outer in reversed(marginals[:-1]):  # A random parameter must meet it at both ends.
            random = [margin for margin in margins if margin.has(outer.variable)]
            ends = [m.subs(outer.variable, end) for m in random for end in (outer.low, outer.high)]
            margins = [m for m in margins if m not in random]
            margins += [end for end in ends if end.is_finite is not False and end != 0]
        if any(margin.is_nonpositive for margin in margins):
            return Infinite(_described(function, marginals[-1]))
        for margin in (m for m in margins if m.free_symbols and not m.is_positive):
            constant, rest = margin.as_independent(*margin.free_symbols, as_Add=True)
            scale, side = rest.as_content_primitive()
            self._margins[side] = max(self._margins.get(side, -sympy.oo), -constant / scale)
        return mean.value


def _cancel(terms: list[Any]) -> bool:
    rounded = sum(abs(term.evalf()) for term in terms if term.has(sympy.Float))
    return bool(rounded and rounded > _MOST_CANCELLATION * abs(sympy.Add(*terms).evalf()))


def _separated(term: Any, x: Any) -> tuple[Any, Any]:
    """The factors without x, and those with it; expansion hides some in denominators."""
    factors = sympy.Mul.make_args(term)
    tidy = [sympy.factor_terms(f) if f.is_Pow and f.base.is_Add else f for f in factors]
    return sympy.Mul(*tidy).as_independent(x, as_Add=False)


def _without_noise(value: Any, digits: int) -> Any:
    """Add up the numbers that multiply each product of symbols; drop a sum that is only error."""
    numbers = defaultdict(list)
    for term in sympy.Add.make_args(value):
        number, rest = term.as_independent(*value.free_symbols, as_Add=False)
        numbers[rest if value.free_symbols else 1].append(number if value.free_symbols else term)
    total = sympy.S.Zero
    for rest, parts in numbers.items():
        if any(part.has(sympy.Float) for part in parts):
            parts = [part.evalf(digits + 12) for part in parts]
            if abs(sum(parts)) <= sum(map(abs, parts)) / 10**digits:
                continue
        total += rest * sympy.Add(*parts)
    return total


def _shown(expression: Any) -> Any:
    return expression.xreplace({x: sympy.Symbol(x.name) for x in expression.atoms(sympy.Dummy)})


def _described(function: Any, marginal: Marginal) -> str:
    return f"E[{_shown(function)}] under the {marginal.kind} law"
