"""Cumulants, Edgeworth expansion and coverage of a signed root.

Term j of a series here is the coefficient of n^(-j/2). Cumulants are kept contracted with a
vector z, which makes them scalars and merges the terms that differ by a permutation.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import comb, factorial, prod
from typing import Any

import sympy

from ael_symbolic._algebra import (
    Polynomial,
    Series,
    coefficient,
    collect,
    replace,
    series_total,
    substitute,
    to_sympy,
    total,
)
from ael_symbolic._asymptotics.expectation import expectation
from ael_symbolic._asymptotics.notation import Notation


def cumulants(moment: Callable[[int], Series]) -> Callable[[int], Series]:
    """The series of each cumulant, from those of the moments."""

    @cache
    def cumulant(k: int) -> Series:
        lower = (cumulant(j) * moment(k - j) * -comb(k - 1, j - 1) for j in range(1, k))
        return series_total([moment(k), *lower])

    return cumulant


class Distribution:
    """The formal distribution of √n R, for a vector series R that starts with A."""

    def __init__(self, root: Series, notation: Notation) -> None:
        self.notation = notation
        self._projection = root * notation.tensor("z", "r")
        self._power = cache(self._projection_power)
        self.moment = cache(self._moment_series)
        self.cumulant = cumulants(self.moment)
        self.mixture = cache(self._mixture)
        # The moment generating function divided by the normal one; κ_k starts at term k − 2.
        self._generating = Series(
            lambda j: total(self.cumulant(k)[j] / factorial(k) for k in range(1, j + 3)), start=1
        ).compose(lambda k: Fraction(1, factorial(k)))

    def _projection_power(self, k: int) -> Series:
        return self._power(k - 1) * self._projection if k > 1 else self._projection

    def _moment_series(self, k: int) -> Series:
        def term(j: int) -> Polynomial:
            order = Fraction(k + j, 2)
            power = total(self._power(k)[weight] for weight in range(k, k + j + 1))
            # A product of sample means has an expectation in whole powers of n.
            parts = (
                coefficient(expectation(part, int(rest), self.notation), "n", -int(rest))
                for exponent, part in collect(power, "n").items()
                if (rest := order + exponent).denominator == 1
            )
            return total(parts)

        return Series(term)

    def _heat(self, polynomial: Polynomial) -> list[Polynomial]:
        """The terms of exp(Δ/2) applied to a polynomial in z."""
        terms = []
        while polynomial:
            terms.append(polynomial)
            first = self.notation.gradient(polynomial, "r")
            polynomial = self.notation.gradient(first, "r") / (2 * len(terms))
        return terms

    def edgeworth(self, j: int) -> Polynomial:
        """π_j(z): each power of z in the generating function becomes its Hermite polynomial."""
        return total((-1) ** m * term for m, term in enumerate(self._heat(self._generating[j])))

    def _mixture(self, order: int | Fraction) -> dict[int, Polynomial]:
        """The h_m for which the n^-order term of P(n R′R ≤ x) is Σ h_m ∇^m F_q(x).

        F_q is the χ²_q distribution function and ∇F_q = F_(q+2) − F_q. Over a ball, the Hermite
        polynomial of a form P of degree 2m integrates to E P(Z) ∇^m F_q, and odd ones vanish.
        """
        weights = {
            m: replace(substitute(term, {"z": 0}), lambda f: 0 if f.name == "z" else None)
            for m, term in enumerate(self._heat(self._generating[int(2 * order)]))
        }
        return {m: weight for m, weight in weights.items() if weight}


def density_multiplier(mixture: dict[int, Polynomial], dimension: Polynomial) -> Any:
    """Write Σ h_m ∇^m F_q(x) as c(x) times the χ²_q density, and return c as a SymPy expression.

    It uses ∇F_q = −2 f_(q+2) and f_(q+2) = f_q x / q.
    """
    x, q = sympy.Symbol("x"), to_sympy(dimension)
    return sympy.Add(
        *(
            x**j
            * to_sympy(
                total(
                    -2 * (-1) ** (m - j) * comb(m - 1, j - 1) * h
                    for m, h in mixture.items()
                    if m >= j
                )
            )
            / prod(q + 2 * i for i in range(j))
            for j in range(1, max(mixture, default=0) + 1)
        )
    )
