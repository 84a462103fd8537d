"""A function given as text. It is parsed, and never run as code."""

import ast
import math
import operator
import re
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from ael._models.transform.expression import FUNCTIONS, Expression

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_SYMBOLS = {"^": "**", "−": "-", "×": "*", **{symbol: symbol for symbol in ["**", *"+-*/()"]}}
_LONGEST = 10_000  # characters


def parse(text: str, names: tuple[str, ...]) -> Expression:
    """Parameters are written as they print, or in backticks. The longest name that fits wins."""
    if len(text) > _LONGEST:
        raise ValueError(f"the function is longer than {_LONGEST:,} characters; write it in Python")
    known = "|".join(
        re.escape(name) + r"(?![\w.])" * name[-1].isalnum()
        for name in sorted(names, key=len, reverse=True)
        if name and not re.fullmatch(_NUMBER, name)
    )
    pattern = rf"`(.+?)`|({known or '(?!)'})|({_NUMBER})|([^\W\d][\w.]*)(\s*\()?|(\*\*|\S)"
    leaves: dict[str, Any] = {}
    pieces = []
    for quoted, name, number, word, call, symbol in re.findall(pattern, text):
        if symbol and symbol not in _SYMBOLS:
            raise ValueError(_unreadable(text, names, f"{symbol!r} has no meaning there"))
        key = f"leaf{len(leaves)}"
        if not symbol:
            leaves[key] = _function(word) if call else _leaf(quoted or name or word, number, names)
        pieces.append(_SYMBOLS[symbol] if symbol else key + "(" * bool(call))
    try:
        return _built(ast.parse(" ".join(pieces), mode="eval").body, leaves)
    except (SyntaxError, RecursionError, MemoryError):
        why = "an operator, an operand or a bracket is missing, or it is nested too deeply"
        raise ValueError(_unreadable(text, names, why)) from None


def _leaf(name: str, number: str, names: tuple[str, ...]) -> Expression:
    if number:
        if math.isinf(float(number)):
            raise ValueError(f"the number {number} is beyond float64")
        return Expression.of(Fraction(number))
    if name in names:
        return Expression.parameter(names.index(name))
    if name == "pi":
        return 4 * Expression.of(1).apply("atan")
    close = get_close_matches(name, names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise ValueError(f"there is no parameter {name!r}{hint}; use one of {list(names)}")


def _function(name: str) -> Any:
    if (short := name.removeprefix("np.")) not in FUNCTIONS:
        raise ValueError(
            f"{name}(...) is neither a parameter nor a known function; write a parameter just as "
            f"in fit.names, and use {', '.join(sorted(FUNCTIONS))}, or a Python function"
        )
    return FUNCTIONS[short]


def _built(node: ast.expr, leaves: dict[str, Any]) -> Any:
    match node:
        case ast.Name(key):
            return leaves[key]
        case ast.BinOp(left, symbol, right) if type(symbol) in _OPERATORS:
            return _OPERATORS[type(symbol)](_built(left, leaves), _built(right, leaves))
        case ast.UnaryOp(symbol, operand):
            return _OPERATORS[type(symbol)](_built(operand, leaves))
        case ast.Call(ast.Name(key), [argument], []) if callable(leaves[key]):
            return leaves[key](_built(argument, leaves))
    raise SyntaxError


def _unreadable(text: str, names: tuple[str, ...], why: str) -> str:
    return (
        f"the function {text!r} cannot be read: {why}; use numbers, + - * / ^, brackets, functions "
        f"such as exp and the parameters {list(names)}"
    )
