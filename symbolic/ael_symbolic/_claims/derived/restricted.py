"""A polynomial for any q, in the dimension or under the law that a statement is about."""

from __future__ import annotations

from typing import Any

import sympy

from ael_symbolic._algebra import Polynomial, substitute, to_sympy
from ael_symbolic._claims.components import SymbolicComponents
from ael_symbolic._claims.reading import Statement

_LARGEST = 4  # dimension in which every component is written out


def restricted(polynomial: Polynomial, statement: Statement) -> Any:
    """Zero if it vanishes there. Under a law, the first of its components that is not zero."""
    dimension, law = statement.dimension, statement.sample.law
    if not dimension:
        return polynomial
    polynomial = substitute(polynomial, {"q": dimension})
    if not polynomial or (dimension > _LARGEST and not law):
        return polynomial
    world = SymbolicComponents(dimension, statement.root, standard=True)
    cells = filter(None, world.expand(polynomial).cells.values())
    if not law:
        return polynomial if any(cells) else 0
    values = (_under(law, to_sympy(cell)) for cell in cells)
    return next((value for value in values if value != 0), 0)


def _under(law: Any, cell: Any) -> Any:
    """With the moments of the law, whitened by the Cholesky factor of its covariance."""
    x = sympy.symbols(f"x:{law.dimension}", cls=sympy.Dummy)
    centred = sympy.Matrix([column - law.expect(column, x) for column in x])
    covariance = (centred * centred.T).applyfunc(lambda entry: law.expect(entry, x))
    y = covariance.cholesky(hermitian=False).solve(centred)
    values = {symbol: symbol for symbol in law.symbols}
    for symbol in cell.free_symbols:
        head, _, label = symbol.name.partition("_")
        if head == "alpha":
            places = [int(k) - 1 for k in label[1:-1]] if label[0] == "(" else [0] * int(label)
            values[symbol] = law.expect(sympy.expand(sympy.prod(y[k] for k in places)), x)
        values[symbol] = next(
            (s for s in law.symbols if s.name == symbol.name), values.get(symbol, symbol)
        )
    return sympy.simplify(cell.xreplace(values))
