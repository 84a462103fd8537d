"""Products of tensors and their canonical form.

A product is a multigraph: index groups are its vertices and summed indices its edges. Each
connected component is labelled canonically on its own, so that products with no index in common
multiply by merging two sorted tuples.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ael_symbolic._algebra.labelling import Graph, canonical_positions

DELTA = "delta"
DIMENSION = "q"
_DUMMY = "_"  # prefix of the names of summed indices
_SIBLING = 1 << 20  # edge weight that ties together the groups of one tensor


class Factor(NamedTuple):
    """One tensor, symmetric within each of its groups of indices."""

    name: str
    groups: tuple[tuple[str, ...], ...]
    exchangeable: bool = False  # whether the groups may be permuted too

    @property
    def indices(self) -> tuple[str, ...]:
        return self.groups[0] if len(self.groups) == 1 else sum(self.groups, ())

    def renamed(self, names: dict[str, str]) -> "Factor":
        groups = tuple([tuple([names.get(i, i) for i in group]) for group in self.groups])
        return Factor(self.name, groups, self.exchangeable)


class Term(NamedTuple):
    """One term. Summed indices have names that start with an underscore."""

    coefficient: Fraction
    scalars: dict[str, int | Fraction]
    factors: list[Factor]


Component = tuple[Factor, ...]
Components = tuple[Component, ...]
Powers = tuple[tuple[str, int | Fraction], ...]
Monomial = tuple[Components, Powers]


def is_dummy(index: str) -> bool:
    return index.startswith(_DUMMY)


def merge_powers(left: Powers, right: Powers) -> Powers:
    if not left or not right:
        return left or right
    powers = dict(left)
    for name, power in right:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted([item for item in powers.items() if item[1]]))


def flatten(components: Iterable[Component]) -> list[Factor]:
    """List the factors of all the components, with no dummy shared between two of them."""
    return [factor for k, component in enumerate(components) for factor in _tagged(component, k)]


@lru_cache(maxsize=1 << 16)
def _tagged(component: Component, tag: int) -> Component:
    names = {i: f"{i}.{tag}" for factor in component for i in factor.indices if is_dummy(i)}
    return tuple([factor.renamed(names) for factor in component])


def canonical(factors: Sequence[Factor]) -> Monomial:
    """Bring to canonical form a product in which no index occurs more than twice."""
    factors, traces = _contract_deltas(factors)
    components = tuple(sorted([_label(component) for component in _connected(factors)]))
    return components, ((DIMENSION, traces),) if traces else ()


def _contract_deltas(factors: Sequence[Factor]) -> tuple[list[Factor], int]:
    deltas = [factor for factor in factors if factor.name == DELTA]
    others = [factor for factor in factors if factor.name != DELTA]
    traces = 0
    while deltas:
        delta = deltas.pop()
        first, second = delta.groups[0]
        if first == second:
            traces += 1
        elif not any(
            _rename_once(pool, old, new)
            for old, new in ((first, second), (second, first))
            for pool in (others, deltas)
        ):
            others.append(delta)
    return others, traces


def _rename_once(factors: list[Factor], old: str, new: str) -> bool:
    for k, factor in enumerate(factors):
        if old in factor.indices:
            factors[k] = factor.renamed({old: new})
            return True
    return False


def _connected(factors: Sequence[Factor]) -> list[Component]:
    parts: list[tuple[set[str], Component]] = []
    for factor in factors:
        indices, members = set(factor.indices), (factor,)
        apart = []
        for part in parts:
            if indices.isdisjoint(part[0]):
                apart.append(part)
            else:
                indices |= part[0]
                members = part[1] + members  # type: ignore[assignment]
        parts = [*apart, (indices, members)]
    return [members for _, members in parts]


@lru_cache(maxsize=1 << 16)
def _label(component: Component) -> Component:
    """Rename the dummies of a connected product canonically."""
    graph: Graph = []
    kinds = []
    open_ends: dict[str, int] = {}
    edges = []
    for name, groups, exchangeable in component:
        vertices = range(len(graph), len(graph) + len(groups))
        for place, (vertex, group) in enumerate(zip(vertices, groups, strict=True)):
            graph.append({other: _SIBLING for other in vertices if other != vertex})
            kinds.append((name, -len(group), len(groups), -1 if exchangeable else place))
            for index in group:
                if index in open_ends:
                    edges.append((open_ends.pop(index), vertex))
                else:
                    open_ends[index] = vertex
    slots: list[list[str]] = [[] for _ in graph]
    for index in sorted(open_ends):
        slots[open_ends[index]].append(index)
    for i, j in edges:
        graph[i][j] = graph[j][i] = graph[i].get(j, 0) + 1
    colours = [(kinds[i], slots[i], graph[i].get(i, 0)) for i in range(len(graph))]
    position = canonical_positions(colours, graph)

    edges.sort(key=lambda edge: sorted((position[edge[0]], position[edge[1]])))
    for k, (i, j) in enumerate(edges):
        dummy = f"{_DUMMY}{k}"
        slots[i].append(dummy)
        slots[j].append(dummy)
    filled = iter(slots)
    labelled = []
    for name, groups, exchangeable in component:
        new_groups = [tuple(next(filled)) for _ in groups]
        if exchangeable:
            new_groups.sort(key=lambda group: (-len(group), group))
        labelled.append(Factor(name, tuple(new_groups), exchangeable))
    return tuple(sorted(labelled))
