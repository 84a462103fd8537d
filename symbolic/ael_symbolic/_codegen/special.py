"""Special functions in terms of simpler ones, for the languages that lack them.

Each is an expression, so it is written here once and printed like any other. Float64 needs series
and branches to keep its digits; at any other precision the closed forms do.
"""

import math
from collections.abc import Callable
from itertools import count, takewhile
from typing import Any

import sympy as sp

from ael_symbolic._codegen.routine import Argument, Let, Routine
from ael_symbolic._parsing.functions import Stable, boxcox, expm1, exprel, log1p

_NEGLIGIBLE = 2.0**-56  # A term of a series that changes no float64 digit of a sum near 1.
_STIRLING_FROM = 10  # From here plus the order, ψ's series has terms that small.
_LARGEST_GAMMA = 170  # Γ overflows float64 soon after.

x, y = sp.symbols("x y")
_shifted, _inverse_square, _right, _small = map(sp.Dummy, ("shifted", "w", "right", "e"))


class hyp1f1(sp.Function):
    """Kummer's function, left as it is."""


class hurwitz_zeta(sp.Function):
    """ζ(s, x), left as it is."""


class erfcx(sp.Function):
    """exp(x²) erfc(x), which stays in range where its factors do not."""

    @staticmethod
    def written_out(x: Any) -> Any:
        return sp.exp(x**2) * sp.erfc(x)


class logistic_pdf(Stable):
    """The derivative of expit, which takes one exponential where expit(x) expit(−x) takes two."""

    @staticmethod
    def written_out(x: Any) -> Any:
        return 1 / (2 + sp.exp(x) + sp.exp(-x))

    def fdiff(self, argindex: int = 1) -> Any:
        return -self * sp.tanh(self.args[0] / 2)


class polygamma_right(sp.Function):
    """polygamma(k, x) for x > 0."""


def _cases(*cases: tuple[Any, Any]) -> Any:
    return sp.Piecewise(*cases, evaluate=False)


def _horner(coefficients: list[Any], variable: Any) -> Any:
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = coefficient + variable * total
    return total


def _exprel(k: int) -> Any:
    """The integral of t^k exp(x t) over (0, 1): by parts, which is stable beyond |x| = k."""
    if k == 0:
        return _cases((1, sp.Eq(x, 0)), (expm1(x) / x, True))
    orders = takewhile(lambda j: k**j * math.exp(k) > _NEGLIGIBLE * math.factorial(j), count())
    series = _horner([1 / (sp.factorial(j) * (j + k + 1)) for j in orders], x)
    return _cases((series, abs(x) < k), ((sp.exp(x) - k * exprel(x, k - 1)) / x, True))


def _boxcox(k: int) -> Any:
    at_zero = sp.factorial(k) / (-y) ** (k + 1)
    elsewhere = sp.log(x) ** (k + 1) * exprel(y * sp.log(x), k)
    return _cases((at_zero, sp.Eq(x, 0) & (y > 0)), (elsewhere, True))


def _polygamma_right(k: int) -> Any:
    """ψ(x) = ψ(x + 1) − 1/x, up to where Stirling's series holds (DLMF 5.5.2 and 5.11.2)."""
    shift = _STIRLING_FROM + k
    series = (sp.log(y) - 1 / (2 * y)).diff(y, k)
    size = abs(series.subs(y, shift))
    terms = ((-sp.bernoulli(j) / (j * y**j)).diff(y, k) for j in count(2, 2))
    kept = takewhile(lambda term: abs(term.subs(y, shift)) > _NEGLIGIBLE * size, terms)
    series += _horner([term.subs(y, 1) for term in kept], _inverse_square) / y ** (k + 2)
    steps = sum((1 / x).diff(x, k).subs(x, x + j) for j in range(shift))
    lets = Let(_shifted, x + shift), Let(_inverse_square, 1 / _shifted**2)
    return *lets, series.xreplace({y: _shifted}) - steps


def _polygamma(k: int) -> Any:
    """By reflection (DLMF 5.5.4) on the left."""
    turn = sp.pi ** (k + 1) * sp.cot(y).diff(y, k).expand()
    turn = turn.xreplace({sp.cot(y): 1 / sp.tan(sp.pi * (x - sp.floor(x)), evaluate=False)})
    step = Let(_right, polygamma_right(k, _cases((x, x > 0), (1 - x, True))))
    return step, _cases((_right, x > 0), ((-1) ** k * _right - turn, True))


def _beta(_: int) -> Any:
    logarithm = sp.loggamma(x) + sp.loggamma(y) - sp.loggamma(x + y)
    return _cases(
        (sp.gamma(x) * sp.gamma(y) / sp.gamma(x + y), x + y < _LARGEST_GAMMA),
        (sp.exp(logarithm), (x > 0) & (y > 0)),
    )


# From the order, the function of x or of x and y, after any steps. If no case holds, it is NaN.
_IN_FLOAT64: dict[str, Callable[[int], Any]] = {
    "expit": lambda _: 1 / (1 + sp.exp(-x)),
    "logistic_pdf": lambda _: (Let(_small, sp.exp(-abs(x))), _small / (1 + _small) ** 2),
    "softplus": lambda _: _cases((x + log1p(sp.exp(-x)), x > 0), (log1p(sp.exp(x)), True)),
    "exprel": _exprel,
    "boxcox": _boxcox,
    "beta": _beta,
    "polygamma": _polygamma,
    "polygamma_right": _polygamma_right,
    "Heaviside": lambda _: _cases((1, x > 0), (0, x < 0), (y, sp.Eq(x, 0))),
    "sign": lambda _: _cases((1, x > 0), (-1, x < 0), (x, True)),
    "Min": lambda _: _cases((x, x < y), (y, y <= x)),
    "Max": lambda _: _cases((x, x > y), (y, y >= x)),
}
_AT_ANY_PRECISION: dict[str, Callable[[int], Any]] = _IN_FLOAT64 | {
    "softplus": lambda _: log1p(sp.exp(x)),
    "erfcx": lambda _: erfcx.written_out(x),
    "exprel": lambda k: hyp1f1(k + 1, k + 2, x) / (k + 1),
    "beta": lambda _: sp.gamma(x) * sp.gamma(y) / sp.gamma(x + y),
    "polygamma_right": lambda k: (-1) ** (k + 1) * sp.factorial(k) * hurwitz_zeta(k + 1, x),
}
_NAMES = {"polygamma": "digamma", "polygamma_1": "trigamma", "Min": "minimum", "Max": "maximum"}


def split_call(call: Any) -> tuple[str, int, tuple[Any, ...]]:
    """A call's function, the order of its derivative, and its other arguments."""
    family, arguments, order = type(call).__name__, call.args, sp.S.Zero
    if isinstance(call, sp.polygamma | polygamma_right):
        order, arguments = arguments[0], arguments[1:]
    elif isinstance(call, exprel | boxcox):
        place = 1 + isinstance(call, boxcox)
        order, arguments = (*arguments, order)[place], arguments[:place]
    if not (order.is_Integer and order >= 0):
        raise ValueError(f"the order of {family} must be a whole number, not {order}")
    return family, int(order), arguments


def name_of(family: str, order: int) -> str:
    stem, right, _ = family.partition("_right")
    name = f"{stem}_{order}" if order else stem
    return _NAMES.get(name, name) + right


def definition(family: str, order: int, *, exact: bool) -> Routine | None:
    table = _AT_ANY_PRECISION if exact else _IN_FLOAT64
    if family not in table:
        return None
    found = table[family](order)
    *steps, value = found if isinstance(found, tuple) else (found,)
    used = sp.Tuple(value, *(step.value for step in steps))
    arguments = tuple(Argument(symbol) for symbol in (x, y) if used.has(symbol))
    return Routine(name_of(family, order).lower(), "", arguments, tuple(steps), value)
