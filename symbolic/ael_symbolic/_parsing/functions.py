"""The functions that an expression may call."""

from collections.abc import Callable
from typing import Any

import sympy as sp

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


def is_known(name: str) -> bool:
    return name in _UNARY or name in _BINARY


def call_known(name: str, arguments: list[Any]) -> Any:
    if not is_known(name):
        raise ValueError(
            f"{name!r} is not a known function; write products with *, or use one of "
            + ", ".join([*_UNARY, *_BINARY])
        )
    count = 1 if name in _UNARY else 2
    if len(arguments) != count:
        raise ValueError(f"{name} takes {('one argument', 'two arguments')[count - 1]}")
    return (_UNARY | _BINARY)[name](*arguments)
