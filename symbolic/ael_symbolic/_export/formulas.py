"""An expression or an indexed polynomial as a routine: of its symbols, or of a sample."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import sympy as sp

from ael_symbolic._algebra import Polynomial
from ael_symbolic._codegen.contractions import column_index
from ael_symbolic._codegen.formulas import shared
from ael_symbolic._codegen.indexed import MOMENT, Tensors, invariant_named
from ael_symbolic._codegen.routine import (
    COLUMNS,
    OUT,
    ROW,
    ROWS,
    WHITENED,
    Argument,
    Contraction,
    Element,
    Let,
    Routine,
)

_LONGEST_SUMMARY = 400
_COLUMN_MOMENT = re.compile(MOMENT + r"((?:_[0-9]{1,3})+)")  # One exponent for each column.
_SHARE = sp.Dummy("share")  # Of each row in a sample moment.


def routine_of(value: Any, name: str, of_data: bool, dimension: int | None) -> Routine:
    """Its arguments are all the symbols and tensors that remain, in alphabetical order."""
    tensors, steps = Tensors(_SHARE if of_data else None), list[Let | Contraction]()
    preparation = "whiten" if of_data else ""
    if isinstance(value, Polynomial):
        expression = tensors.expression(value, {"n": ROWS} if of_data else {})
    elif of_data:
        expression, moments = _plugged_in(value, tensors)
        if moments:
            preparation, dimension = "standardise", _dimension(moments, tensors)
            steps += [Contraction(symbol, (), _SHARE * _powers(k)) for symbol, k in moments.items()]
    else:
        expression = value
    free = sorted(getattr(value, "free", ()))
    if not (of_data or tensors.arguments):
        if free:
            raise ValueError("it has free indices, but no tensor tells q; export it with of='data'")
        expression, dimension = expression.xreplace({COLUMNS: sp.Symbol("q")}), None
    steps += tensors.steps
    sums = [inner for s in steps if isinstance(s, Contraction) for inner in s.with_inner()]
    if any(step.summand.has(_SHARE) for step in sums):
        steps.insert(0, Let(_SHARE, 1 / ROWS))
    if free:
        steps.append(Contraction(OUT, tuple(map(column_index, range(len(free)))), expression))
        result = OUT
    else:
        common, (result,) = shared([expression])
        steps += common
    arrays = {argument.symbol.name: argument for argument in tensors.arguments}
    numbers = {s.name: Argument(s) for s in expression.free_symbols if not isinstance(s, sp.Dummy)}
    if clash := [s for s in arrays if s in _scalar_names(value)]:
        raise ValueError(f"the name {clash[0]!r} is both a number and a tensor; rename the number")
    arguments = tuple(a for _, a in sorted((numbers | arrays).items(), key=_alphabetical))
    summary = _summary(value, free, of_data)
    return Routine(name, summary, arguments, tuple(steps), result, preparation, dimension, value)


def checked(value: Any) -> Any:
    """The value as a polynomial, or as an expression in which a name means one symbol."""
    if isinstance(value, Polynomial):
        return value
    expression = sp.sympify(value, strict=True).doit(deep=True, integrals=False)
    dummies = sorted(expression.atoms(sp.Dummy) & expression.free_symbols, key=str)
    names = [symbol.name for symbol in expression.free_symbols if isinstance(symbol, sp.Symbol)]
    if twice := [dummy.name for dummy in dummies if names.count(dummy.name) > 1]:
        raise ValueError(f"two different symbols have the name {twice[0]!r}; rename one")
    if odd := [s for s in expression.free_symbols if type(s) not in (sp.Symbol, sp.Dummy)]:
        raise ValueError(f"{odd[0]} is not a plain symbol; put one in its place")
    return expression.xreplace({dummy: sp.Symbol(dummy.name) for dummy in dummies})


def in_order(routine: Routine, names: Sequence[str], keep_unused: bool) -> Routine:
    known = {argument.symbol.name: argument for argument in routine.arguments}
    if absent := [name for name in known if name not in names]:
        raise ValueError(f"arguments leaves out {absent[0]!r}; list all of {list(known)}")
    for name in (name for name in names if name not in known and routine.has_arrays):
        if name == "q" or (routine.of_data and (name == "n" or name.startswith(MOMENT + "_"))):
            source = "the data" if routine.of_data else "the shapes of the tensors"
            raise ValueError(f"{name!r} comes from {source}; leave it out of arguments")
    kept = [name for name in names if keep_unused or name in known]
    return routine._replace(arguments=tuple(known.get(s, Argument(sp.Symbol(s))) for s in kept))


def _plugged_in(expression: Any, tensors: Tensors) -> tuple[Any, dict[Any, tuple[int, ...]]]:
    """It in terms of a sample, and the exponents of each moment of single columns."""
    values, moments = {"n": ROWS, "q": COLUMNS}, {}
    for name in sorted({symbol.name for symbol in expression.free_symbols}):
        if exponents := _COLUMN_MOMENT.fullmatch(name):
            values[name] = sp.Dummy(name)
            moments[values[name]] = tuple(map(int, exponents[1].split("_")[1:]))
        elif (invariant := invariant_named(name)) is not None:
            values[name] = tensors.expression(invariant, {})
    found = {symbol: values.get(symbol.name, symbol) for symbol in expression.free_symbols}
    return expression.xreplace(found), moments


def _dimension(moments: dict[Any, tuple[int, ...]], tensors: Tensors) -> int:
    counts = set(map(len, moments.values()))
    if len(counts) > 1 or (tensors.steps and counts != {1}):
        raise ValueError("its moments are written for different kinds of data; use one notation")
    return counts.pop()


def _powers(exponents: tuple[int, ...]) -> Any:
    if not any(exponents):
        raise ValueError("a moment of order zero is 1; put that in its place")
    return sp.Mul(*(Element(WHITENED, ROW, column) ** k for column, k in enumerate(exponents)))


def _scalar_names(value: Any) -> set[str]:
    terms = value.terms() if isinstance(value, Polynomial) else ()
    return {name for term in terms for name in term.scalars}


def _alphabetical(item: tuple[str, Any]) -> list[Any]:
    """With alpha_3 before alpha_10."""
    parts = re.split("([0-9]+)", item[0])
    return [[int(p) if k % 2 else p.casefold() for k, p in enumerate(parts)], item[0]]


def _summary(value: Any, free: list[str], of_data: bool) -> str:
    text = textwrap.shorten(str(value), _LONGEST_SUMMARY, placeholder=" ...")
    if of_data:
        text = f"The plug-in estimate of {text}"
    return text + (f", with an axis for each of {', '.join(free)}." if free else ".")
