"""The functions that an expression may call."""

from collections.abc import Callable
from typing import Any

import sympy as sp

MAX_POLYGAMMA = 10  # Its derivatives' series are accurate in float64 up to about order 12.

SMOOTH = (
    *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc"),
)


class Stable(sp.Function):
    """A function kept whole, because written out it would overflow or lose its digits."""

    @classmethod
    def eval(cls, *arguments: Any) -> Any:
        return cls.written_out(*arguments) if all(a.is_number for a in arguments) else None

    written_out: Callable[..., Any]


class expit(Stable):
    @staticmethod
    def written_out(x: Any) -> Any:
        return 1 / (1 + sp.exp(-x))

    def fdiff(self, argindex: int = 1) -> Any:
        return self * expit(-self.args[0])


class expm1(Stable):
    @staticmethod
    def written_out(x: Any) -> Any:
        return sp.exp(x) - 1

    def fdiff(self, argindex: int = 1) -> Any:
        return sp.exp(self.args[0])


class log1p(Stable):
    @staticmethod
    def written_out(x: Any) -> Any:
        return sp.log(1 + x)

    def fdiff(self, argindex: int = 1) -> Any:
        return 1 / (1 + self.args[0])


class softplus(Stable):
    @staticmethod
    def written_out(x: Any) -> Any:
        return sp.log(1 + sp.exp(x))

    def fdiff(self, argindex: int = 1) -> Any:
        return expit(self.args[0])


class exprel(Stable):
    """exprel(x) is (exp(x) − 1)/x, and exprel(x, k) its k-th derivative."""

    @staticmethod
    def written_out(x: Any, k: Any = 0) -> Any:
        if x == 0:
            return sp.Rational(1, k + 1)
        partial_sum = sum((-x) ** j / sp.factorial(j) for j in range(k + 1))
        return (-1) ** k * sp.factorial(k) * (sp.exp(x) * partial_sum - 1) / x ** (k + 1)

    def fdiff(self, argindex: int = 1) -> Any:
        x, k = (*self.args, 0)[:2]
        return exprel(x, k + 1)


class boxcox(Stable):
    """boxcox(x, λ) is (x^λ − 1)/λ, and boxcox(x, λ, k) its k-th derivative in λ."""

    @classmethod
    def eval(cls, x: Any, power: Any, k: Any = 0) -> Any:
        return cls.written_out(x, power, k) if power == 0 else super().eval(x, power, sp.S(k))

    @staticmethod
    def written_out(x: Any, power: Any, k: Any = 0) -> Any:
        if x == 0:
            return sp.factorial(k) / (-power) ** (k + 1) if power.is_positive else sp.nan
        return sp.log(x) ** (k + 1) * exprel.written_out(power * sp.log(x), k)

    def fdiff(self, argindex: int = 1) -> Any:
        x, power, k = (*self.args, 0)[:3]
        return sp.log(x) ** k * x ** (power - 1) if argindex == 1 else boxcox(x, power, k + 1)


def written_out(expression: Any, kinds: Any = Stable) -> Any:
    """The expression with these stable functions in terms of exp and log."""
    return expression.replace(lambda e: isinstance(e, kinds), lambda e: e.written_out(*e.args))


def normal_cdf(x: Any) -> Any:
    return sp.erfc(-x / sp.sqrt(2)) / 2


def normal_pdf(x: Any) -> Any:
    return sp.exp(-(x**2) / 2) / sp.sqrt(2 * sp.pi)


def _sparing(function: Any) -> Callable[..., Any]:
    """SymPy works out Γ and its relatives at a whole number in full, however large that is."""

    def call(*arguments: Any) -> Any:
        large = any(a.is_number and abs(a) > 170 for a in arguments)
        if large and all(a.is_number for a in arguments):
            raise ValueError(f"{function.__name__} of a constant above 170; give its value instead")
        return function(*arguments)

    return call


def _polygamma(order: Any, x: Any) -> Any:
    if not (order.is_Integer and 0 <= order <= MAX_POLYGAMMA):
        raise ValueError(f"the order of polygamma must be a whole number up to {MAX_POLYGAMMA}")
    return _sparing(sp.polygamma)(order, x)


_UNARY: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(sp, name) for name in (*SMOOTH, "sqrt", "sign")},
    **{function.__name__: function for function in (expit, expm1, log1p, softplus, exprel)},
    "abs": sp.Abs,
    "logit": lambda p: sp.log(p / (1 - p)),
    "normal_cdf": normal_cdf,
    "normal_pdf": normal_pdf,
    "gamma": _sparing(sp.gamma),
    "lgamma": _sparing(sp.loggamma),
    "digamma": lambda x: _polygamma(sp.S.Zero, x),
    "trigamma": lambda x: _polygamma(sp.S.One, x),
}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "min": sp.Min,
    "max": sp.Max,
    "beta": _sparing(sp.beta),
    "polygamma": _polygamma,
    "boxcox": boxcox,
}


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
    function: Any = _UNARY[name] if count == 1 else _BINARY[name]
    return function(*arguments)
