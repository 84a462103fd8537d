"""From the text of an equation to SymPy. Nothing in the text is run as code."""

import math
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import sympy as sp
from lark import Lark, Token, Tree, UnexpectedInput

MAX_LENGTH = 10_000
MAX_NESTING = 40
MAX_POWER = 100
MAX_NUMBER = 10**300

SMOOTH = (
    *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc"),
)


class expit(sp.Function):
    """1/(1 + exp(-x)), kept whole because the derivatives of that quotient overflow."""

    @classmethod
    def eval(cls, x: Any) -> Any:
        return cls.written_out(x) if x.is_number else None

    @staticmethod
    def written_out(x: Any) -> Any:
        return 1 / (1 + sp.exp(-x))

    def fdiff(self, argindex: int = 1) -> Any:
        return self * expit(-self.args[0])


_UNARY: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(sp, name) for name in (*SMOOTH, "sqrt", "sign")},
    "abs": sp.Abs,
    "expit": expit,
    "normal_cdf": lambda x: sp.erfc(-x / sp.sqrt(2)) / 2,
}
_BINARY = {"min": sp.Min, "max": sp.Max}


@cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("equation.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr")


def parse_equation(text: str, symbols: Mapping[str, Any]) -> Any:
    """The expression that `text` stands for, in the `symbols` of the names that it may use."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it is longer than the limit of {MAX_LENGTH} characters")
    try:
        tree = _grammar().parse(text)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", None) == "$END"
        place = error.pos_in_stream or 0
        where = "it ends too soon" if ended else f"{text[place : place + 12]!r} is out of place"
        raise ValueError(
            f"{where}; match brackets, write products with * and put odd names in `backticks`"
        ) from None
    return _build(tree, symbols, 0)


def _build(tree: Any, symbols: Mapping[str, Any], depth: int) -> Any:
    if depth > MAX_NESTING:
        raise ValueError(f"it nests deeper than the limit of {MAX_NESTING} operations")
    tokens = [str(child) for child in tree.children if isinstance(child, Token)]
    parts = [_build(c, symbols, depth + 1) for c in tree.children if isinstance(c, Tree)]
    match tree.data:
        case "number":
            result = _number(tokens[0])
        case "name" if tokens[0] == "pi" and "pi" not in symbols:
            result = sp.pi
        case "name" | "quoted":
            result = _lookup(tokens[0].strip("`"), symbols)
        case "call":
            result = _call(tokens[0], parts)
        case "power":
            _check_exponent(parts[1], parts[1].is_Rational)
            result = parts[0] ** parts[1]
        case "signs":
            result = parts[0] * (-1) ** (len(tokens) - tokens.count("+"))
        case "product":
            pairs = zip(["*", *tokens], parts, strict=True)
            result = sp.Mul(*(1 / part if scale == "/" else part for scale, part in pairs))
        case "sum" | "equality":
            pairs = zip(["+", *(tokens or "-")], parts, strict=True)
            result = sp.Add(*(part if sign == "+" else -part for sign, part in pairs))
        case _:
            result = _indicator(tokens[0], parts[0] - parts[1])
    _check_numbers(result)
    return result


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


def _call(name: str, arguments: list[Any]) -> Any:
    if name not in _UNARY and name not in _BINARY:
        raise ValueError(
            f"{name!r} is not a known function; write products with *, or use one of "
            + ", ".join([*_UNARY, *_BINARY])
        )
    count = 1 if name in _UNARY else 2
    if len(arguments) != count:
        raise ValueError(f"{name} takes {('one argument', 'two arguments')[count - 1]}")
    if name == "exp":
        _check_exponent(arguments[0], False)
    return (_UNARY | _BINARY)[name](*arguments)


def _indicator(relation: str, difference: Any) -> Any:
    above, below = sp.Heaviside(difference, 0), sp.Heaviside(-difference, 0)
    cases = {">": above, "<": below, "!=": above + below, "==": 1 - above - below}
    return cases.get(relation, 1 - below if relation in (">=", "≥") else 1 - above)


def _check_exponent(exponent: Any, is_power: bool) -> None:
    # SymPy turns exp(k log 9) into 9**k, and works that out in full.
    numbers = [exponent] if is_power else []
    numbers += [term.as_coeff_Mul()[0] for term in exponent.atoms(sp.Mul) if term.has(sp.log)]
    if any(abs(number) > MAX_POWER for number in numbers):
        raise ValueError(f"it has a power above the limit of {MAX_POWER}")


def _check_numbers(expression: Any) -> None:
    """Refuse constants that float64 cannot hold, before anything is built on them."""
    if any(max(abs(r.p), r.q) > MAX_NUMBER for r in expression.atoms(sp.Rational)):
        raise ValueError("it has a number beyond 1e±300, or with over 300 digits; rescale")
    for power in expression.atoms(sp.Pow):
        _check_exponent(power.exp, power.exp.is_Rational)
    if expression.has(sp.I, sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise ValueError("it divides by zero, or has a value that is not a real number")
    if expression.is_number:
        value = expression.evalf()
        if not value.is_real or not math.isfinite(value):
            raise ValueError("it has a constant that is not a real number within float64")
