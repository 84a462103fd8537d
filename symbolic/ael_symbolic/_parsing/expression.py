"""From the plain text of an expression to SymPy. Nothing in the text is run as code."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import sympy as sp
from lark import Lark, Token, Tree, UnexpectedInput

from ael_symbolic._parsing.functions import call_known
from ael_symbolic._parsing.tree import FormulaError

MAX_LENGTH = 10_000
MAX_NESTING = 40
MAX_POWER = 100
MAX_NUMBER = 10**300

Names = Callable[[str], Any]
Calls = Callable[[str, list[Any]], Any]


def parse_expression(text: str, names: Names, calls: Calls = call_known) -> Any:
    """The SymPy expression that `text` stands for; "a = b" stands for a - b.

    `names(name)` gives the meaning of each name, and `calls(name, arguments)` that of each call,
    innermost first. A ValueError from either becomes a FormulaError with the place of the fault,
    which ``with FormulaError.quoting(text)`` shows. A bare pi that `names` refuses is the number.
    """
    return _build(_tree(text), names, calls, 0)


def parse_sides(text: str, names: Names, calls: Calls = call_known) -> tuple[Any, ...]:
    """As `parse_expression`, but both sides of "a = b", or the one side of a text without "="."""
    tree = _tree(text)
    sides = tree.children if tree.data == "equality" else [tree]
    return tuple(_build(side, names, calls, 0) for side in sides)


def parse_equation(text: str, symbols: Mapping[str, Any]) -> Any:
    """A model's equation, in the `symbols` of the names that it may use."""
    return parse_expression(text, lambda name: _lookup(name, symbols))


@cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("expression.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", propagate_positions=True)


def _tree(text: str) -> Any:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"it is longer than the limit of {MAX_LENGTH} characters", MAX_LENGTH)
    try:
        return _grammar().parse(text)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", None) == "$END"
        place = len(text) if ended else error.pos_in_stream or 0
        where = "it ends too soon" if ended else f"{text[place : place + 12]!r} is out of place"
        raise FormulaError(
            f"{where}; match brackets, write products with * and put odd names in `backticks`",
            place,
        ) from None


def _build(tree: Any, names: Names, calls: Calls, depth: int) -> Any:
    place = tree.meta.start_pos
    if depth > MAX_NESTING:
        raise FormulaError(f"it nests deeper than the limit of {MAX_NESTING} operations", place)
    tokens = [str(child) for child in tree.children if isinstance(child, Token)]
    parts = [_build(c, names, calls, depth + 1) for c in tree.children if isinstance(c, Tree)]
    try:
        result = _combine(tree.data, tokens, parts, names, calls)
        check_numbers(result)
    except FormulaError:
        raise
    except ValueError as error:
        raise FormulaError(str(error), place) from None
    return result


def _combine(rule: str, tokens: list[str], parts: list[Any], names: Names, calls: Calls) -> Any:
    match rule:
        case "number":
            return _number(tokens[0])
        case "name" if tokens[0] == "pi":
            with suppress(ValueError):
                return names("pi")
            return sp.pi
        case "name" | "quoted":
            return names(tokens[0].strip("`"))
        case "call":
            if tokens[0] == "exp":
                check_power(parts[0], False)
            return calls(tokens[0], parts)
        case "power":
            check_power(parts[1], parts[1].is_Rational)
            return parts[0] ** parts[1]
        case "signs":
            return parts[0] * (-1) ** (len(tokens) - tokens.count("+"))
        case "product":
            pairs = zip(["*", *tokens], parts, strict=True)
            return sp.Mul(*(1 / part if scale == "/" else part for scale, part in pairs))
        case "sum" | "equality":
            pairs = zip(["+", *(tokens or "-")], parts, strict=True)
            return sp.Add(*(part if sign == "+" else -part for sign, part in pairs))
    return _indicator(tokens[0], parts[0] - parts[1])


def _lookup(name: str, symbols: Mapping[str, Any]) -> Any:
    if name in symbols:
        return symbols[name]
    close = get_close_matches(name, symbols, 1)
    hint = f"did you mean {close[0]!r}?" if close else "list it in one of them"
    raise ValueError(f"the name {name!r} is neither in data nor in params; {hint}")


def _number(text: str) -> Any:
    exponent = text.lower().partition("e")[2] or "0"
    if len(text) > 320 or abs(int(exponent)) > 320:
        raise ValueError("it has a number beyond 1e±300, or with over 300 digits; rescale")
    return sp.Rational(Fraction(text))


def _indicator(relation: str, difference: Any) -> Any:
    above, below = sp.Heaviside(difference, 0), sp.Heaviside(-difference, 0)
    cases = {">": above, "<": below, "!=": above + below, "==": 1 - above - below}
    return cases.get(relation, 1 - below if relation in (">=", "≥") else 1 - above)


def check_power(exponent: Any, is_power: bool) -> None:
    # SymPy turns exp(k log 9) into 9**k, and works that out in full.
    numbers = [exponent] if is_power else []
    numbers += [term.as_coeff_Mul()[0] for term in exponent.atoms(sp.Mul) if term.has(sp.log)]
    if any(abs(number) > MAX_POWER for number in numbers):
        raise ValueError(f"it has a power above the limit of {MAX_POWER}")


def check_numbers(expression: Any) -> None:
    """Refuse constants that float64 cannot hold, before anything is built on them."""
    if any(max(abs(r.p), r.q) > MAX_NUMBER for r in expression.atoms(sp.Rational)):
        raise ValueError("it has a number beyond 1e±300, or with over 300 digits; rescale")
    for power in expression.atoms(sp.Pow):
        check_power(power.exp, power.exp.is_Rational)
    if expression.has(sp.I, sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise ValueError("it divides by zero, or has a value that is not a real number")
    if expression.is_number:
        value = expression.evalf()
        if not value.is_real or not math.isfinite(value):
            raise ValueError("it has a constant that is not a real number within float64")
