"""Section 3.3: sample moments of named components, whose variances are free."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from math import prod

from ael_symbolic._algebra import Factor, Polynomial, Series, constant, scalar, substitute
from ael_symbolic._algebra.monomial import Monomial
from ael_symbolic._asymptotics.notation import Indices, _Scalar
from ael_symbolic._claims.derived.series import SeriesWorld, sample_mean
from ael_symbolic._claims.interpreter import Binding
from ael_symbolic._claims.quantities import moment_letters
from ael_symbolic._parsing import Name

COMPONENTS = "123"


class ComponentNotation(_Scalar):
    """Each component of Y is one character, so that ``alpha_112`` is E Y¹Y¹Y².

    Y has mean zero. Its first components are uncorrelated, with unit variances if `standard`.
    """

    def __init__(self, dimension: int, *, standard: bool) -> None:
        names = COMPONENTS[:dimension]
        self.known = {_name("alpha", pair): 0 for pair in combinations(names, 2)}
        self.known |= {_name("alpha", 2 * name): 1 for name in names if standard}

    def tensor(self, name: str, indices: Sequence[str]) -> Polynomial:
        return scalar(_name(name, indices))

    def moment(self, indices: Sequence[str]) -> Polynomial:
        if len(indices) < 2:
            return constant(not indices)
        return substitute(self.tensor("alpha", indices), self.known)

    def means(self, random: Monomial) -> tuple[list[Indices], list[Factor]]:
        return [tuple(name[2:]) for name, k in random[1] for _ in range(int(k))], []

    def join(self, means: list[Indices], moments: list[Indices], others: list[Factor]) -> Monomial:
        names = [_name("A", each) for each in means] + [_name("alpha", each) for each in moments]
        return (), tuple(sorted(Counter(names).items()))


def _name(head: str, indices: Sequence[str]) -> str:
    return f"{head}_{''.join(sorted(indices))}"


class MomentSeries(SeriesWorld):
    """A subscript counts copies of the first component; an index is bound to some component."""

    def __init__(self, dimension: int) -> None:
        notation = ComponentNotation(dimension, standard=False)
        super().__init__(dimension, notation, "q = 1" if dimension == 1 else "any q")
        self.known = notation.known

    def name(self, node: Name, binding: Binding) -> Series:
        if node.head in ("alpha", "hat alpha"):
            names = [COMPONENTS[binding[i] if node.indices else 0] for i in moment_letters(node)]
            if node.head == "alpha":
                return Series.of(self.notation.moment(names))
            centred = prod(map(self._centred, names), start=Series.of(1))
            return sample_mean(centred, self.notation)
        if node.key == "delta":
            first, second = self.slots(node, binding, 2)
            return Series.of(int(first == second))
        if node.key == "g_i":
            return Series.of(self.notation.tensor("Y", COMPONENTS[0]))
        return super().name(node, binding)

    def _centred(self, name: str) -> Series:
        return Series.of(self.notation.tensor("Y", name), -self.notation.tensor("A", name))

    def shown(self, polynomial: Polynomial) -> Polynomial:
        names = {name for term in polynomial.terms() for name in term.scalars if "_" in name}
        renamed = {}
        for name in names:
            head, indices = name.split("_")
            renamed[name] = scalar(f"{head}_{len(indices) if self.scalar else f'({indices})'}")
        return substitute(polynomial, renamed)
