"""Laws of a few points for the witness: its own, or Gauss's rule for a law that is given."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product, takewhile
from random import Random
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy
from flint import arb, arb_mat

LAW_DIGITS = 110  # of the moments of a given law
_SKEWED = {-1: Fraction(11, 42), 0: Fraction(22, 35), 2: Fraction(2, 21), 5: Fraction(1, 70)}
_SYMMETRIC = {-3: Fraction(1, 70), -1: Fraction(13, 35), 0: Fraction(8, 35)}
_SYMMETRIC |= {-x: p for x, p in _SYMMETRIC.items()}
_MOMENTS = 16
_MOST_NODES = 20_000  # of a sum over the whole numbers
_COARSEST, _FINEST = 5, 9  # the step of the trapezoidal rule is 2 to minus these powers
_FAR, _REACH = 8, 14  # in the variable of that rule: where long tails are hurried, and cut off


class Rule(NamedTuple):
    """Arrays of balls: each column's values at the points, and their probabilities."""

    columns: Sequence[np.ndarray]
    probabilities: np.ndarray
    description: str
    exact: bool = True


def ball(value: Any) -> arb:
    if isinstance(value, int | Fraction):
        return arb(value.numerator) / value.denominator
    value = sympy.S(value)
    if not (value.is_number and value.is_real):
        raise ValueError(f"{value} is not a real number")
    return (
        ball(Fraction(value.p, value.q)) if value.is_Rational else arb(str(value.evalf(500))).mid()
    )


def _array(values: Any) -> np.ndarray:
    return np.array([x if isinstance(x, arb) else ball(x) for x in values], dtype=object)


def _table(points: Sequence[Any], masses: Sequence[Any]) -> str:
    shown = (point[0] if len(point) == 1 else tuple(point) for point in points)
    return "{" + ", ".join(f"{x}: {p}" for x, p in zip(shown, masses, strict=True)) + "}"


def _finite(points: Sequence[Sequence[Any]], masses: Sequence[Any]) -> Rule:
    columns = [_array(column) for column in zip(*points, strict=True)]
    return Rule(columns, _array(masses), f"the law {_table(points, masses)}")


def own_laws(dimension: int) -> Iterator[Rule]:
    """Laws whose columns have mean 0 and variance 1: one with no symmetry, then a symmetric one."""
    if dimension == 1:
        yield from (_finite([[x] for x in law], [*law.values()]) for law in (_SKEWED, _SYMMETRIC))
        return
    random = Random(dimension)
    points = list(
        zip(*(random.sample(range(-9, 30), dimension + 4) for _ in range(dimension)), strict=True)
    )
    for support in (points, [*points[1:], *(tuple(-x for x in point) for point in points[1:])]):
        columns, p, law, _ = _finite(support, [Fraction(1, len(support))] * len(support))
        centred = [x - p @ x for x in columns]
        yield Rule([x / (p @ x**2).sqrt() for x in centred], p, f"{law}, standardised")


def given_law(law: Any, values: Mapping[Any, Any], size: int) -> Rule:
    """The law itself if it is finite; otherwise `size` points for each of its variables."""
    if hasattr(law, "masses"):
        points = [[x.xreplace(values) for x in point] for point in law.points]
        rule = _finite(points, [p.xreplace(values) for p in law.masses if p != 0])
    else:
        cases: list[tuple[dict[Any, Any], arb]] = [(dict(values), arb(1))]
        for variable, table in law.tables.items():
            cases = [
                ({**at, variable: x.xreplace(at)}, weight * ball(p.xreplace(at)))
                for at, weight in cases
                for x, p in table.items()
                if p != 0
            ]
        for marginal in law.marginals:
            cases = [
                ({**at, marginal.variable: x}, weight * p)
                for at, weight in cases
                for x, p in _gauss(marginal.given(at), size)
            ]
        columns = [_array(sympy.S(c).xreplace(at) for at, _ in cases) for c in law.components]
        rule = Rule(columns, _array(p for _, p in cases), "the given law", not law.marginals)
    if not all(p > 0 for p in rule.probabilities):
        raise ValueError("the law does not exist at the values tried for its symbols")
    return rule


def _gauss(marginal: Any, size: int) -> list[tuple[Any, arb]]:
    """The law of `size` points that shares its first 2 size − 1 moments."""
    if marginal.in_float64:
        raise ValueError("the law's density is known only in float64")
    parts = marginal.variable, marginal.density, marginal.low, marginal.high, marginal.discrete
    moments = [moment.mid() for moment in _moments(*parts)[: 2 * size] if moment.is_finite()]
    if len(moments) < 2 * size:
        raise ValueError(
            f"quadrature does not give the law's moment {len(moments)} to enough digits"
        )
    try:
        hankel = arb_mat([moments[k : k + size] for k in range(size)])
        lower = hankel.solve(arb_mat([[-m] for m in moments[size:]])).entries()
        with mpmath.workdps(2 * LAW_DIGITS):
            orthogonal = [1, *(mpmath.mpf(c.mid()) for c in reversed(lower))]
            roots = mpmath.polyroots(orthogonal, maxsteps=500, extraprec=200)
        points = [arb(root.real) for root in roots]
        powers = arb_mat([[x**k if k else 1 for x in points] for k in range(size)])
        weights = powers.solve(arb_mat([[m / moments[0]] for m in moments[:size]])).entries()
    except (ZeroDivisionError, mpmath.libmp.NoConvergence):
        raise ValueError("the law has no Gauss rule") from None
    digits = 2 * LAW_DIGITS
    nodes = [sympy.Float(x.str(digits, radius=False), digits) for x in points]
    return list(zip(nodes, (weight.mid() for weight in weights), strict=True))


@lru_cache(maxsize=256)
def _moments(variable: Any, density: Any, low: Any, high: Any, discrete: bool) -> list[arb]:
    """As many as can be had to enough digits, by the double exponential trapezoidal rule."""
    f = sympy.lambdify(variable, density, "mpmath")
    with mpmath.workdps(LAW_DIGITS + 20):
        a, b = (
            mpmath.mpf(str(end.evalf(2 * LAW_DIGITS)).replace("oo", "inf")) for end in (low, high)
        )
        try:
            if discrete:
                return list(
                    _powers((a + k, f(a + k) if a + k <= b else 0) for k in range(_MOST_NODES))
                )
            sums, moments = np.zeros(_MOMENTS, dtype=object), list[arb]()
            for level in range(_COARSEST, _FINEST + 1):
                h, stride = mpmath.mpf(2) ** -level, 1 + (level > _COARSEST)  # only the new nodes
                for ends, sign in product([(a, 0), (0, b)] if a < 0 < b else [(a, b)], (1, -1)):
                    steps = range(int(stride == 2 or sign < 0), _REACH << level, stride)
                    nodes = (_node(ends[0], ends[1], sign * k * h) for k in steps)
                    sums += _powers((x, weight * f(x)) for x, weight in nodes)
                previous, moments = moments, list(sums / 2**level)
                agreeing = list(takewhile(_agree, zip(previous, moments, strict=False)))
                if previous and len(agreeing) == sum(moment.is_finite() for moment in moments):
                    break
        except (ArithmeticError, TypeError, NameError):
            return []
    return [moment for _, moment in agreeing] if agreeing and _agree((moments[0], arb(1))) else []


def _agree(pair: tuple[arb, arb]) -> bool:
    return bool(abs(pair[0] - pair[1]) < (1 + abs(pair[0])) / 10**LAW_DIGITS)


def _node(a: Any, b: Any, t: Any) -> tuple[Any, Any]:
    """A point between a and b, and its derivative by t."""
    if mpmath.isinf(a) or mpmath.isinf(b):
        near, far = mpmath.exp(-t), mpmath.exp(t - _FAR)
        u, rate = mpmath.exp(t - near + far), 1 + near + far
        return b - u if mpmath.isinf(a) else a + u, u * rate
    share = 1 / (1 + mpmath.exp(-2 * mpmath.sinh(t)))
    return a + (b - a) * share, (b - a) * share * (1 - share) * 2 * mpmath.cosh(t)


def _powers(nodes: Iterable[tuple[Any, Any]]) -> Any:
    """The sums of weight × x^k, until the terms have died away. One that has not is NaN."""
    sums, previous = np.zeros(_MOMENTS, dtype=object), None
    for x, weight in nodes:
        terms = np.cumprod(np.array([arb(weight), *[arb(x)] * (_MOMENTS - 1)], dtype=object))
        sums += terms
        size = abs(terms[0]) + abs(terms[-1])
        if (
            previous is not None
            and size <= previous
            and size * 10 ** (LAW_DIGITS + 10) < abs(sums[0])
        ):
            return sums
        previous = size
    return sums + [0 if abs(term) * 10**LAW_DIGITS < 1 else arb.nan() for term in terms]
