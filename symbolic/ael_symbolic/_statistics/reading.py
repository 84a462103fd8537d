"""From the text of a statistic to its definition in SymPy. Nothing in the text is run as code."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ael_symbolic._asymptotics.functions import Mean, N, is_value_of, unspecified
from ael_symbolic._asymptotics.implicit import Definition
from ael_symbolic._asymptotics.smooth import shown
from ael_symbolic._laws.law import Law, exact
from ael_symbolic._parsing import FormulaError
from ael_symbolic._parsing.expression import parse_sides
from ael_symbolic._parsing.functions import call_known, is_known
from ael_symbolic._statistics.population import Population

MAX_COLUMNS = 12
MAX_DEFINITIONS = 50
MAX_OPERATIONS = 10_000  # In one expression, with every definition written out.

_NAME = r"[^\W\d][\w.]*"
_DEFINED = re.compile(rf"\s*({_NAME})\s*(?:\(((?:\s*{_NAME}\s*,)*\s*{_NAME})\s*\)\s*)?=(?!=)")
_LIKELY_COLUMNS = frozenset("XYZ")
_OPERATORS = ("mean", "sum", "E", "diff")
# A call of any other name is an unspecified function, which these are surely not meant to be.
_MISTAKES = {
    "var": "write mean(X^2) - mean(X)^2",
    **dict.fromkeys(("sd", "std"), "write sqrt(mean(X^2) - mean(X)^2)"),
    **dict.fromkeys(("cov", "cor", "corr"), "write it in means, as mean(X*Y) - mean(X)*mean(Y)"),
    **dict.fromkeys(("median", "quantile", "rank", "floor", "ceil", "round"), "it is not smooth"),
    **dict.fromkeys(("avg", "average"), "write mean"),
    **dict.fromkeys(("ln", "log2", "log10"), "write log"),
    **{f"arc{name}": f"write a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{
        "loggamma": "write lgamma",
        "pow": "write ^",
        "sgn": "write sign",
        "derivative": "write diff",
    },
}


def read(text: Any, data: Any, where: Any, at: Any, law: Law | None) -> Definition:
    """The definition, with the arguments of `statistic`."""
    data = [name.strip() for name in data.split(",")] if isinstance(data, str) else data
    columns, clauses = _texts("data", data), _texts("where", where)
    if not isinstance(text, str):
        raise TypeError(f"the statistic must be text, such as 'sqrt(n)*mean(X)', not {text!r}")
    if not isinstance(at, Mapping | None):
        raise TypeError(f"at must give each unknown's limit, as in {{'t': 0}}, not {at!r}")
    if len(clauses) > MAX_DEFINITIONS:
        raise ValueError(f"where has more than the limit of {MAX_DEFINITIONS} entries")
    return _Reader(columns, clauses, {str(x): v for x, v in (at or {}).items()}, law).read(text)


def _texts(name: str, value: Any) -> list[str]:
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise TypeError(f"{name} must be text or a list of texts, not {value!r}")
    return list(texts)


class _Reader:
    def __init__(
        self, columns: list[str], clauses: list[str], at: dict[str, Any], law: Law | None
    ) -> None:
        if not 0 < len(set(columns)) == len(columns) <= MAX_COLUMNS or "n" in columns:
            raise ValueError(f"data must name 1 to {MAX_COLUMNS} distinct columns, none of them n")
        self._data = {name: sympy.Symbol(name, real=True) for name in columns}
        self._parameters = {symbol.name: symbol for symbol in (law.symbols if law else ())}
        if taken := sorted({*at, *self._parameters} & {"n", *columns}):
            raise ValueError(f"{taken[0]} is the sample size or a column; rename the symbol")
        self._population, self._at = Population(list(self._data.values()), law), at
        self._unknowns = {name: sympy.Dummy(name, real=True) for name in at}
        self._definitions: dict[str, tuple[list[str], str]] = {}
        self._equations: list[str] = []
        for clause in clauses:
            self._sort(clause)
        self._values: dict[str, Any] = {}
        self._reading: list[str] = []
        self._unspecified: dict[str, int] = {}
        self._in_expectations: set[Any] = set()

    def _sort(self, clause: str) -> None:
        match = _DEFINED.match(clause)
        name, arguments = (match[1], re.findall(_NAME, match[2] or "")) if match else ("", [])
        if not match or name in self._at or (arguments and (is_known(name) or name in _OPERATORS)):
            self._equations.append(clause)
        elif name in ("n", *self._data, *self._definitions):
            raise ValueError(f"where defines {name}, which has a meaning already")
        else:  # Blanks keep the place of an error.
            self._definitions[name] = arguments, " " * match.end() + clause[match.end() :]

    def _sides(self, text: str, local: Mapping[str, Any] | None = None) -> tuple[Any, ...]:
        local = local or {}
        with FormulaError.quoting(text):
            return parse_sides(
                text, lambda x: local[x] if x in local else self._name(x), self._call
            )

    def _expression(self, text: str, local: Mapping[str, Any] | None = None) -> Any:
        expression, *others = self._sides(text, local)
        if others:
            raise ValueError(f"{text.strip()!r} must be an expression; equations go in where=")
        return expression

    def _defined(self, name: str) -> Any:
        if name in self._reading:
            raise ValueError(f"{name} is defined by itself; if it is an unknown, give it in at=")
        if name not in self._values:
            names, text = self._definitions[name]
            arguments = [sympy.Dummy(argument, real=True) for argument in names]
            self._reading.append(name)
            value = _bounded(self._expression(text, dict(zip(names, arguments, strict=True))))
            self._values[self._reading.pop()] = (
                sympy.Lambda(tuple(arguments), value) if names else value
            )
        return self._values[name]

    def _name(self, name: str) -> Any:
        if name in self._definitions:
            if self._definitions[name][0]:
                raise ValueError(f"{name} is a function; give its arguments")
            return self._defined(name)
        if name.endswith("'") or (name == "pi" and name not in {*self._data, *self._at}):
            raise ValueError(f"{name} needs an argument")  # The parser then takes pi as a number.
        if name in self._at:
            return self._unknowns[name]
        return {"n": N, **self._parameters, **self._data}.get(name, sympy.Symbol(name))

    def _call(self, name: str, arguments: list[Any]) -> Any:
        stem, order = name.rstrip("'"), name.count("'")
        if order and len(arguments) > 1:
            raise ValueError(f"{name} has several arguments; write diff({stem}(...), name)")
        if order:
            x = sympy.Dummy(real=True)
            return _derivative(self._call(stem, [x]), x, sympy.S(order)).subs(x, arguments[0])
        if name in self._definitions and (count := len(self._definitions[name][0])):
            if len(arguments) != count:
                raise ValueError(f"{name} takes {count} argument(s)")
            return _bounded(self._defined(name)(*arguments))
        if name == "diff":
            if len(arguments) not in (2, 3) or arguments[1] in self._data.values():
                raise ValueError("write diff(expression, name) or diff(expression, name, order)")
            return _bounded(_derivative(*arguments))
        if name in _OPERATORS:
            return self._operator(name, arguments)
        if is_known(name):
            return call_known(name, arguments)
        if (is_known(name.lower()) and name not in ("Gamma", "Beta")) or name.lower() in (
            "mean",
            "sum",
        ):
            raise ValueError(f"{name} is not known; write {name.lower()}")
        if name.lower() in _MISTAKES:
            raise ValueError(f"{name} is not known; {_MISTAKES[name.lower()]}")
        if name in ("n", *self._data, *self._definitions, *self._parameters, *self._at):
            raise ValueError(f"{name} is not a function; write products with *")
        if self._unspecified.setdefault(name, len(arguments)) != len(arguments):
            raise ValueError(f"{name} takes {self._unspecified[name]} argument(s) elsewhere")
        return unspecified(name, (0,) * len(arguments))(*arguments)

    def _operator(self, name: str, arguments: list[Any]) -> Any:
        argument, *others = arguments
        if others:
            raise ValueError(f"{name} takes one argument")
        if name != "E":
            return Mean(argument) * (N if name == "sum" else 1)
        if argument.has(Mean, N):
            raise ValueError("E takes a function of one observation; use cumulant(1) for others")
        self._in_expectations |= argument.free_symbols
        return self._population.expect(sympy.expand(argument))

    def read(self, text: str) -> Definition:
        expression = _bounded(self._expression(text))
        equations, known = [], self._constants()
        for clause in self._equations:
            left, *right = map(_bounded, self._sides(clause))
            if not right:
                raise ValueError(f"{clause!r} in where is neither a definition nor an equation")
            if isinstance(left, sympy.Symbol | AppliedUndef) and self._is_constant(left, *right):
                known[left] = right[0]  # Such as rho'(0) = 1.
            else:
                equations.append(left - right[0])
        for _ in range(len(known)):
            known = {name: _bounded(value.xreplace(known)) for name, value in known.items()}
        if fixed := sorted({*map(str, known)} & {*self._parameters}):
            raise ValueError(f"{fixed[0]} is a symbol of the law; give it its value there")
        for part in (expression, *equations):
            self._check_data(part)
        limits = self._limits(equations)
        data, functions = self._population.data, tuple(self._unspecified)
        return Definition(
            expression, data, equations, limits, known, functions, len(limits) > len(self._at)
        )

    def _is_constant(self, *parts: Any) -> bool:
        return not sympy.Tuple(*parts).has(Mean, N, *self._data.values(), *self._unknowns.values())

    def _constants(self) -> dict[Any, Any]:
        """The definitions such as alpha_3 = 0, which hold in the results too."""
        values = {name: self._defined(name) for name in self._definitions}
        plain = [name for name, (arguments, _) in self._definitions.items() if not arguments]
        return {sympy.Symbol(x): values[x] for x in plain if self._is_constant(values[x])}

    def _check_data(self, part: Any) -> None:
        outside = part.xreplace({mean: sympy.Dummy() for mean in part.atoms(Mean)}).free_symbols
        if loose := sorted(map(str, outside & set(self._data.values()))):
            raise ValueError(f"{loose[0]} stands outside any mean in {shown(part)}")
        for mean in part.atoms(Mean):
            if not mean.has(*self._data.values()) and mean.free_symbols - {N}:
                raise ValueError(
                    f"{shown(mean)} holds no column of the data, which is "
                    f"{', '.join(self._data)}; name the columns in data="
                )
            constants = {x.name for x in mean.free_symbols} - {
                *self._data,
                *self._at,
                *self._parameters,
            }
            for name in sorted(constants & _LIKELY_COLUMNS):
                warnings.warn(
                    f"{name} is taken as a constant; if it is a column, list it in data=",
                    stacklevel=5,
                )

    def _limits(self, equations: list[Any]) -> dict[Any, Any]:
        limits = {self._name(name): self._limit(name, value) for name, value in self._at.items()}
        used = set().union(*(equation.free_symbols for equation in equations))
        if idle := [unknown for unknown in limits if unknown not in used]:
            raise ValueError(f"at gives {idle[0].name} a limit, but no equation in where holds it")
        if len(limits) < len(equations):
            others = used - {N, *limits, *self._data.values(), *self._parameters.values()}
            others -= set(self._population.moments)
            others = {x for x in others if not is_value_of(x, ["alpha", *self._unspecified])}
            if len(limits) + len(others) == len(equations):
                limits |= dict.fromkeys(sorted(others, key=str), sympy.S.Zero)
        if len(limits) != len(equations):
            raise ValueError(
                f"where has {len(equations)} equation(s), and at gives {len(limits)} unknown(s); "
                "give one unknown for each equation, with its limit, as in at={'t': 0}"
            )
        if inside := self._in_expectations & set(limits):
            raise ValueError(
                f"the unknown {min(x.name for x in inside)} cannot stand inside E(...)"
            )
        return limits

    def _limit(self, name: str, value: Any) -> Any:
        """Here an unknown's name means the law's symbol, or a free one: {"m": "m"} is fine."""
        own = {x: self._parameters.get(x, sympy.Symbol(x)) for x in self._at}
        if isinstance(value, str):
            limit = self._expression(value, own)
        else:
            limit = exact(value, f"the limit of {name}")
            names = {
                x: own[x.name] if x.name in own else self._name(x.name) for x in limit.free_symbols
            }
            limit = limit.xreplace(names)
        if limit.has(Mean, N, *self._data.values()):
            raise ValueError(f"the limit of {name} must be a constant, not {shown(limit)}")
        return limit


def _derivative(expression: Any, symbol: Any, order: Any = sympy.S.One) -> Any:
    if not symbol.is_Symbol or not order.is_Integer or not 0 <= order <= 8:
        raise ValueError("differentiate by a name, up to 8 times")
    for _ in range(order):
        # A step has no slope, and is refused later if observations can cross it.
        expression = _bounded(expression.diff(symbol)).replace(sympy.DiracDelta, lambda *_: 0)
    return expression


def _bounded(expression: Any) -> Any:
    for count, _ in enumerate(sympy.preorder_traversal(expression)):
        if count > MAX_OPERATIONS:
            raise ValueError(f"written out, it has more than the limit of {MAX_OPERATIONS} terms")
    return expression
