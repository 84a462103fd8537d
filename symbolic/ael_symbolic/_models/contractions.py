"""The terms of B and of the signed root's mean, lettered for printers and evaluators."""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ael_symbolic._algebra import Factor
from ael_symbolic._models.general import LINKS, THETA, E, T, expected_infimum, kinds_of, root_mean

_LETTERS = {E: "rsuv", T: "jklm", THETA: "jklm"}


class Variable(NamedTuple):
    """A component of e or t, then the θ's by which it is differentiated."""

    kind: str
    indices: str

    @property
    def name(self) -> str:
        return "d" * (len(self.indices) - 1) + self.kind


Moment = tuple[Variable, ...]  # The expectation of their product.


class Contraction(NamedTuple):
    """A product of moments, summed over repeated letters, in units where every link is 1."""

    coefficient: Fraction
    moments: tuple[Moment, ...]


@cache
def contractions() -> list[Contraction]:
    """The terms of B: those without a derivative first, those with a second derivative last."""
    terms = [Contraction(c, _lettered(factors)) for c, _, factors in expected_infimum(1).terms()]
    return sorted(terms, key=lambda term: (_difficulty(term.moments), term.moments))


@cache
def root_contractions() -> list[Contraction]:
    """The terms of the signed root's mean, when the tested parameter is the first, lettered 0."""
    totals: dict[tuple[Moment, ...], Fraction] = defaultdict(Fraction)
    for coefficient, _, factors in root_mean().terms():
        totals[_lettered(factors)] += coefficient
    terms = [Contraction(c, moments) for moments, c in totals.items() if c]
    return sorted(terms, key=lambda term: (_difficulty(term.moments), term.moments))


def _difficulty(moments: tuple[Moment, ...]) -> tuple[int, bool, int]:
    variables = [variable for moment in moments for variable in moment]
    highest = max(len(variable.indices) for variable in variables)
    return highest, any(variable.kind == T for variable in variables), len(moments)


def _lettered(factors: list[Factor]) -> tuple[Moment, ...]:
    kinds = kinds_of(factors)
    links = {
        i: factor.indices for factor in factors if factor.name in LINKS for i in factor.indices
    }
    letters = {links[factor.indices[0]]: "0" for factor in factors if factor.name == "c"}

    def letter(index: str) -> str:
        unused = (x for x in _LETTERS[kinds[index]] if x not in letters.values())
        return letters.get(links[index]) or letters.setdefault(links[index], next(unused))

    def moment(factor: Factor) -> Moment:
        groups = [sorted(group, key=lambda i: kinds[i] == THETA) for group in factor.groups]
        groups.sort(key=lambda group: (-len(group), kinds[group[0]]))
        return tuple(Variable(kinds[group[0]], "".join(map(letter, group))) for group in groups)

    return tuple(moment(factor) for factor in factors if factor.name == "h")
