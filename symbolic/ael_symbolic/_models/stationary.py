"""The expected stationary value of a sample mean, for a general function ℓ(η).

The mean of ℓ and of its first derivative are zero at η = 0. ``K`` is an expected derivative of
ℓ there, ``M`` the inverse of the second, and ``Z`` a sample mean of a derivative less its ``K``.
``C`` is a joint central moment of derivatives. No Bartlett identity is assumed.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from math import factorial

from ael_symbolic._algebra import (
    Factor,
    Polynomial,
    Series,
    product,
    rename,
    replace,
    series_total,
    tensor,
    total,
)
from ael_symbolic._asymptotics.expectation import set_partitions
from ael_symbolic._asymptotics.solver import solve

ORDER = 4
_SUMMED = "bcde"


def _applied(rank: int, vector: Series, free: str) -> Series:
    """The sample's derivative of this rank, with `vector` in all its slots but `free`."""
    summed = _SUMMED[: rank - len(free)]
    slots = free + summed
    result = Series.of(tensor("K", slots), tensor("Z", slots)).since(int(rank == 1))
    for index in summed:
        result *= vector.map(partial(rename, names={"a": index}))
    return result * Fraction(1, factorial(len(summed)))


@cache
def stationary_point() -> Series:
    """η, with free index a; term k is O_p(n^(-k/2))."""

    def score(point: list[Series]) -> list[Series]:
        return [series_total([_applied(rank, point[0], "z") for rank in range(1, ORDER + 1)])]

    return solve(score, lambda term: [tensor("M", "az") * term[0]])[0]


@cache
def stationary_value() -> Series:
    """The mean of ℓ at η. Taking away η/2 times its gradient, zero, removes the quadratic term."""
    ranks = [rank for rank in range(1, ORDER + 1) if rank != 2]
    return series_total([_applied(k, stationary_point(), "") * Fraction(2 - k, 2) for k in ranks])


@cache
def expected_value(power: int) -> Polynomial:
    """The coefficient of n^-power, for power 0 or 1, in the expectation of 2n times the value."""
    value = total(stationary_value()[k] for k in range(2, ORDER + 1))
    return 2 * _expectation(value, power + 1)


@cache
def expected_root() -> Polynomial:
    """The coefficient of n^(-1/2) in the mean of the signed root for the constraint c′η = 0.

    Here c′Mc = 1, and the sign is that of c′η. The constraint takes M c c′M away from M, and the
    statistic over n is twice the difference that this makes to the stationary value.
    """

    def along(index: str) -> Polynomial:
        return tensor("M", (index, "y")) * tensor("c", "y")

    def constrained(factor: Factor) -> Polynomial | None:
        if factor.name != "M":
            return None
        return product([factor]) - along(factor.indices[0]) * along(factor.indices[1])

    square = stationary_value().map(lambda term: 2 * (replace(term, constrained) - term))
    first = stationary_point()[1] * tensor("c", "a")
    assert square[2] == first * first
    return _expectation(_quotient(square[3], first) / 2, 1)


def _quotient(polynomial: Polynomial, divisor: Polynomial) -> Polynomial:
    """Divide by one connected product, which each term holds."""
    ((((component,), _), scale),) = divisor.coefficients.items()
    terms = []
    for (components, powers), coefficient in polynomial.coefficients.items():
        place = components.index(component)
        terms.append(((components[:place] + components[place + 1 :], powers), coefficient / scale))
    return Polynomial(terms, polynomial.free)


def _expectation(polynomial: Polynomial, order: int) -> Polynomial:
    """The coefficient of n^-order in its expectation."""
    return total(
        product(moments) * coefficient
        for coefficient, _, factors in polynomial.terms()
        for moments in _groupings(factors, order)
    )


def _groupings(factors: list[Factor], order: int) -> Iterator[list[Factor]]:
    """The ways to join the Z's into cumulants of total order n^-order.

    A cumulant of k means is of order n^(1-k); for k ≤ 3 it is the central moment.
    """
    random = [factor.indices for factor in factors if factor.name == "Z"]
    fixed = [factor for factor in factors if factor.name != "Z"]
    for blocks in set_partitions(len(random)):
        if min(map(len, blocks)) > 1 and len(random) - len(blocks) == order:
            yield fixed + [Factor("C", tuple(random[k] for k in block), True) for block in blocks]
