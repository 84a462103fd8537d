"""The witness to a formula about any statistic. It uses nothing of the algebra."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from math import inf
from typing import Any

import flint
import sympy
from flint import arb

from ael_symbolic._claims.counterexample import Counterexample
from ael_symbolic._claims.finding import Finding, power_of_n
from ael_symbolic._claims.measured.law import arbitrary
from ael_symbolic._claims.measured.rules import Rule, ball, given_law, own_laws
from ael_symbolic._claims.measured.sampled import DIGITS, Sampled, Unsatisfied
from ael_symbolic._claims.reading import Statement
from ael_symbolic._parsing import Node, Symbol, calls_in, walk

_SIZES = (10**16, 10**20)  # so a quantity of order k is 100^k times smaller at the second
_ROUNDING = 1e-200  # a root near zero keeps only half of the digits
_NOISE = 1e-70  # a coefficient below this comes from the digits of the law, or from the nudge
_EXACT_DEPTH = 6  # an equation with no remainder is measured so far beyond its first term
_EFFORTS = 6
_SETTLED = 1e-6  # the change in a difference, with more effort, at which it is taken as real


@contextmanager
def _precision() -> Iterator[None]:
    before, flint.ctx.dps = flint.ctx.prec, DIGITS
    try:
        yield
    finally:
        flint.ctx.prec = before


def measure_statistic(statement: Statement) -> Finding:
    """Raises ValueError if there is no witness."""
    with _precision():
        *others, last = _settings(statement)
        for rule, values in others:
            try:
                return _measured(statement, rule, values)
            except ValueError as error:
                if not (statement.sample.law or isinstance(error, Unsatisfied)):
                    raise
        return _measured(statement, *last)


def _settings(statement: Statement) -> list[tuple[Rule | None, dict[str, Any]]]:
    """Laws of its own to try in turn, or values for the symbols of the given one."""
    sample = statement.sample
    if sample.law is None:
        rules = [
            rule
            for rule in own_laws(len(sample.labels))
            if all(
                (rule.probabilities @ rule.columns[0] ** k).overlaps(ball(value))
                for k, value in sample.moments.items()
            )
        ]
        if not rules:
            raise ValueError("none of the laws tried has the given moments")
        return [(rule, {}) for rule in rules]
    return [
        (None, {name: _allowed(symbol, shift) for name, symbol in sample.parameters.items()})
        for shift in (0, 40)[: 1 + bool(sample.parameters)]  # large, for moments to exist
    ]


def _allowed(symbol: Any, shift: int) -> Any:
    value = sympy.Rational(str(arbitrary(symbol.name))) + shift
    value = sympy.ceiling(7 * value) if symbol.is_integer else value
    return -value if symbol.is_nonpositive else value


def _measured(statement: Statement, own: Rule | None, values: Mapping[str, Any]) -> Finding:
    sample, equation = statement.sample, statement.equation
    symbols = {symbol: values[name] for name, symbol in sample.parameters.items()}
    excess, previous, depth, agreed, repeated = equation.excess, None, 1, False, False
    for effort in range(_EFFORTS):
        rule = own or given_law(sample.law, symbols, 3 + effort)
        worlds = [Sampled(sample, rule, n, depth, values, effort + 1) for n in _SIZES]
        order_of = partial(_order, worlds)
        allowed = statement.allowed(order_of)
        first = min(order_of(equation.left), order_of(equation.right))
        reach = allowed if allowed < inf else (first if first < inf else 0) + _EXACT_DEPTH + 1
        order, difference = order_of(excess), worlds[-1].value(excess)
        settled = previous is not None and abs(difference - previous) < abs(difference) * _SETTLED
        agrees = order >= reach
        # A Gauss rule may agree by chance, as x³ is 3x on that of three normal points.
        if (agrees and (rule.exact or agreed)) or (settled and not agrees):
            return _finding(statement, rule, worlds[-1], values, order, reach, allowed)
        previous, agreed = difference, agrees
        # Each order of a probability costs three more moments, so go no deeper than need be.
        repeated = _has_probability(excess) and order <= depth and not repeated
        if not (agrees or repeated):
            depth += 1 if _has_probability(excess) and reach == depth + 2 else 2
    raise ValueError("the difference does not settle as the sums are refined")


def _order(worlds: list[Sampled], node: Node) -> float:
    small, large = (abs(world.value(node).mid()) for world in worlds)
    if min(small, large) < _ROUNDING:
        return inf
    order = round(float((small / large).log_base(100)))
    return inf if large * arb(_SIZES[-1]) ** (order / 2) < _NOISE else order


def _has_probability(node: Node) -> bool:
    return any(call.function == "below" for call in calls_in(node))


def _finding(
    statement: Statement,
    rule: Rule,
    world: Sampled,
    values: Mapping[str, Any],
    order: float,
    reach: float,
    allowed: float,
) -> Finding:
    equation = statement.equation
    averaged = any(
        call.function in ("cumulant", "below")
        or (call.function == "E" and getattr(call.argument, "function", "") != "mean")
        for call in calls_in(equation.excess)
    )
    method = "sum over all samples" if averaged else "direct evaluation"
    method += "" if rule.exact else f", by a Gauss rule of {len(rule.probabilities)} points"
    if order >= reach:
        detail = "no difference" if order == inf else f"no difference above {power_of_n(reach)}"
        return Finding(True, method, detail)
    detail = f"a difference of order {power_of_n(order)}"
    detail += f", where {power_of_n(allowed)} is allowed" if allowed < inf else ""
    nodes = (node for top in (equation.excess, *statement.sample.equations) for node in walk(top))
    names = {x.name for x in nodes if isinstance(x, Symbol) and x.role == "constant"} | {*values}
    numbers = {name: Fraction(str(values.get(name, arbitrary(name)))) for name in sorted(names)}
    claimed, actual = (_fraction(world.value(side)) for side in (equation.right, equation.left))
    numbers["n"] = Fraction(_SIZES[-1])
    moved = not statement.sample.law and any(name.startswith(("mu", "sigma")) for name in names)
    law = rule.description + ", moved and scaled" * moved
    example = Counterexample(
        len(statement.sample.labels), numbers, {}, claimed, actual, law, int(order)
    )
    return Finding(False, method, detail, order=int(order), example=example)


def _fraction(value: arb) -> Fraction:
    return Fraction(value.mid().str(100, radius=False))
