"""The Bartlett factor as a difference b_1 − b_2, by the ways in which its indices coincide."""

from collections import defaultdict
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from ael_symbolic._algebra import Polynomial
from ael_symbolic._asymptotics.expectation import set_partitions

LETTERS = "rst"

# The definition of b_2 (Liu & Chen 2010, section 3.3): the share that it takes of a negative
# term, by the number of distinct indices in the term.
_SHARE_OF_B2 = {1: Fraction(0), 2: Fraction(1, 2), 3: Fraction(1)}


class Pattern(NamedTuple):
    """A product of moments, such as ("rss", "rss"), in which r < s < t are distinct."""

    moments: tuple[str, ...]
    b1: Fraction
    b2: Fraction

    @property
    def letters(self) -> str:
        return "".join(sorted(set("".join(self.moments))))


def split(polynomial: Polynomial) -> list[Pattern]:
    """Rewrite a sum over all values of the indices as sums over r, r < s and r < s < t."""
    weights: dict[tuple[str, ...], Fraction] = defaultdict(Fraction)
    for coefficient, scalars, factors in polynomial.terms():
        if scalars:
            raise ValueError("only a polynomial with rational coefficients can be split")
        dummies = sorted({index for factor in factors for index in factor.indices})
        for partition in set_partitions(len(dummies)):
            for blocks in permutations(partition):
                letter = {dummies[k]: LETTERS[j] for j, block in enumerate(blocks) for k in block}
                moments = ("".join(sorted(letter[i] for i in f.indices)) for f in factors)
                weights[tuple(sorted(moments))] += coefficient
    patterns = []
    for product, weight in sorted(weights.items()):
        b2 = max(-weight, Fraction(0)) * _SHARE_OF_B2[len(set("".join(product)))]
        patterns.append(Pattern(product, weight + b2, b2))
    return patterns
