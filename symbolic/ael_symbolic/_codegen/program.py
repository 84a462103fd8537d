"""Exact derivatives as a straight-line program in which no subexpression is computed twice.

Each operation gets a symbol, and the chain rule works on those symbols. So the size of a
derivative grows with the number of operations, however deeply they nest.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from ael_symbolic._codegen.routine import Entries, Let, RowRoutine
from ael_symbolic._codegen.special import logistic_pdf
from ael_symbolic._parsing.functions import expit

MAX_OPERATIONS = 40_000


class Program:
    def __init__(self, columns: Sequence[Any], theta: Sequence[Any]) -> None:
        self._columns, self._theta = columns, theta
        self._fixed = set(theta)  # What is the same in every row.
        self._symbols: dict[Any, Any] = {}
        self._definitions: dict[Any, Any] = {}
        self._depends = {symbol: {j} for j, symbol in enumerate(theta)}
        self._derivatives = {(symbol, j): sp.S.One for j, symbol in enumerate(theta)}
        self._partials: dict[tuple[Any, Any], Any] = {}

    def derivatives(self, expressions: Sequence[Any], order: int) -> list[Entries]:
        """For each order, the entries (r, j ≤ k ≤ ...) that are not zero."""
        found: list[Entries] = [{(r,): self._intern(e) for r, e in enumerate(expressions)}]
        for k in range(order):
            entries = {
                (*key, j): self._differentiate(value, j)
                for key, value in found[-1].items()
                for j in range(key[-1] if k else 0, len(self._theta))
            }
            found.append({key: value for key, value in entries.items() if value != 0})
        return found

    def hessian(self, expression: Any) -> Entries:
        """The second derivatives (j ≤ k) that are not zero.

        The gradient is taken backward, which costs no more for p parameters than for one.
        """
        number, top = self._intern(expression).as_coeff_Mul()
        shares: dict[Any, list[Any]] = defaultdict(list, {top: [number]})
        for symbol in reversed(list(self._definitions)):  # Each comes after its inputs.
            if symbol in shares:
                adjoint = self._intern(sp.Add(*shares[symbol]))
                for inner in sorted(self._definitions[symbol].free_symbols, key=str):
                    if self._depends.get(inner):
                        shares[inner].append(adjoint * self._partial(symbol, inner))
        gradient = [self._intern(sp.Add(*shares[symbol])) for symbol in self._theta]
        pairs = combinations_with_replacement(range(len(gradient)), 2)
        entries: Entries = {(j, k): self._differentiate(gradient[j], k) for j, k in pairs}
        return {key: value for key, value in entries.items() if value != 0}

    def _intern(self, expression: Any) -> Any:
        """The expression as a number, or a number times one symbol."""
        if expression.is_number or expression.is_Symbol:
            return expression
        if not isinstance(expression, sp.Heaviside):  # Its printer needs it in terms of the data.
            expression = expression.func(*map(self._intern, expression.args))
        number, rest = expression.as_coeff_Mul()
        if rest.is_number or rest.is_Symbol:
            return expression
        if rest not in self._symbols:
            if len(self._symbols) >= MAX_OPERATIONS:
                raise ValueError(
                    f"the derivatives take more than the limit of {MAX_OPERATIONS} operations; "
                    "simplify the equations, or give ael.fit a Python function"
                )
            symbol = self._symbols[rest] = sp.Symbol(f"w{len(self._symbols):05}", real=True)
            self._definitions[symbol] = rest
            if rest.free_symbols <= self._fixed:
                self._fixed.add(symbol)
            self._depends[symbol] = {j for s in rest.free_symbols for j in self._depends.get(s, ())}
        return number * self._symbols[rest]

    def _differentiate(self, value: Any, j: int) -> Any:
        number, symbol = value.as_coeff_Mul()
        if j not in self._depends.get(symbol, ()):
            return sp.S.Zero
        if (symbol, j) not in self._derivatives:
            inputs = sorted(self._definitions[symbol].free_symbols, key=str)
            terms = [
                self._partial(symbol, inner) * self._differentiate(inner, j)
                for inner in inputs
                if j in self._depends.get(inner, ())
            ]
            self._derivatives[symbol, j] = self._intern(sp.Add(*terms))
        return number * self._derivatives[symbol, j]

    def _partial(self, symbol: Any, inner: Any) -> Any:
        if (symbol, inner) not in self._partials:
            definition = self._definitions[symbol]
            # SymPy writes the derivative of b**e as e b**e / b, which is 0/0 where b = 0.
            partial = sp.powsimp(definition.diff(inner), combine="exp", deep=False)
            if isinstance(definition, expit):
                partial = logistic_pdf(*definition.args) * definition.args[0].diff(inner)
            self._partials[symbol, inner] = self._intern(partial)
        return self._partials[symbol, inner]

    def routine(
        self, name: str, summary: str, shape: tuple[int, ...], entries: Entries
    ) -> RowRoutine:
        ((steps, values),) = self.schedule([entries])
        fixed = set(self._theta)
        for symbol, value in steps:
            if value.free_symbols <= fixed:
                fixed.add(symbol)
        before = tuple(step for step in steps if step.symbol in fixed)
        each = tuple(step for step in steps if step.symbol not in fixed)
        columns, theta = tuple(self._columns), tuple(self._theta)
        return RowRoutine(name, summary, columns, theta, before, each, shape, values)

    def schedule(self, stages: Sequence[Entries]) -> list[tuple[list[Let], Entries]]:
        """For each stage, the assignments that it is first to need, and its entries.

        What is used only once is written in place, unless it is a call that all rows can share.
        """
        uses: Counter[Any] = Counter()

        def count(expression: Any) -> None:
            for part in sp.preorder_traversal(expression):
                if part in self._definitions:
                    uses[part] += 1
                    if uses[part] == 1:
                        count(self._definitions[part])

        for value in (value for entries in stages for value in entries.values()):
            count(value)
        named: dict[Any, Any] = {}
        steps: list[Let] = []

        def written(expression: Any) -> Any:
            inputs = sorted(expression.free_symbols & self._definitions.keys(), key=str)
            return expression.xreplace({symbol: place(symbol) for symbol in inputs})

        def place(symbol: Any) -> Any:
            value = self._definitions[symbol]
            is_call = isinstance(value, sp.Function) or (value.is_Pow and not value.exp.is_Integer)
            if uses[symbol] == 1 and not (is_call and symbol in self._fixed):
                return written(self._definitions[symbol])
            if symbol not in named:
                value = written(self._definitions[symbol])
                named[symbol] = sp.Dummy(f"v{len(named)}", real=True)
                steps.append(Let(named[symbol], value))
            return named[symbol]

        scheduled = []
        for entries in stages:
            done = len(steps)
            values = {key: written(value) for key, value in entries.items()}
            scheduled.append((steps[done:], values))
        return scheduled
