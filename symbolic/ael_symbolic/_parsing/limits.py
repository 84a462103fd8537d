"""Bounds on a formula, each checked before the work that it guards."""

from __future__ import annotations

import re
from math import ceil

from ael_symbolic._parsing.tree import FormulaError, Name, Node, Power, Product, children

LENGTH = 20_000
NESTING = 30
POWER = 24
DIGITS = 60
DEGREE = 64
WRITTEN_OUT_DEGREE = 256
RANK = 12
CUMULANT = 8
DEFINITIONS = 200
HOLE = 1_000  # characters that #1 may stand for in a macro
SIZE = 50_000  # nodes of a tree, once its definitions are written out

_OPENERS = re.compile(r"[(\[{]|[)\]}]")


def check_text(text: str) -> None:
    if len(text) > LENGTH:
        raise FormulaError(f"the formula is longer than the limit of {LENGTH} characters", LENGTH)
    depth = 0
    for bracket in _OPENERS.finditer(text):
        depth = depth + 1 if bracket[0] in "([{" else max(0, depth - 1)
        if depth > NESTING:
            raise FormulaError(f"brackets nest deeper than the limit of {NESTING}", bracket.start())


def degree(node: Node, depth: int = 0, most: int = DEGREE) -> int:
    """The most factors, numbers included, in a term of the expansion; refuse too many."""
    if depth > 4 * NESTING:
        raise FormulaError(f"operators nest deeper than the limit of {NESTING}", node.at)
    inner = [degree(child, depth + 1, most) for child in children(node)]
    match node:
        case Name(indices=indices) if len(indices) > RANK:
            raise FormulaError(f"a symbol has more than the limit of {RANK} indices", node.at)
        case Product():
            result = sum(inner)
        case Power(exponent=exponent):
            result = inner[0] * max(1, ceil(abs(exponent)))
        case _:
            result = max(inner, default=1)
    if result > most:
        raise FormulaError(
            f"products and powers give a term more than the limit of {most} factors", node.at
        )
    return result
