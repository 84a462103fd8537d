"""The numeric terms of a formula, such as log(x) or I(x**2), in ball arithmetic."""

import ast
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._models.formulas import without_aliases

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "I": operator.pos,
    "abs": np.abs,
    "log2": np.frompyfunc(lambda x: x.log_base(2), 1, 1),
    "log10": np.frompyfunc(lambda x: x.log_base(10), 1, 1),
    "center": lambda x: x - x.sum() / len(x),
    "scale": lambda x: _standardised(x - x.sum() / len(x)),
    **{name: getattr(np, name) for name in ("log", "log1p", "exp", "sqrt", "sin", "cos")},
}


def evaluate_term(
    code: str, variables: dict[str, NDArray[Any]], frame: Any, used: list[str]
) -> NDArray[Any]:
    """One ball for each row. `variables` are the exact columns, `frame` has them in float64."""
    from flint import arb

    from ael._precise.numbers import to_ball

    def plain(node: ast.expr) -> Any:
        if isinstance(node, ast.Name):
            return frame[node.id].to_numpy()
        return ast.literal_eval(node)

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name) if name in variables:
                return variables[name]
            case ast.Constant(value=int() | float() as number):
                return np.full(len(frame), to_ball(Fraction(repr(number + 0))), dtype=object)
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                return np.frompyfunc(_power, 2, 1)(value(left), value(right))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(operand))
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _OPERATORS:
                # The groups are those of the float64 fit, which is the one being refined.
                holds = _OPERATORS[type(op)](plain(left), plain(right))
                return np.array([arb(int(entry)) for entry in holds], dtype=object)
            case ast.Call(func=function, args=[argument], keywords=[]):
                if (name := ast.unparse(function).removeprefix("np.")) in _FUNCTIONS:
                    return _FUNCTIONS[name](value(argument))
        raise ValueError

    try:
        return value(ast.parse(code, mode="eval").body)
    except ValueError:
        raise ValueError(
            f"digits= cannot evaluate the term {without_aliases(code, used)!r} beyond float64; "
            "write it with arithmetic and functions such as log, or add it to the data as a column"
        ) from None


def _power(base: Any, exponent: Any) -> Any:
    whole = exponent.unique_fmpz() if exponent.is_exact() else None
    if whole is not None and 0 < whole <= 64:
        # Arb's power is NaN for a ball that holds zero.
        return np.prod([base] * int(whole))
    return base**exponent


def _standardised(centred: NDArray[Any]) -> NDArray[Any]:
    return centred / ((centred * centred).sum() / (len(centred) - 1)).sqrt()
