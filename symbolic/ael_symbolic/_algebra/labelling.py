"""Canonical ordering of the vertices of a small coloured multigraph.

Colour refinement with individualisation, as in McKay (1981), "Practical graph isomorphism".
"""

from collections.abc import Sequence
from typing import Any

Graph = list[dict[int, int]]  # graph[i][j] is the weight of the edge between i and j
Certificate = list[list[tuple[int, int]]]


def canonical_positions(colours: Sequence[Any], graph: Graph) -> list[int]:
    """Number the vertices so that isomorphic graphs become equal."""
    positions = _refine(_ranks(colours), graph)
    if _first_tie(positions):
        return _best_leaf(positions, graph)[1]
    return positions


def _ranks(keys: Sequence[Any]) -> list[int]:
    """Give each key the number of smaller keys, so a tied class leaves room to be split."""
    ordered = sorted(keys)
    return [ordered.index(key) for key in keys]


def _refine(ranks: list[int], graph: Graph) -> list[int]:
    while len(set(ranks)) < len(ranks):
        refined = _ranks(
            [
                (rank, sorted([(ranks[j], weight) for j, weight in edges.items()]))
                for rank, edges in zip(ranks, graph, strict=True)
            ]
        )
        if refined == ranks:
            break
        ranks = refined
    return ranks


def _first_tie(ranks: list[int]) -> list[int]:
    tied = [rank for rank in set(ranks) if ranks.count(rank) > 1]
    least = min(tied, default=None)
    return [i for i, rank in enumerate(ranks) if rank == least]


def _branches(ranks: list[int], graph: Graph) -> list[list[int]]:
    """The ways to break the first tie, before refinement."""
    tie = _first_tie(ranks)
    if not tie:
        return []
    if all(graph[i] == graph[tie[0]] for i in tie):  # twins: every order gives the same graph
        return [[rank + (tie.index(i) if i in tie else 0) for i, rank in enumerate(ranks)]]
    return [[rank + (i in tie and i != chosen) for i, rank in enumerate(ranks)] for chosen in tie]


def _certificate(positions: list[int], graph: Graph) -> Certificate:
    order = sorted(range(len(graph)), key=positions.__getitem__)
    return [sorted([(positions[j], weight) for j, weight in graph[i].items()]) for i in order]


def _first_leaf(ranks: list[int], graph: Graph) -> Certificate:
    while branches := _branches(ranks, graph):
        ranks = _refine(branches[0], graph)
    return _certificate(ranks, graph)


def _best_leaf(ranks: list[int], graph: Graph) -> tuple[Certificate, list[int]]:
    branches = [_refine(branch, graph) for branch in _branches(ranks, graph)]
    if not branches:
        return _certificate(ranks, graph), ranks
    if len(branches) == 1:
        return _best_leaf(branches[0], graph)
    # Branches that share a leaf differ by an automorphism, so one of them is enough.
    seen: list[tuple[list[int], Certificate]] = []
    leaves = []
    for branch in branches:
        mark = sorted(branch), _first_leaf(branch, graph)
        if mark not in seen:
            seen.append(mark)
            leaves.append(_best_leaf(branch, graph))
    return min(leaves)
