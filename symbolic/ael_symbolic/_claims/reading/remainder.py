"""Set the order symbols of an equation apart from the rest of it."""

from __future__ import annotations

from fractions import Fraction
from math import floor

from ael_symbolic._parsing import (
    Call,
    Equation,
    FormulaError,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    Symbol,
    calls_in,
    mapped,
    negated,
)
from ael_symbolic._parsing.builder import constant_value


def split(equation: Equation) -> tuple[Equation, Node | None, bool]:
    """The equation without them; something of their size; and whether it ends in dots."""
    main = Equation(_with(equation.left, None), _with(equation.right, None))
    symbols = [call for call in calls_in(equation.left, equation.right) if _is_remainder(call)]
    sizes = [call for call in symbols if call.function != "..."]
    if not sizes:
        return main, None, bool(symbols)
    last = equation.right.terms[-1] if isinstance(equation.right, Sum) else equation.right
    if len(sizes) == 1 and sizes[0] is last:
        return main, _size(sizes[0]), False
    # Within a product or a function, a remainder is as large as the change that it can make.
    changes = (Sum((_with(equation.excess, s), negated(main.excess)), s.at) for s in sizes)
    weighted = (Product((Symbol(f"O{k}", "constant", 0), x), x.at) for k, x in enumerate(changes))
    return main, Sum(tuple(weighted), sizes[0].at), False


def _is_remainder(node: Node) -> bool:
    return isinstance(node, Call) and node.function in ("O", "o", "...")


def _with(node: Node, kept: Call | None) -> Node:
    """The node with its size in the place of one order symbol, and without the others."""
    if node is kept:
        return _size(node)
    if _is_remainder(node):
        return Number(Fraction(0), node.at)
    if isinstance(node, Sum):
        terms = [term for term in node.terms if term is kept or not _is_remainder(term)]
        node = Sum(tuple(terms), node.at) if terms[1:] else (terms or node.terms)[0]
        return mapped(node, lambda child: _with(child, kept)) if terms[1:] else _with(node, kept)
    return mapped(node, lambda child: _with(child, kept))


def _size(symbol: Call) -> Node:
    """Every expansion is in powers of n^(-1/2), so o(r) is O(r n^(-1/2))."""
    size, n = symbol.argument, Name("n", "", (), symbol.at)
    if any(map(_is_remainder, calls_in(size))):
        raise FormulaError("one order symbol stands inside another", size.at)
    of_n = isinstance(size, Call) and size.function == "power" and size.arguments[0] == n
    if of_n and (exponent := constant_value(size.arguments[1])) is not None:  # type: ignore[union-attr]
        return Power(n, Fraction(floor(2 * exponent), 2), size.at)
    if symbol.function == "o":
        return Product((size, Power(n, Fraction(-1, 2), size.at)), size.at)
    return size
