"""Functions from p parameters to k values, with their first and second derivatives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._generated import elementary
from ael._kernels import charted
from ael._models.differences import probe
from ael._models.transform.expression import Expression, Operation

_STEP = 2.0**-7  # of a seed, which is about a standard error long


class Function(ABC):
    k: int
    used: list[int]  # the places of the parameters that it reads

    @abstractmethod
    def __call__(self, theta: Any) -> Any:
        """The k values. A further axis of θ holds several points; outside its domain it is NaN."""

    @abstractmethod
    def expand(self, theta: Any, seeds: Any, order: int) -> tuple[Any, Any, Any]:
        """At θ + seeds @ u, the values and their derivatives in u: (k,), (k, m) and (k, m, m).

        With `order` 1 the last is None. θ may hold balls.
        """

    @property
    def tables(self) -> tuple[Floats, Floats, list[Any]] | None:
        """The `kinds` and `weights` of a `Charted`, and each step's rule, if kernels can run it."""
        return None

    def index(self, p: int) -> Floats | None:
        """The row, if the values depend on row @ θ alone."""
        return np.eye(p)[self.used[0]] if len(self.used) == 1 else None

    def after(self, inner: "Function") -> "Function":
        """θ ↦ self(inner(θ))."""
        if isinstance(self, Traced) and isinstance(inner, Traced):
            return Traced(self.substituted(inner.outputs))
        return Opaque(partial(_composed, self, inner), self.k, inner.used)


class Traced(Function):
    """Recorded arithmetic, differentiated in forward mode (Griewank & Walther 2008, chapter 13)."""

    def __init__(self, outputs: Sequence[Expression]) -> None:
        self.outputs, self.k = list(outputs), len(outputs)
        self._places: dict[int | Operation, int] = {}
        self._steps: list[tuple[Any, list[Any]]] = []
        self._ends = [self._form(output) for output in outputs]
        self.used = sorted(term for term in self._places if isinstance(term, int))

    @classmethod
    def linear(cls, rows: Any) -> "Traced":
        weights = [[Expression.of(entry).constant for entry in row] for row in rows]
        return cls([Expression(dict(enumerate(row))) for row in weights])

    def __reduce__(self) -> tuple[Any, ...]:
        return Traced, (self.outputs,)

    def _form(self, expression: Expression) -> list[tuple[int, Any]]:
        """Pairs of a step's number and its weight, after steps for all the terms. −1 is for 1."""
        for term in expression.terms:
            if term not in self._places:
                if isinstance(term, int):
                    step: Any = term, []
                else:
                    step = term.name, [self._form(argument) for argument in term.arguments]
                self._places[term] = len(self._steps)
                self._steps.append(step)
        form = [(self._places[term], weight) for term, weight in expression.terms.items()]
        return form + [(-1, expression.constant)] * (bool(expression.constant) or not form)

    def _tape(self, number: Callable[[Any], Any]) -> list[tuple[Any, list[Any]]]:
        return [
            (name, [[(at, None if w == 1 else number(w)) for at, w in form] for form in forms])
            for name, forms in [*self._steps, (None, self._ends)]
        ]

    @cached_property
    def _float_tape(self) -> list[tuple[Any, list[Any]]]:
        return self._tape(_rounded)

    @cached_property
    def tables(self) -> tuple[Floats, Floats, list[Any]] | None:
        if self.k > 1:
            return None
        tape = self._float_tape
        weights = np.zeros((2 * len(tape), len(tape) + 1))
        for step, (_, forms) in enumerate(tape):
            for row, form in enumerate(forms, 2 * step):
                for at, weight in form:
                    weights[row, at] = 1.0 if weight is None else weight
        kinds = [_KINDS.get(name, charted.ELEMENTARY) if forms else name for name, forms in tape]
        return np.array(kinds, dtype=float), weights, [_RULES.get(name) for name, _ in tape]

    def __call__(self, theta: Any) -> Any:
        with np.errstate(all="ignore"):
            one = np.ones(theta.shape[1:])[()]
            return np.array(_run(self._float_tape, theta, one, lambda f, x: _RULES[f](x)[0]))

    def substituted(self, inputs: Sequence[Expression]) -> list[Expression]:
        return _run(self._tape(Expression.of), inputs, Expression.of(1), lambda f, x: x.apply(f))

    def expand(self, theta: Any, seeds: Any, order: int) -> tuple[Any, Any, Any]:
        tape, one, rules = self._float_tape, np.float64(1), _RULES
        if theta.dtype == object:
            from flint import arb

            tape, one = self._tape(lambda w: arb(w.numerator) / w.denominator), arb(1)
            rules = {f: partial(getattr(elementary, f"{f}_jet_ball"), arb=arb) for f in _RULES}
        still = seeds[0] * 0
        flat = still[:, None] * still if order == 2 else None
        inputs = {j: _Jet(theta[j], seeds[j], flat) for j in self.used}
        with np.errstate(all="ignore"):
            jets = _run(tape, inputs, _Jet(one, still, flat), partial(_applied, rules))
        seconds = np.array([jet.second for jet in jets]) if order == 2 else None
        return np.array([jet.value for jet in jets]), np.array([jet.first for jet in jets]), seconds

    def index(self, p: int) -> Floats | None:
        rows = set()
        for form in [*self._ends, *(form for _, forms in self._steps for form in forms)]:
            terms = [(self._steps[at][0], weight) for at, weight in form if at >= 0]
            if row := sorted((j, weight) for j, weight in terms if isinstance(j, int)):
                rows.add(tuple((j, weight / row[0][1]) for j, weight in row))
        if len(rows) != 1:
            return None
        weights = dict(rows.pop())
        return np.array([float(weights.get(j, 0)) for j in range(p)])


_KINDS = {"product": charted.PRODUCT, "reciprocal": charted.RECIPROCAL, None: charted.RESULT}
_RULES = {n.removesuffix("_jet"): f for n, f in vars(elementary).items() if n.endswith("_jet")}


def _rounded(exact: Any) -> float:
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def _run(tape: Any, inputs: Any, one: Any, apply: Callable[[str, Any], Any]) -> list[Any]:
    values = [one] * len(tape)
    for place, (name, forms) in enumerate(tape):
        arguments: list[Any] = []
        for form in forms:
            total = None
            for at, weight in form:
                term = values[at] if weight is None else values[at] * weight
                total = term if total is None else total + term
            arguments.append(total)
        if name == "product":
            values[place] = arguments[0] * arguments[1]
        elif name is not None:
            values[place] = apply(name, arguments[0]) if forms else inputs[name]
    return arguments


class _Jet:
    """A value, its gradient, and its Hessian or None."""

    __slots__ = ("first", "second", "value")

    def __init__(self, value: Any, first: Any, second: Any) -> None:
        self.value, self.first, self.second = value, first, second

    def __add__(self, other: "_Jet") -> "_Jet":
        second = None if self.second is None else self.second + other.second
        return _Jet(self.value + other.value, self.first + other.first, second)

    def __mul__(self, other: Any) -> "_Jet":
        value, first, second = self.value, self.first, self.second
        if not isinstance(other, _Jet):
            return _Jet(value * other, first * other, None if second is None else second * other)
        if second is not None:
            cross = first[:, None] * other.first
            second = second * other.value + other.second * value + cross + cross.T
        return _Jet(value * other.value, first * other.value + other.first * value, second)

    def chain(self, value: Any, slope: Any, curvature: Any) -> "_Jet":
        first, second = self.first, self.second
        if second is not None:
            second = second * slope + first[:, None] * (first * curvature)
        return _Jet(value, first * slope, second)


def _applied(rules: Any, name: str, jet: _Jet) -> _Jet:
    if name != "reciprocal":
        return jet.chain(*rules[name](jet.value))
    scale = 1 / jet.value  # The cube of a parameter in extreme units would overflow.
    scaled = jet * scale
    return scaled.chain(*[part * scale for part in rules[name](scaled.value)])


class Opaque(Function):
    """A function that takes only floats, differentiated by central differences."""

    def __init__(self, call: Callable[[Floats], Any], k: int, used: list[int]) -> None:
        self.call, self.k, self.used = call, k, used

    def __call__(self, theta: Any) -> Any:
        if theta.ndim > 1:
            return np.array([self(point) for point in theta.T]).T
        try:
            with np.errstate(all="ignore"):
                values = np.array(self.call(theta))
        except (ArithmeticError, ValueError):  # `math` raises where NumPy gives NaN.
            return np.full(self.k, math.nan)
        return np.where(values.imag == 0, values.real, math.nan)

    def expand(self, theta: Any, seeds: Any, order: int) -> tuple[Any, Any, Any]:
        centre = self(theta)
        with np.errstate(all="ignore"):
            probes = [probe(self, theta, centre, seed, _STEP) for seed in seeds.T]
            first = np.array([found.first for found in probes]).T
            if order == 1:
                return centre, first, None
            second = np.array([found.second for found in probes]).T[:, None] * np.eye(len(probes))
            for a, b in combinations(range(len(probes)), 2):
                both = probe(self, theta, centre, seeds[:, a] + seeds[:, b], _STEP).second
                second[:, a, b] = second[:, b, a] = (both - second[:, a, a] - second[:, b, b]) / 2
        return centre, first, second


def _composed(outer: Function, inner: Function, theta: Floats) -> Floats:
    return outer(inner(theta))
