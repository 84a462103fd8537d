"""The value of a formula on numbers, in ball arithmetic, with no expansion in n.

A sample is a vector of frequencies on the points of a law. For an expectation, let F(j) be the
sum over all samples of j observations, each of weight 1/n, with the law itself in place of the
other n − j. Then F(n) is the expectation, and is the sum over k of C(n, k) Δ^k F(0), which is
Newton's series. For a smooth function of means its terms soon fall by a factor n each.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import combinations_with_replacement, product
from math import comb, factorial, prod
from operator import add, mul
from typing import Any

import numpy as np
from flint import arb, arb_mat

from ael_symbolic._claims.measured.law import arbitrary
from ael_symbolic._claims.measured.rules import LAW_DIGITS, Rule, ball
from ael_symbolic._claims.measured.shapes import distribution_function, special
from ael_symbolic._claims.reading.formula import Sample
from ael_symbolic._parsing import Call, Name, Node, Number, Power, Product, Sum, Symbol
from ael_symbolic._parsing.tree import children

DIGITS = 450  # differences of order ten cancel 200 of them, and a root near zero halves the rest
_NUDGE = 100  # the law's own frequencies are moved by 10^-100, off any removable 0/0
_NEWTON_STEPS = 12
_MOST_SAMPLES = 20_000
_AVERAGES = ("E", "cumulant", "below")


class Unsatisfied(ValueError):
    """The equations of the unknowns do not hold under this law."""


class _Step:
    """One distinct part of a formula, which is computed once for each state."""

    def __init__(self, node: Node, parts: list[_Step]) -> None:
        self.node, self.parts = node, parts
        function = getattr(node, "function", "")
        own = function == "mean" or getattr(node, "role", "") == "unknown"
        self.varies: bool = own or (function not in _AVERAGES and any(p.varies for p in parts))
        self.implicit: bool = getattr(node, "role", "") == "unknown" or (
            function not in _AVERAGES and any(part.implicit for part in parts)
        )


class _State:
    def __init__(self, weights: np.ndarray, unknowns: Mapping[str, arb] | None = None) -> None:
        self.weights, self.unknowns = weights, unknowns
        self.values: dict[_Step, Any] = {}


class Sampled:
    """Each expectation is right through `depth` powers of n^(-1/2) beyond its first term.

    It is then made wrong on purpose, by `error` times the size of what was left out. So a
    difference that is only the error of a sum changes with `error`, and a real one does not.
    """

    def __init__(
        self,
        sample: Sample,
        rule: Rule,
        n: int,
        depth: int,
        values: Mapping[str, Any],
        error: int = 0,
    ) -> None:
        self._rule, self._n, self._depth, self._given = rule, n, depth, values
        self._error = error
        self._steps: dict[Any, _Step] = {}
        self._compiled: dict[int, tuple[Node, _Step]] = {}
        self._constants: dict[_Step, Any] = {}
        self._unknowns = list(sample.unknowns)
        self._equations = list(map(self._compile, sample.equations))
        p = rule.probabilities
        scores = np.array([arb(arbitrary(f"point {k}")) for k in range(len(p))], dtype=object)
        direction = p * (scores - p @ scores) * 8
        self._limit = p + direction / 10**_NUDGE
        self._state = cache(self._new_state)
        self._outer = _State(p + direction / arb(n).sqrt())
        self._limits: list[arb] = []
        if self._unknowns:
            self._limits = self._find_limits(list(sample.unknowns.values()))

    def value(self, node: Node) -> arb:
        """On one sample, whose frequencies are n^(-1/2) from the law."""
        value = self._value(self._compile(node), self._outer)
        if not value.is_finite():
            raise ValueError("the formula has no real value at the numbers tried")
        return value

    def _compile(self, node: Node) -> _Step:
        if id(node) not in self._compiled:
            parts = list(map(self._compile, children(node)))
            own = getattr(node, "function", getattr(node, "exponent", None)) if parts else node
            step = self._steps.setdefault((type(node), own, *parts), _Step(node, parts))
            self._compiled[id(node)] = node, step
        return self._compiled[id(node)][1]

    def _value(self, step: _Step, state: _State) -> Any:
        known = state.values if step.varies else self._constants
        if step not in known:
            known[step] = self._computed(step, state)
        return known[step]

    def _computed(self, step: _Step, state: _State) -> Any:
        node = step.node
        if isinstance(node, Call) and node.function in _AVERAGES:
            return self._average(node.function, step.parts, state)
        parts = [self._value(part, state) for part in step.parts]
        match node:
            case Number(value):
                return ball(value)
            case Name(head):
                return arb.pi() if head == "pi" else arb(self._n)
            case Symbol(name, "column"):
                return self._rule.columns[int(name)]
            case Symbol(name, "unknown"):
                state.unknowns = state.unknowns or self._solved(state.weights)
                return state.unknowns[name]
            case Symbol(name):
                return ball(self._given[name]) if name in self._given else arb(arbitrary(name))
            case Sum() | Product():
                return reduce(add if isinstance(node, Sum) else mul, parts)
            case Power(exponent=exponent):
                return _each(lambda x: _power(x, exponent), parts)
            case Call("mean"):
                return state.weights @ parts[0] if isinstance(parts[0], np.ndarray) else parts[0]
        return _each(special(node.function), parts)  # type: ignore[union-attr]

    def _residuals(self, weights: np.ndarray, point: Sequence[arb]) -> list[arb]:
        state = _State(weights, dict(zip(self._unknowns, point, strict=True)))
        return [self._value(equation, state).mid() for equation in self._equations]

    def _newton_step(self, weights: np.ndarray, point: list[arb]) -> list[arb]:
        h, here = arb(2) ** -DIGITS, self._residuals(weights, point)
        moved = ([x + h * (j == k) for j, x in enumerate(point)] for k in range(len(point)))
        slopes = [
            [(y - x) / h for x, y in zip(here, self._residuals(weights, other), strict=True)]
            for other in moved
        ]
        step = arb_mat(slopes).transpose().solve(arb_mat([[x] for x in here]), nonstop=True)
        return [x.mid() for x in step.entries()]

    def _find_limits(self, candidates: list[tuple[Node, ...]]) -> list[arb]:
        """The first values from which Newton's method has next to nowhere to go."""
        for nodes in product(*candidates):
            point = [self._value(self._compile(node), self._outer).mid() for node in nodes]
            if all(abs(x) < 1e-10 for x in self._newton_step(self._limit, point)):
                return point
        raise Unsatisfied("the equations do not hold at their limits under the laws tried")

    def _solved(self, weights: np.ndarray) -> dict[str, arb]:
        point, small = self._limits, arb(10) ** (-DIGITS // 2)
        for _ in range(_NEWTON_STEPS):
            step = self._newton_step(weights, point)
            point = [(x - change).mid() for x, change in zip(point, step, strict=True)]
            if all(abs(change) < small for change in step):
                return dict(zip(self._unknowns, point, strict=True))
        raise ValueError("Newton's method does not solve the equations")

    def _new_state(self, points: tuple[int, ...]) -> _State:
        counts = np.bincount(points, minlength=len(self._limit)).astype(object)
        return _State(self._limit + (counts - self._rule.probabilities * len(points)) / self._n)

    def _average(self, function: str, parts: list[_Step], state: _State) -> arb:
        statistic = parts[0]
        if function == "E":
            if (plain := self._of_one_row(statistic)) is not None:
                return self._rule.probabilities @ plain if isinstance(plain, np.ndarray) else plain
            return self._expected(lambda each: self._value(statistic, each))
        centre = self._value(statistic, self._state(()))

        @cache
        def moment(k: int) -> arb:
            return self._expected(lambda each: _power(self._value(statistic, each) - centre, k))

        if function == "below":
            bound, depth = self._value(parts[1], state) - centre, self._depth
            rest = self._error / arb(self._n).sqrt() ** (depth + 1)
            return distribution_function(moment, bound, depth) + rest

        @cache
        def cumulant(k: int) -> arb:
            return moment(k) - sum(
                comb(k - 1, j - 1) * cumulant(j) * moment(k - j) for j in range(1, k)
            )

        return cumulant(len(parts))

    def _of_one_row(self, step: _Step) -> Any:
        """The values of f, if the step is the mean of a fixed function f."""
        if getattr(step.node, "function", "") == "mean" and not step.parts[0].varies:
            return self._value(step.parts[0], self._outer)
        return None

    def _expected(self, f: Callable[[_State], arb]) -> arb:
        sums: list[arb] = []
        terms: list[arb] = []
        while True:
            k = len(sums)
            sums.append(sum(p * f(self._state(points)) for points, p in self._samples(k)))
            difference = sum((-1) ** (k - j) * comb(k, j) * x for j, x in enumerate(sums))
            terms.append(arb(difference * comb(self._n, k)).mid())
            sizes = [abs(term) for term in terms]
            rest = max(sizes[-1], sizes[-2] / self._n if k else 0) / self._n
            scale = max(*sizes, arb(10) ** -LAW_DIGITS)
            # A term that is still growing says nothing of the rest.
            falling = k > 1 and (sizes[-1] < sizes[-2] or sizes[-1] < scale / 10**LAW_DIGITS)
            if falling and rest * arb(self._n) ** ((self._depth + 0.5) / 2) < scale:
                return sum(terms) + rest * self._error

    def _samples(self, size: int) -> list[tuple[tuple[int, ...], arb]]:
        p = self._rule.probabilities
        if comb(len(p) + size, size) > _MOST_SAMPLES:
            raise ValueError(f"the sum would be over more than {_MOST_SAMPLES} samples")
        return [
            (
                x,
                prod(
                    p[list(x)],
                    start=arb(factorial(size) // prod(map(factorial, Counter(x).values()))),
                ),
            )
            for x in combinations_with_replacement(range(len(p)), size)
        ]


def _power(x: arb, exponent: Fraction | int) -> arb:
    base = x.sqrt() if exponent.denominator == 2 else x
    whole = prod(
        [base] * abs(exponent.numerator), start=arb(1)
    )  # a ball about 0 has no other power
    return whole if exponent > 0 else 1 / whole


def _each(function: Callable[..., arb], parts: list[Any]) -> Any:
    return np.frompyfunc(function, len(parts), 1)(*parts)
