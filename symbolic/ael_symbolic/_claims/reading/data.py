"""Which names of a formula are the columns of its data, and which are the unknowns of equations."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ael_symbolic._parsing import (
    FormulaError,
    Name,
    Node,
    Summation,
    calls_in,
    names_in,
    walk,
)

_USUAL = ("X", "Y", "Z")


def stem(name: Name) -> str:
    """X for each of X, X_i, X̄ and X̄_n."""
    counted = name.head.startswith("bar ") and name.label == "n"
    label = "" if counted else name.label.removesuffix("i")
    return replace(name, head=name.head.removeprefix("bar "), label=label).key


def columns_of(
    nodes: Sequence[Node], named: Sequence[str], dimension: int | None, taken: Collection[str]
) -> dict[str, int]:
    """The place in the law of each column that the nodes use.

    `named` are the columns' own names, if they have any, and `taken` the names that mean otherwise.
    """
    bodies = [node for top in nodes for node in walk(top) if _is_sample_sum(node)]
    bodies += [call for call in calls_in(*nodes) if call.function in ("mean", "E", "Var", "Cov")]
    inside = names_in(*bodies)
    found: dict[str, Name] = {}
    for name in names_in(*nodes):
        marked = name.head.startswith("bar ") or bool(re.fullmatch(r"\d*i", name.label))
        usual = stem(name) in _USUAL or (name.key in ("x", "y") and name in inside)
        usual |= name.key in ("X_1", "Y_1")  # any one observation
        free = not name.indices and stem(name) != "g" and name.key not in taken
        if free and (stem(name) in named or marked or usual):
            found.setdefault(stem(name), name)

    def canonical(key: str) -> str:
        first = key.removesuffix("_1") if f"{key[0]}_2" not in found else key
        spellings = (key, key.swapcase(), first, first.swapcase())
        return next((each for each in spellings if each in (named or _USUAL)), first)

    used = sorted(set(map(canonical, found)))
    if len(used) == 1 and (dimension or len(named) or 1) == 1:
        return dict.fromkeys(found, 0)
    order = list(named or (_USUAL if dimension and set(used) <= set(_USUAL) else used))
    for key, name in found.items():
        if canonical(key) not in order[:dimension]:
            raise FormulaError(
                f"{key} is not a column of the data, which are {', '.join(order[:dimension])}; "
                "name them by data=, or give a law with more columns",
                name.at,
            )
    return {key: order.index(canonical(key)) for key in found}


def _is_sample_sum(node: Node) -> bool:
    return isinstance(node, Summation) and node.over_sample


def unknowns_of(
    equations: Sequence[Node],
    named: Collection[str],
    is_free: Callable[[Name], bool],
    is_built_in: Callable[[Name], bool],
) -> list[str]:
    """One unknown for each equation: those `named`, then names with no other meaning."""
    names = [name for name in names_in(*equations) if is_free(name)]
    chosen = dict.fromkeys(name.key for name in names if name.key in named)
    for built_in in (False, True):
        if len(chosen) < len(equations):
            chosen |= dict.fromkeys(name.key for name in names if is_built_in(name) == built_in)
    if len(chosen) != len(equations):
        listed = ", ".join(chosen) or "(none)"
        raise FormulaError(
            f"there are {len(equations)} equation(s) for the unknown(s) {listed}; give one for "
            "each, name the unknowns by at=, and set moments by a law",
            equations[0].at,
        )
    return list(chosen)


def needed(nodes: Sequence[Node], equations: Sequence[Node], unknowns: list[str]) -> list[Node]:
    """The equations on which the nodes depend."""
    kept: list[Node] = []
    while True:
        used = {name.key for name in names_in(*nodes, *kept)} & set(unknowns)
        more = [e for e in equations if used & {name.key for name in names_in(e)}]
        if len(more) == len(kept):
            return kept
        kept = more
