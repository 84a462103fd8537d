"""From SymPy expressions to a routine that computes each shared subexpression once."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import sympy as sp

from ael_symbolic._codegen.routine import Argument, Let, Routine

_LONGEST_SUM = 200  # Python and R run out of stack on a few thousand terms.


def formula(name: str, arguments: Sequence[Any], value: Any, summary: str = "") -> Routine:
    """A function of these symbols that returns an expression, or a tuple of several."""
    several = isinstance(value, list | tuple)
    value = sp.Tuple(*value) if several else sp.sympify(value, strict=True)
    steps, results = shared(list(value) if several else [value])
    result = sp.Tuple(*results) if several else results[0]
    return Routine(name, summary, tuple(map(Argument, arguments)), steps, result, formula=value)


def shared(expressions: Sequence[Any]) -> tuple[tuple[Let, ...], list[Any]]:
    """The subexpressions that are worth a name, and the expressions in terms of them."""
    # A branch that is not taken may be undefined, so nothing moves out of one.
    branching = sorted({p for e in expressions for p in e.atoms(sp.Piecewise)}, key=str)
    hidden = {piecewise: sp.Dummy(f"case{k}") for k, piecewise in enumerate(branching)}
    found, results = sp.cse(
        [e.xreplace(hidden) for e in expressions], (sp.Dummy() for _ in count())
    )
    values = {symbol: piecewise for piecewise, symbol in hidden.items()}
    steps: list[Let] = []

    def named(value: Any) -> Any:
        steps.append(Let(sp.Dummy(f"v{len(steps)}"), value))
        return steps[-1].symbol

    def in_parts(total: Any) -> Any:
        starts = range(0, len(total.args), _LONGEST_SUM)
        return sp.Add(
            *(named(sp.Add(*total.args[k : k + _LONGEST_SUM]).xreplace(values)) for k in starts)
        )

    def written(value: Any) -> Any:
        return value.replace(lambda e: e.is_Add and len(e.args) > _LONGEST_SUM, in_parts).xreplace(
            values
        )

    for symbol, value in found:
        value = written(value)
        values[symbol] = value if _is_trivial(value) else named(value)
    results = list(map(written, results))
    return tuple(steps), results


def _is_trivial(value: Any) -> bool:
    """A multiple or a reciprocal of a variable reads better where it is used."""
    base, exponent = value.as_coeff_Mul()[1].as_base_exp()
    return bool(base.is_Symbol and exponent in (1, -1))
