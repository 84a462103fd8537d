"""The numbers that the paper states in sentences and tables, derived."""

from __future__ import annotations

from fractions import Fraction
from itertools import combinations
from math import prod
from typing import Any

import sympy

from ael_symbolic._algebra import Polynomial, substitute, to_sympy, total
from ael_symbolic._asymptotics.expectation import expectation
from ael_symbolic._claims.components import SymbolicComponents
from ael_symbolic._claims.derived.moments import MomentSeries
from ael_symbolic._claims.quantities import Root
from ael_symbolic._laws import bartlett_factor
from ael_symbolic._laws.tables import table_laws
from ael_symbolic._paper.parts import tree_of
from ael_symbolic._parsing import parse_side
from ael_symbolic._theory import derivation
from ael_symbolic._theory.observation import positivity

_DIMENSIONS = (1, 2, 3, 4)


def _powers_of_z(polynomial: Polynomial) -> set[int]:
    return {
        int(scalars.get("z", 0)) + sum(factor.name == "z" for factor in factors)
        for _, scalars, factors in polynomial.terms()
    }


def degree(terms: int, *orders: int) -> list[int]:
    """Of each π_j, for q = 1."""
    return [max(_powers_of_z(derivation(1).edgeworth(j, terms=terms))) for j in orders]


def parity(*orders: int) -> list[int]:
    """1 for an even π_j, −1 for an odd one, and 0 for neither."""
    powers = [_powers_of_z(derivation(None).edgeworth(j, terms=3)) for j in orders]
    return [sum({(-1) ** k for k in each}) for each in powers]


def least_b(*dimensions: int) -> list[Any]:
    """A lower bound: b is this plus squares, whose weights are positive for every q."""
    rest, squares = positivity()
    q, size = sympy.Symbol("q"), sympy.Symbol("size", nonnegative=True)
    proven = all(square.weight.subs(q, 1 + size).factor().is_nonnegative for square in squares)
    return [rest.subs(q, dimension) if proven else -sympy.oo for dimension in dimensions]


def least_part(name: str) -> list[Any]:
    """A lower bound on b_1 or b_2 for q = 2 to 4, by Bessel's inequality."""

    tree = tree_of(name)
    return [min(_least(tree, dimension) for dimension in _DIMENSIONS[1:])]


def _least(tree: Any, dimension: int) -> Any:
    world = SymbolicComponents(dimension, Root(), standard=True)

    def alpha(*position: int) -> Any:
        return to_sympy(world.in_units("alpha", position))

    # E (Y^r Y^s)² is at least the sum of its squared projections on 1, Y^r and Y^s.
    pairs = [(r, r) for r in range(dimension)] + list(combinations(range(dimension), 2))
    bessel = {
        alpha(r, r, s, s): alpha(r, s) ** 2
        + sum(alpha(r, s, t) ** 2 for t in {r, s})
        + sympy.Dummy() ** 2
        for r, s in pairs
    }
    bounded = sympy.Poly(to_sympy(world.evaluate(tree).value).xreplace(bessel))
    squares = all(c >= 0 and not any(k % 2 for k in powers) for powers, c in bounded.terms())
    return bounded.coeff_monomial(1) if squares else -sympy.oo


def true_factors(dimension: int, *names: str) -> list[float]:
    laws = table_laws()
    return [float(bartlett_factor(laws[name, dimension])) for name in names]


def normal_average(lost: int, *sizes: int) -> list[Fraction]:
    """The mean of the moment estimate of b for normal data, with n − `lost` in the variance.

    There a standardised sample is independent of its variance (Geary 1933), so the mean of each
    ratio is the ratio of the means.
    """
    world = MomentSeries(1)
    normal = {f"alpha_{k}": (k + 1) % 2 * prod(range(1, k, 2)) for k in range(2, 7)}

    def mean(text: str, n: int) -> Fraction:
        series = world.evaluate(parse_side(text))
        exact = expectation(total(series[k] for k in range(7)), 6, world.notation)
        return Fraction(to_sympy(substitute(world.shown(exact), {**normal, "n": n})))

    results = []
    for n in sizes:
        shrink = Fraction(n - lost, n)
        kurtosis = mean(r"\hat\alpha_4", n) / mean(r"\hat\alpha_2^2", n) * shrink**2
        skew = mean(r"\hat\alpha_3^2", n) / mean(r"\hat\alpha_2^3", n) * shrink**3
        squared = {sympy.Symbol("alpha_4"): kurtosis, sympy.Symbol("alpha_3") ** 2: skew}
        results.append(to_sympy(derivation(1).bartlett_factor).subs(squared))
    return results
