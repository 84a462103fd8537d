"""What a statistic is written in, beyond SymPy's own functions."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

N = sympy.Symbol("n", positive=True)


class Mean(sympy.Function):
    """The sample mean of a function of the data."""

    is_real = True

    @classmethod
    def eval(cls, function: Any) -> Any:
        return function if function.is_number else None

    def _eval_derivative(self, symbol: Any) -> Any:
        return Mean(self.args[0].diff(symbol))

    def _sympystr(self, printer: Any) -> str:
        return f"mean({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        body = rf"\overline{{{printer._print(self.args[0])}}}"
        return f"{body}^{{{exp}}}" if exp else body


@cache
def unspecified(name: str, orders: tuple[int, ...]) -> Any:
    """A smooth function of which nothing is known, differentiated so often in each argument.

    The second derivative of rho is the function ``rho''``, and its value at 0 the symbol ``rho_2``.
    """
    label = "_".join([name, *map(str, orders)])

    def fdiff(self: Any, argindex: int = 1) -> Any:
        higher = tuple(order + (k == argindex) for k, order in enumerate(orders, 1))
        return unspecified(name, higher)(*self.args)

    def value(cls: Any, *arguments: Any) -> Any:
        return sympy.Symbol(label) if all(argument == 0 for argument in arguments) else None

    shown = name + "'" * orders[0] if len(orders) == 1 else label if any(orders) else name
    return sympy.Function(shown, __dict__={"fdiff": fdiff, "eval": classmethod(value)})


def is_value_of(symbol: Any, names: Iterable[str]) -> bool:
    """Whether it is a symbol such as rho_2, for one of these names."""
    return any(re.fullmatch(rf"{re.escape(name)}(_\d+)+", symbol.name) for name in names)


def holds_unspecified(expression: Any) -> bool:
    return bool(expression.has(AppliedUndef))
