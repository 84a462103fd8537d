"""Expectations of polynomials in centred sample means, to any order in 1/n.

One mean at a time is joined with every set of the others in a joint cumulant, which for k means
is n^(1-k) times the joint cumulant of one observation. Equal terms merge after every step.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations
from math import factorial

from flint import fmpq
from sympy.utilities.iterables import multiset_partitions

from ael_symbolic._algebra import Polynomial
from ael_symbolic._algebra.monomial import Monomial, merge_powers
from ael_symbolic._asymptotics.notation import Indices, Notation


def expectation(polynomial: Polynomial, order: int | Fraction, notation: Notation) -> Polynomial:
    """The expectation through n^-order, counting any powers of n that the polynomial holds."""
    layers: dict[int, dict[tuple[Monomial, Monomial], fmpq]] = defaultdict(dict)
    for monomial, coefficient in polynomial.coefficients.items():
        fixed, random, degree = notation.split(monomial)
        layers[degree][fixed, random] = coefficient
    for degree in range(max(layers, default=0), 1, -1):
        for ((components, powers), random), coefficient in layers.pop(degree, {}).items():
            if not coefficient:
                continue
            budget = order + dict(powers).get("n", 0)
            for size in range(2, degree + 1):
                left = degree - size
                if left == 1 or size - 1 + (left + 1) // 2 > budget:
                    continue
                layer = layers[left]
                shrunk = merge_powers(powers, (("n", 1 - size),))
                for (more, more_powers), rest, weight in _step(random, size, notation):
                    fixed = tuple(sorted(components + more)), merge_powers(shrunk, more_powers)
                    layer[fixed, rest] = layer.get((fixed, rest), 0) + coefficient * weight
    kept = ((m, c) for (m, _), c in layers[0].items() if dict(m[1]).get("n", 0) >= -order)
    return Polynomial(kept, polynomial.free)


@lru_cache(maxsize=1 << 16)
def _step(random: Monomial, size: int, notation: Notation) -> list[tuple[Monomial, Monomial, int]]:
    """Put the simplest mean in a cumulant with `size` - 1 others, in every way."""
    means, others = notation.means(random)
    first, *rest = sorted(means, key=len)
    results: Counter[Monomial] = Counter()
    for chosen, count in Counter(combinations(rest, size - 1)).items():
        left = list(rest)
        for indices in chosen:
            left.remove(indices)
        for weight, moments in _joint_cumulant([first, *chosen]):
            results[notation.join(left, moments, others)] += count * weight
    return [(*notation.split(m)[:2], weight) for m, weight in results.items() if weight]


def _joint_cumulant(products: list[Indices]) -> Iterator[tuple[int, list[Indices]]]:
    """The joint cumulant of products of components of Y, as weighted products of moments."""
    for partition in set_partitions(len(products)):
        moments = [sum([products[k] for k in block], ()) for block in partition]
        if all(len(indices) > 1 for indices in moments):  # Y has mean zero
            yield (-1) ** (len(moments) - 1) * factorial(len(moments) - 1), moments


@cache
def set_partitions(size: int) -> list[list[list[int]]]:
    """Every partition of range(size)."""
    return list(multiset_partitions(size))
