"""A law written as text, for the command line and for files. Nothing in it is run as code."""

import re
from typing import Any

import sympy

from ael_symbolic._parsing import FormulaError
from ael_symbolic._parsing.expression import parse_sides
from ael_symbolic._parsing.functions import call_known, is_known

MAX_TRIALS = 1000  # SymPy lists every value of a binomial variable.

# The laws of sympy.stats, with its parameters. One marked + is positive.
LAWS = {
    "Bernoulli": "p+",
    "Beta": "a+ b+",
    "Binomial": "trials+ p+",
    "ChiSquared": "df+",
    "Exponential": "rate+",
    "FDistribution": "df1+ df2+",
    "Gamma": "shape+ scale+",
    "GammaInverse": "shape+ scale+",
    "Geometric": "p+",
    "Gumbel": "scale+ location",
    "Laplace": "location scale+",
    "Logistic": "location scale+",
    "LogNormal": "mean sd+",
    "NegativeBinomial": "r+ p+",
    "Normal": "mean sd+",
    "Pareto": "minimum+ shape+",
    "Poisson": "mean+",
    "StudentT": "df+",
    "Uniform": "low high",
    "Weibull": "scale+ shape+",
}
_NAMED = re.compile(r"\s*([^\W\d]\w*)\s*[=~]")


def read_law(text: str) -> Any:
    """A law for ``law=``, from a table or from one expression for each column.

    A table is ``{-1: 3/8, 0: 1/2, 3: 1/8}`` or ``{(0, 1): p, (1, 0): 1 - p}``. Each call of a law
    is a new variable, and a column may use those named before it:
    ``X = Normal(0, 1), Y = r*X + sqrt(1 - r^2)*Normal(0, 1)``.
    """
    text = text.strip()
    if text[:1] + text[-1:] == "{}":
        return _table(text[1:-1])
    return _columns(text[1:-1] if text[:1] + text[-1:] == "[]" else text)


def _pieces(text: str) -> list[str]:
    """The parts between the commas that are outside brackets."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character in ",;" and not depth:
            pieces.append("")
        else:
            pieces[-1] += character
    return pieces


def _expression(text: str, named: dict[str, Any], calls: Any = call_known) -> Any:
    def name(word: str) -> Any:
        if word == "pi":
            return sympy.pi
        return named.get(word, sympy.Symbol(word, real=True))

    with FormulaError.quoting(text):
        value, *others = parse_sides(text, name, calls)
    if others:
        raise ValueError(f"{text.strip()!r} in the law must be an expression")
    return value


def _table(text: str) -> dict[Any, Any]:
    table: dict[Any, Any] = {}
    for entry in _pieces(text):
        point, colon, mass = map(str.strip, entry.partition(":"))
        if not colon:
            raise ValueError(f"write the law as {{point: probability, ...}}, not {entry.strip()!r}")
        parts = _pieces(point[1:-1]) if point[:1] + point[-1:] == "()" and "," in point else [point]
        key = tuple(_expression(part, {}) for part in parts)
        if key in table:
            raise ValueError(f"the law lists the point {point} twice")
        table[key] = _expression(mass, {})
    return table


def _columns(text: str) -> list[Any]:
    from sympy import stats  # It is slow to import.

    draws: dict[Any, tuple[str, list[Any]]] = {}
    positive: dict[Any, Any] = {}

    def call(name: str, arguments: list[Any]) -> Any:
        if is_known(name):
            return call_known(name, arguments)
        if name not in LAWS:
            raise ValueError(f"{name!r} is not a known law; use one of {', '.join(LAWS)}")
        if len(arguments) != len(parameters := LAWS[name].split()):
            raise ValueError(f"write {name}({', '.join(parameters).replace('+', '')})")
        if name == "Binomial" and not (arguments[0].is_Integer and arguments[0] <= MAX_TRIALS):
            raise ValueError(f"Binomial needs a whole number of trials, up to {MAX_TRIALS}")
        for parameter, value in zip(parameters, arguments, strict=True):
            if parameter.endswith("+") and value.is_Symbol and value not in draws:
                positive[value] = sympy.Symbol(value.name, positive=True)
        draws[variable := sympy.Dummy(name, real=True)] = name, arguments
        return variable

    named: dict[str, Any] = {}
    columns = []
    for piece in _pieces(text):
        label = _NAMED.match(piece)
        columns.append(_expression(piece[label.end() :] if label else piece, named, call))
        if not columns[-1].has(*draws):
            raise ValueError(f"{piece.strip()!r} is not random; write a law such as Normal(0, 1)")
        named |= {label[1]: columns[-1]} if label else {}
    values = dict(positive)
    for number, (variable, (name, arguments)) in enumerate(draws.items(), 1):
        parameters = (argument.xreplace(values) for argument in arguments)
        values[variable] = getattr(stats, name)(f"X{number}", *parameters)
    return [column.xreplace(values) for column in columns]
