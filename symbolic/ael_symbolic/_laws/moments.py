"""Exact invariants of the whitened moments of a law.

Whitening would bring in square roots, so each summed index gets the inverse covariance instead.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix

from ael_symbolic._algebra import Polynomial, evaluate, invariants
from ael_symbolic._laws.law import Law
from ael_symbolic._laws.numeric import as_fractions, is_singular
from ael_symbolic._theory.plug_in import with_metric


def invariant_values(law: Law, *polynomials: Polynomial) -> dict[Any, Any]:
    """The value of q and of each invariant in the polynomials, by SymPy symbol."""
    needed = invariants(*polynomials)
    ranks = [len(f.indices) for p in needed.values() for term in p.terms() for f in term.factors]
    field, central = _central_moments(law, max(ranks, default=2))
    q = law.dimension
    covariance = DomainMatrix(central(2).tolist(), (q, q), field)
    precision = np.empty((q, q), dtype=object)
    for r, row in enumerate(covariance.inv().to_list()):
        for s, entry in enumerate(row):
            precision[r, s] = entry
    tensors = {"m": central, "P": precision}
    values = {
        sympy.Symbol(name): field.to_sympy(evaluate(with_metric(invariant), tensors, q))
        for name, invariant in needed.items()
    }
    return {sympy.Symbol("q"): sympy.Integer(q), **values}


def standardised_moments(law: Law, highest: int) -> dict[Any, Any]:
    """The values of alpha_3 to alpha_`highest` for a law of one dimension, by SymPy symbol."""
    field, central = _central_moments(law, highest)
    moments = {k: field.to_sympy(central(k).item()) for k in range(2, highest + 1)}
    sd = sympy.sqrt(moments.pop(2))
    return {sympy.Symbol(f"alpha_{k}"): moment / sd**k for k, moment in moments.items()}


def _central_moments(law: Law, highest: int) -> tuple[Any, Callable[[int], np.ndarray]]:
    """A field that holds the moments, and the array of central moments of each rank."""
    symbols = [sympy.Dummy(f"x{r}") for r in range(law.dimension)]
    keys = [
        key
        for rank in range(highest + 1)
        for key in combinations_with_replacement(range(law.dimension), rank)
    ]

    def moments_of(components: list[Any]) -> list[Any]:
        return [law.expect(sympy.Mul(*(components[r] for r in key)), symbols) for key in keys]

    moments = moments_of(symbols)
    if law.digits:  # Rounded moments must be taken about the mean, or centring costs their digits.
        centred = [x - as_fractions(law.expect(x, symbols)) for x in symbols]
        moments = list(map(as_fractions, moments_of(centred)))
    field, elements = construct_domain(moments, field=True, extension=True)
    raw = dict(zip(keys, elements, strict=True))

    @cache
    def mixed(centred: tuple[int, ...], plain: tuple[int, ...]) -> Any:
        """The mean of a product in which only some of the components are centred."""
        if not centred:
            return raw[plain]
        first, rest = centred[:1], centred[1:]
        return mixed(rest, plain + first) - raw[first] * mixed(rest, plain)

    @cache
    def central(rank: int) -> np.ndarray:
        array = np.empty((law.dimension,) * rank, dtype=object)
        for position in np.ndindex(array.shape):
            array[position] = mixed(tuple(sorted(position)), ())
        return array

    covariance = DomainMatrix(central(2).tolist(), (law.dimension,) * 2, field)
    if is_singular(covariance.to_Matrix(), law.digits):
        raise ValueError(
            "the covariance of law is singular: a component is constant, or a linear function "
            "of the others; leave it out"
        )
    return field, central
