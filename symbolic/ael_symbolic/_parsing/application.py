"""Products of factors that stand side by side, of which some may be functions and arguments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ael_symbolic._parsing import limits
from ael_symbolic._parsing.tree import (
    Call,
    FormulaError,
    Index,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    Summation,
    mapped,
    names_in,
    negated,
)
from ael_symbolic._parsing.vocabulary import CUMULANT, ELEMENTARY, Vocabulary

BRACKET = "()"  # stays in a tree only until it is known whether a function stands before it
_NO_BRACKET_NEEDED = ELEMENTARY | {"E", "Var"}
_NOT_RANDOM = frozenset({"a", "b", "n", "q", "u", "x", "z", "alpha", "gamma", "kappa", "sigma"})
Factor = tuple[str, Node]  # with the operator before it, which is "" if there is none


def bare(node: Node) -> Node:
    while isinstance(node, Call) and node.function == BRACKET and len(node.arguments) == 1:
        node = node.argument
    return node


def without_brackets(node: Node) -> Node:
    node = bare(node)
    if isinstance(node, Call) and node.function == BRACKET:
        raise FormulaError(
            "several arguments need a function before them; define it in given, as f(x, y) = ...",
            node.at,
        )
    if isinstance(node, Product) and len(node.factors) == 1:
        return without_brackets(node.factors[0])
    if isinstance(node, Summation):
        lower, upper = (end and without_brackets(end) for end in (node.lower, node.upper))
        node = replace(node, lower=lower, upper=upper)
    return mapped(node, without_brackets)


def sample_sum(body: Node, at: int) -> Summation:
    return Summation((Index("i", at),), (), None, Name("n", "", (), at), body, at)


def product(factors: Sequence[Factor], vocabulary: Vocabulary) -> Node:
    nodes: list[Node] = []
    dividing = False
    for operator, node in _applied(list(factors), vocabulary):
        dividing = operator[:1] == "/" or (dividing and vocabulary.wide_divisors and not operator)
        node = negated(node) if operator.endswith("-") else node
        nodes.append(Power(node, Fraction(-1), node.at) if dividing else node)
    return nodes[0] if len(nodes) == 1 else Product(tuple(nodes), nodes[0].at)


def _applied(factors: list[Factor], vocabulary: Vocabulary) -> Iterator[Factor]:
    while factors:
        operator, node = factors.pop(0)
        yield operator, _taking_arguments(node, factors, vocabulary)


def _function(node: Node, vocabulary: Vocabulary) -> str | None:
    name = bare(node.base if isinstance(node, Power) and node.exponent > 0 else node)
    return vocabulary.function(name) if isinstance(name, Name) else None


def _taking_arguments(node: Node, rest: list[Factor], vocabulary: Vocabulary) -> Node:
    """The node, applied to the next of the `rest` if it is a function."""
    function = _function(node, vocabulary)
    if not function or not rest or rest[0][0]:
        return node
    if isinstance(node, Power):  # as in log^2 x
        return replace(node, base=_taking_arguments(node.base, rest, vocabulary))
    following = rest[0][1]
    bracket = following.base if isinstance(following, Power) else following
    if isinstance(bracket, Call) and bracket.function == BRACKET:
        if function == CUMULANT and {name.head for name in names_in(bracket)} <= _NOT_RANDOM:
            return node  # as in kappa_3 (x^2 - 1)
        rest.pop(0)
        call = _call(
            function, names_in(node)[0], bracket.arguments, function in vocabulary.functions
        )
        if not isinstance(following, Power):
            return call
        # E(X - mu)^2 is the mean of a square, and E(X)^2 the square of a mean.
        of_sum = isinstance(bare(bracket), Sum) != vocabulary.other_powers
        if function == "E" and of_sum:
            return Call("E", (following,), node.at)
        return replace(following, base=call, at=node.at)
    if function not in _NO_BRACKET_NEEDED:
        return node
    taken = [_taking_arguments(rest.pop(0)[1], rest, vocabulary)]
    while function == "E" and rest and not rest[0][0] and not _function(rest[0][1], vocabulary):
        taken.append(rest.pop(0)[1])
    return Call(function, (product([("", each) for each in taken], vocabulary),), node.at)


def _call(function: str, name: Name, arguments: tuple[Node, ...], is_own: bool) -> Node:
    call = Call(function, arguments, name.at)
    if function == "sum" and not is_own:
        return sample_sum(call.argument, name.at)
    count = 2 if function in ("Cov", "Corr", "min", "max") else 1
    if function != CUMULANT:
        if not is_own and len(arguments) != count:
            takes = ("one argument", "two arguments")[count - 1]
            raise FormulaError(f"{function} takes {takes}", name.at)
        return call
    if name.indices:  # kappa_{r,s}(V) is the joint cumulant of two components
        vector = call.argument
        return replace(call, arguments=tuple(_component(vector, i) for i in name.indices))
    order = name.label
    if not order and isinstance(bare(arguments[-1]), Number) and arguments[1:]:  # cumulant(T, 3)
        order, call = str(bare(arguments[-1]).value), replace(call, arguments=arguments[:-1])  # type: ignore[union-attr]
    if order and not (order.isdigit() and order[:3] == order and 0 < int(order) <= limits.CUMULANT):
        raise FormulaError(
            f"the order of a cumulant must be from 1 to the limit of {limits.CUMULANT}", name.at
        )
    return replace(call, arguments=(call.argument,) * int(order)) if order else call


def _component(vector: Node, index: Index) -> Node:
    return Call("component", (vector, Name("", "", (index,), index.at)), vector.at)
