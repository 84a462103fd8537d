"""Nodes for integrating against one law: mpmath's tanh-sinh rule, mapped onto its support.

The rule is that of Takahasi & Mori (1974). It is applied piece by piece, between the points where
the integrand has a kink or a pole, and each degree halves its step.
"""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import mpmath
import sympy
from mpmath.calculus.quadrature import TanhSinh

from ael_symbolic._laws.marginal import Marginal

# Nodes come within 2^-400 of an end and reach 2^400, as x^-0.8 and a tail of x^-1.2 need.
_EXACT = mpmath.mp.clone()
_EXACT.prec = _REACH = 400


class Node(NamedTuple):
    x: Any
    width: Any


def pieces(marginal: Marginal, breaks: tuple[Any, ...], degree: int) -> list[list[Node]]:
    """The nodes of each piece of the support, in ascending order."""
    centre, scale = map(_number, marginal.mean_and_sd() or (sympy.S.Zero, sympy.S.One))
    low, high = _number(marginal.low), _number(marginal.high)
    if marginal.discrete:
        reach, middle = 2 ** (degree + 4), int(min(max(centre, low), high))
        whole = range(int(max(low, middle - reach)), int(min(high, middle + reach)) + 1)
        return [[Node(_EXACT.mpf(k), _EXACT.one) for k in whole]]
    inside = sorted({point for point in map(_number, breaks) if low < point < high})
    return [
        [_mapped(t, weight, a, b, centre, scale) for t, weight in _standard(degree)]
        for a, b in pairwise([low, *inside, high])
    ]


def kinks(expression: Any, x: Any) -> set[Any]:
    """Where the expression may not be analytic in x, as far as polynomials of x alone decide it."""
    suspects = {part.args[0] for part in expression.atoms(*_SINGULAR_AT_ZERO)}
    suspects |= {
        p.base for p in expression.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0)
    }
    suspects |= {r.lhs - r.rhs for r in expression.atoms(sympy.core.relational.Relational)}
    for extreme in expression.atoms(sympy.Min, sympy.Max):
        suspects |= {a - b for a in extreme.args for b in extreme.args}
    found = set()
    for suspect in {b for s in suspects if s.free_symbols == {x} for b in _branches(s)}:
        constant, rest = suspect.as_independent(x, as_Add=True)
        slope, rest = rest.as_independent(x, as_Add=False)
        if isinstance(rest, sympy.exp | sympy.log):
            suspect = rest.args[0] - rest.inverse()(-constant / slope)
        if suspect.has(x) and suspect.is_polynomial(x):
            found |= set(sympy.roots(suspect, x, cubics=False, quartics=False))
    return {point for point in found if point.is_real}


_SINGULAR_AT_ZERO = (sympy.Abs, sympy.sign, sympy.Heaviside, sympy.log)


def _branches(expression: Any) -> set[Any]:
    """The smooth expressions between which it switches."""
    for part in sympy.preorder_traversal(expression):
        if isinstance(part, sympy.Min | sympy.Max | sympy.Abs):
            cases = [*part.args, *[-part.args[0]] * isinstance(part, sympy.Abs)]
            return {b for case in cases for b in _branches(expression.xreplace({part: case}))}
    return {expression}


def _number(value: Any) -> Any:
    return _EXACT.mpf(float(value) if value.is_infinite else value.evalf(_EXACT.dps))


@cache
def _standard(degree: int) -> list[tuple[Any, Any]]:
    """The whole rule on (−1, 1). mpmath lists for each degree only the nodes that it adds."""
    rule = TanhSinh(_EXACT)
    nodes = (node for k in range(1, degree + 1) for node in rule.calc_nodes(k, _REACH - 20))
    return sorted((t, _EXACT.ldexp(weight, -degree)) for t, weight in nodes)


def _mapped(t: Any, weight: Any, a: Any, b: Any, centre: Any, scale: Any) -> Node:
    if _EXACT.isinf(a) and _EXACT.isinf(b):
        room = (1 - t) * (1 + t)
        return Node(centre + 2 * scale * t / room, 2 * scale * weight * (1 + t * t) / room**2)
    if _EXACT.isinf(b):
        return Node(a + scale * (1 + t) / (1 - t), 2 * scale * weight / (1 - t) ** 2)
    if _EXACT.isinf(a):
        return Node(b - scale * (1 - t) / (1 + t), 2 * scale * weight / (1 + t) ** 2)
    return Node(a + (b - a) * (1 + t) / 2, (b - a) * weight / 2)
