"""Operators in terms of a few: E, mean, the cumulants of one statistic, and P(T <= x)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import factorial

from ael_symbolic._algebra import Polynomial
from ael_symbolic._asymptotics.expectation import set_partitions
from ael_symbolic._parsing import (
    Call,
    FormulaError,
    Index,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    limits,
    mapped,
    parse_side,
)
from ael_symbolic._parsing.vocabulary import CUMULANT, Vocabulary

_PRIMITIVES = Vocabulary(functions=frozenset({"below"}))
_MOST_PARTITIONS = 203  # those of six things


def filled(template: str, at: int, **parts: Node) -> Node:
    """The tree of a template with these nodes for its names, all placed `at` one offset."""

    def fill(node: Node) -> Node:
        if isinstance(node, Name) and node.key in parts:
            return parts[node.key]
        return type(node)(**{**vars(mapped(node, fill)), "at": at})

    return fill(parse_side(template, _PRIMITIVES))


def number(value: int | Fraction, at: int = 0) -> Number:
    return Number(Fraction(value), at)


def simplified(node: Node) -> Node:
    """Var, Cov and Corr in terms of cumulants."""
    if not isinstance(node, Call):
        return node
    at, arguments = node.at, node.arguments
    match node.function:
        case "Var":
            return Call(CUMULANT, (node.argument,) * 2, at)
        case "Cov":
            return Call(CUMULANT, arguments, at)
        case "Corr":
            s, t = arguments
            return filled("cum(S, T) / sqrt(cum(S, S) cum(T, T))", at, S=s, T=t)
        case "cumulant" if len(arguments) > limits.CUMULANT:
            raise FormulaError(f"a cumulant is past the limit of order {limits.CUMULANT}", at)
        case "cumulant" if len(arguments) == 1:
            return Call("E", arguments, at)
    return node


def probability(node: Call, is_random: Callable[[Node], bool]) -> Node:
    event = node.argument
    if isinstance(event, Call) and event.function == "and":  # P(a < T < b)
        first, second = (
            probability(replace(node, arguments=(x,)), is_random) for x in event.arguments
        )
        if isinstance(first, Sum) == isinstance(second, Sum):
            raise FormulaError("write this as P(a < T < b)", event.at)
        return filled("p + q - 1", node.at, p=first, q=second)
    if not isinstance(event, Call) or event.function not in ("<", "<="):
        raise FormulaError("P takes an inequality, as in P(T <= x)", node.at)
    low, high = event.arguments
    if is_random(high) and not is_random(low):
        return filled("1 - p", node.at, p=_below(high, low))
    if is_random(high) or not is_random(low):
        raise FormulaError("one side of this inequality must be random, and one not", event.at)
    return _below(low, high)


def _below(statistic: Node, bound: Node) -> Node:
    at = statistic.at
    if isinstance(statistic, Call) and statistic.function == "abs":
        return filled("`below`(T, x) - `below`(T, -x)", at, T=statistic.argument, x=bound)
    return Call("below", (statistic, bound), at)


def from_moments(arguments: Sequence[Node], mean: Callable[[Node], Node]) -> Node:
    """A joint cumulant as a sum over partitions of products of means."""
    at = arguments[0].at
    first = list(map(arguments.index, arguments))
    partitions = Counter(
        tuple(sorted(tuple(sorted(first[k] for k in block)) for block in blocks))
        for blocks in set_partitions(len(arguments))
    )
    if len(partitions) > _MOST_PARTITIONS:
        raise FormulaError("this joint cumulant is past the limit of six statistics", at)
    terms = []
    for blocks, count in partitions.items():
        weight = number(count * (-1) ** (len(blocks) - 1) * factorial(len(blocks) - 1), at)
        means = (mean(Product(tuple(arguments[k] for k in block), at)) for block in blocks)
        terms.append(Product((weight, *means), at))
    return Sum(tuple(terms), at)


def tree_of(
    polynomial: Polynomial, scalar: Callable[[str], Node], index: Callable[[str], Index], at: int
) -> Node:
    """A derived polynomial as a formula, given what its scalars and indices stand for."""
    terms: list[Node] = [number(0, at)]
    for coefficient, scalars, factors in polynomial.terms():
        powers = [Power(scalar(name), Fraction(k), at) for name, k in scalars.items()]
        tensors = [Name(f.name, "", tuple(map(index, f.indices)), at) for f in factors]
        terms.append(Product((number(coefficient, at), *powers, *tensors), at))
    return Sum(tuple(terms), at)
