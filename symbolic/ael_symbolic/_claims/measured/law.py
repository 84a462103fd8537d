"""Small discrete laws, and exact sums over all the samples that they can give."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import isqrt, prod
from random import Random

from flint import fmpq, fmpq_poly, fmpz


def arbitrary(name: str) -> fmpq:
    """A number between 0 and 1 with nothing special about it, which depends on the name alone."""
    return fmpq(Random(name).randint(29, 89), 97)


class SmallLaw:
    """Rational points with mean zero and unit covariance, with probabilities ∝ `roots` squared.

    The points are the rows of the reflection that takes the first axis to the roots, each divided
    by its root. The squares must sum to a square.
    """

    def __init__(self, roots: Sequence[int], dimension: int) -> None:
        unit = [fmpq(root, isqrt(sum(x * x for x in roots))) for root in roots]
        normal = [unit[0] - 1, *unit[1:]]
        self.probabilities = [x * x for x in unit]
        self.points = [
            [(int(i == j) + normal[i] * normal[j] / normal[0]) / x for j in range(1, dimension + 1)]
            for i, x in enumerate(unit)
        ]


@cache
def skewed_law(dimension: int) -> SmallLaw:
    """A law with no symmetry, and more points than its mean and covariance need."""
    return SmallLaw((2, 4, 5, 6) if dimension < 3 else (4, 1, 2, 6, 8), dimension)


class Multinomial:
    """The counts of the points in a sample of n."""

    def __init__(self, n: int, probabilities: Sequence[fmpq]) -> None:
        self._probabilities = probabilities
        self._falling = cache(lambda k: prod((n - j for j in range(k)), start=fmpz(1)))
        self._touchard = cache(self._in_falling_powers)
        self.moment = cache(self._moment)

    def _moment(self, powers: tuple[int, ...]) -> fmpq:
        """E Π c_i^k_i, from E Π (c_i)_k_i = (n)_Σk Π p_i^k_i for falling factorials."""
        factors = (self._touchard(point, power) for point, power in enumerate(powers))
        whole = prod(factors, start=fmpq_poly([1]))
        scaled = sum(c * self._falling(k) for k, c in enumerate(whole.numer().coeffs()))
        return fmpq(scaled, whole.denom())

    def _in_falling_powers(self, point: int, power: int) -> fmpq_poly:
        p = self._probabilities[point]
        return fmpq_poly([fmpz.stirling_s2(power, k) * p**k for k in range(power + 1)])
