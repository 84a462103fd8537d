"""Equations, as text or SymPy, checked and written in symbols of our own."""

from typing import Any, NamedTuple

import sympy as sp

from ael_symbolic._models.writer import write_equation
from ael_symbolic._parsing.expression import parse_equation
from ael_symbolic._parsing.functions import SMOOTH, Stable

MAX_EQUATIONS = 100

_KINKED = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max)
_PRINTABLE = (
    *(sp.Symbol, sp.Rational, sp.NumberSymbol, sp.Add, sp.Mul, sp.Pow, Stable, *_KINKED),
    *(sp.gamma, sp.loggamma, sp.polygamma, sp.beta, sp.zeta, *(getattr(sp, f) for f in SMOOTH)),
)


class System(NamedTuple):
    """The user's names stay in the tuples of text; `expressions` are in x0, x1, ... t0, t1, ..."""

    texts: tuple[str, ...]
    data: tuple[str, ...]
    params: tuple[str, ...]
    expressions: list[Any]
    x: list[Any]
    theta: list[Any]


def read_system(equations: Any, data: Any, params: Any) -> System:
    data, params = _names(data, "data"), _names(params, "params")
    names = data + params
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"the name {repeated[0]!r} occurs twice in data and params; list it once")
    x = [sp.Symbol(f"x{k}", real=True) for k in range(len(data))]
    theta = [sp.Symbol(f"t{k}", real=True) for k in range(len(params))]
    symbols = dict(zip(names, x + theta, strict=True))
    equations = _listed(equations, "equations")
    if not 0 < len(equations) <= MAX_EQUATIONS:
        raise ValueError(f"there are {len(equations)} equations; give 1 to {MAX_EQUATIONS}")
    texts, expressions = [], []
    for number, equation in enumerate(equations, 1):
        if not isinstance(equation, str | sp.Expr | sp.Eq):
            raise TypeError(f"equation {number} must be text or a SymPy expression: {equation!r}")
        try:
            text = equation.strip() if isinstance(equation, str) else write_equation(equation)
            expression = parse_equation(text, symbols)
            expressions.append(_checked(expression, x, dict(zip(theta, params, strict=True))))
        except ValueError as error:
            raise ValueError(f"equation {number}, {str(equation)[:60]!r}: {error}") from None
        texts.append(text)
    for name, symbol in zip(params, theta, strict=True):
        if not any(expression.has(symbol) for expression in expressions):
            raise ValueError(f"no equation depends on the parameter {name!r}; remove it")
    if len(expressions) < len(params):
        raise ValueError(
            f"the model is not identified: it has fewer equations (q = {len(expressions)}) than "
            f"parameters (p = {len(params)}); add equations or remove parameters"
        )
    return System(tuple(texts), data, params, expressions, x, theta)


def _listed(value: Any, role: str) -> list[Any]:
    if isinstance(value, set | frozenset):
        raise TypeError(f"{role} must be in order; give a list, not a set")
    if isinstance(value, str | sp.Expr | sp.Eq) and not isinstance(value, sp.MatrixBase):
        return [value]
    try:
        return list(value)
    except TypeError:
        raise TypeError(f"{role} must be a list, not {type(value).__name__}") from None


def _names(value: Any, role: str) -> tuple[str, ...]:
    names = [name.name if isinstance(name, sp.Symbol) else name for name in _listed(value, role)]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"{role} must be names or SymPy symbols, not {value!r}")
    if not names or not all(names):
        raise ValueError(f"{role} must be one or more names, none of them empty")
    return tuple(map(str, names))


def _checked(expression: Any, x: list[Any], params: dict[Any, str]) -> Any:
    for part in sp.preorder_traversal(expression):
        if isinstance(part, _KINKED) and (inside := [params[t] for t in params if part.has(t)]):
            raise ValueError(
                f"it has a step or a kink in the parameter {inside[0]!r}, but profiling and the "
                "Bartlett factor need two derivatives; smooth it, or see ael.quantile"
            )
    if not expression.has(*x):
        raise ValueError("it uses no data; put a constraint on parameters in the other equations")
    expression = expression.replace(sp.sign, lambda value: 2 * sp.Heaviside(value) - 1)
    for part in sp.preorder_traversal(expression):
        if not isinstance(part, _PRINTABLE):
            raise ValueError(
                f"{type(part).__name__} is not supported; if it involves only data add it as a "
                "column, and otherwise give ael.fit a Python function"
            )
    return expression
