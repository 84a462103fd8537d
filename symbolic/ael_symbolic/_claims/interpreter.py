"""The one walk over a syntax tree. A world supplies the values of its names and operators."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from math import inf
from typing import Any

from ael_symbolic._parsing import (
    VECTOR,
    Call,
    FormulaError,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    Summation,
    Symbol,
    names_in,
)

ROW = "#"  # in a binding, the observation that a sum over the sample has reached
Slot = str | int  # a free index, or the component that a bound index stands for
Binding = Mapping[str, int]
_RELATIONS = {",": lambda r, s: True, "<": operator.lt, "<=": operator.le, "!=": operator.ne}


class World(ABC):
    """Values are anything with +, *, ** and len; * sums over the indices that both sides share.

    `dimension` is None for any q. With `scalar`, symbols are written without indices.
    """

    budget: float = inf  # how many products of terms one formula may cost

    def __init__(self, dimension: int | None, *, scalar: bool = False) -> None:
        self.dimension, self.scalar = dimension, scalar
        self._spent = 0

    @abstractmethod
    def number(self, value: Fraction) -> Any: ...

    @abstractmethod
    def name(self, node: Name, binding: Binding) -> Any: ...

    @abstractmethod
    def constant(self, name: str) -> Any:
        """A symbol that stands for any number."""

    def call(self, node: Call, binding: Binding) -> Any:
        if node.function == "T":
            return self.evaluate(node.argument, binding)
        raise ValueError(f"{node.function} has no meaning in index notation")

    def over_sample(self, body: Node, binding: Binding) -> Any:
        raise ValueError("a sum over the sample has no meaning here; write it with A and alpha")

    def add(self, values: list[Any]) -> Any:
        return reduce(operator.add, values, self.number(Fraction(0)))

    def multiply(self, left: Any, right: Any) -> Any:
        self._spend(len(left) * len(right))
        return left * right

    def power(self, base: Any, exponent: Fraction) -> Any:
        if exponent < 1 or exponent.denominator != 1:
            return base**exponent
        return reduce(self.multiply, [base] * int(exponent))

    def equals(self, value: Any, number: int) -> bool:
        return bool(value == self.number(Fraction(number)))

    def evaluate(self, node: Node, binding: Binding | None = None) -> Any:
        """The value of an expression. Any fault is a FormulaError at the innermost node."""
        try:
            return self._value(node, binding or {})
        except FormulaError:
            raise
        except ZeroDivisionError:
            raise FormulaError("division by zero", node.at) from None
        except ValueError as error:
            raise FormulaError(str(error), node.at) from None

    def slots(self, node: Name, binding: Binding, rank: int) -> tuple[Slot, ...]:
        """The indices of a symbol that must have `rank` of them."""
        if self.scalar and not node.indices:
            return (0,) * rank
        if rank == 1 and not node.indices:
            return (VECTOR,)
        if len(node.indices) != rank:
            count = {0: "no index", 1: "one index"}.get(rank, f"{rank} indices")
            raise ValueError(f"{node.key} takes {count}")
        return tuple(binding.get(index.letter, index.letter) for index in node.indices)

    def _value(self, node: Node, binding: Binding) -> Any:
        match node:
            case Number(value):
                return self.number(value)
            case Name():
                return self.name(node, binding)
            case Symbol(name):
                return self.constant(name)
            case Sum(terms):
                return self.add([self.evaluate(term, binding) for term in terms])
            case Product(factors):
                return reduce(self.multiply, (self.evaluate(f, binding) for f in factors))
            case Power(base, exponent):
                return self.power(self.evaluate(base, binding), exponent)
            case Call():
                return self.call(node, binding)
            case Summation(body=body) if node.over_sample:
                return self.over_sample(body, binding)
            case Summation(body=body):
                return self.add([self.evaluate(body, {**binding, **b}) for b in self._range(node)])

    def _range(self, node: Summation) -> Iterator[Binding]:
        if self.dimension is None:
            raise ValueError("use the summation convention here")
        first, last = self._limit(node.lower, 1), self._limit(node.upper, self.dimension)
        if first < 1 or last > self.dimension:
            raise ValueError("a sum over components must stay within 1 to q")
        letters = [index.letter for index in node.indices]
        self._spend(self.dimension ** len(letters))
        for values in product(range(first - 1, last), repeat=len(letters)):
            pairs = zip(node.relations, pairwise(values), strict=True)
            if all(_RELATIONS[relation](*pair) for relation, pair in pairs):
                yield dict(zip(letters, values, strict=True))

    def _limit(self, node: Node | None, default: int) -> int:
        if node is None:
            return default
        value = self.evaluate(node)
        for candidate in range(-9, 10):
            if self.equals(value, candidate):
                return candidate
        raise ValueError("the limits of a sum must be whole numbers from 1 to q")

    def _spend(self, cost: int) -> None:
        self._spent += cost
        if self._spent > self.budget:
            raise ValueError(f"expanding this takes more than the limit of {self.budget} products")


def component_index(node: Call) -> str:
    """The index of the component of a vector that a call picks out."""
    return names_in(node.arguments[1])[0].indices[0].letter
