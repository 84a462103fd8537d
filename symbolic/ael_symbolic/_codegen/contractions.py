"""The order in which to sum the indices of a product of tensors.

Arrays are contracted two at a time, and none may outgrow q³, the data, or what is given or asked
for. Where that leaves no way on, some indices become outer loops. A sample moment starts as its
rows, so one of high rank is never formed.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, count
from typing import Any, NamedTuple

import sympy as sp

from ael_symbolic._codegen.routine import ROW, WHITENED, Contraction, element

_LARGEST_RANK = 3
_ROW_COST = 2.5  # Orders are compared as if n were q to this power.
_LETTERS = "rstuvwabcdefgh"
_MOMENT_NAMES = {1: "first", 2: "second", 3: "third", 4: "fourth"}

Network = list[tuple[Any, ...]]  # The indices of each array in a product.


class Operand(NamedTuple):
    """An array. An index that is a number runs over the rows, and comes first."""

    array: Any
    indices: tuple[Any, ...]
    symmetric: bool = False


class _Move(NamedTuple):
    cost: float  # The power of q.
    places: tuple[int, ...]  # Of the operands that it replaces.
    axes: tuple[Any, ...]
    sums_rows: bool


@cache
def column_index(place: int) -> Any:
    return sp.Dummy(_LETTERS[place])


@cache
def _slice_index(place: int) -> Any:
    return sp.Dummy("klmop"[place])


def _is_row(index: Any) -> bool:
    return isinstance(index, int)


def _size(indices: Sequence[Any] | set[Any]) -> float:
    return sum(_ROW_COST if _is_row(index) else 1 for index in indices)


def _moves(network: Network, rank: int) -> Iterator[_Move]:
    """What can be summed next in arrays with these indices."""

    def move(places: tuple[int, ...], row: Any = None) -> _Move:
        indices = [index for place in places for index in network[place]]
        rows = {index for index in indices if _is_row(index)} - {row}
        axes = (*rows, *(i for i in indices if not _is_row(i) and indices.count(i) == 1))
        return _Move(_size(set(indices)), places, axes, row is not None)

    if traced := [k for k, indices in enumerate(network) if len(set(indices)) < len(indices)]:
        yield move((traced[0],))
        return
    for places in combinations(range(len(network)), 2):
        left, right = (network[place] for place in places)
        if any(not _is_row(index) and index in right for index in left):
            found = move(places)
            rows = sum(map(_is_row, found.axes))
            if rows <= 1 and len(found.axes) <= (2 if rows else max(rank, len(left), len(right))):
                yield found
    for row in sorted({index for indices in network for index in indices if _is_row(index)}):
        found = move(tuple(k for k, indices in enumerate(network) if row in indices), row)
        if len(found.axes) <= rank and found.cost == _ROW_COST + len(found.axes):
            yield found


def _order(network: Network, free: set[Any]) -> tuple[list[_Move], Network]:
    """As many moves as can be made, and what they leave."""

    def priority(move: _Move) -> tuple[Any, ...]:
        # After what costs no more than reading the data come moments, as other terms share them.
        return move.cost > _ROW_COST + 1, not move.sums_rows, move.cost, _size(move.axes)

    moves = []
    while found := list(_moves(network, max(_LARGEST_RANK, len(free)))):
        moves.append(best := min(found, key=priority))
        network = [*(a for k, a in enumerate(network) if k not in best.places), best.axes]
    return moves, network


def _sliced_order(network: Network, free: set[Any]) -> tuple[tuple[Any, ...], list[_Move]]:
    """The fewest indices to hold fixed, and the moves that then sum all the others."""
    summed = sorted({i for indices in network for i in indices if not _is_row(i)} - free)
    orders: list[tuple[tuple[Any, ...], list[_Move]]] = []
    size = 0
    while not orders:
        for fixed in combinations(summed, size):
            moves, left = _order([tuple(i for i in a if i not in fixed) for a in network], free)
            if all(set(indices) <= free for indices in left):
                orders.append((fixed, moves))
        size += 1
    return min(orders, key=lambda order: sorted((move.cost for move in order[1]), reverse=True))


class Planner:
    """Collects the steps of one routine, in which no array is computed twice."""

    def __init__(self, weight: Any) -> None:
        self.weight = weight  # Of a row, in a sample moment.
        self.steps: list[Contraction] = []
        self._known: dict[Any, Any] = {}
        self._names: dict[str, Iterator[int]] = {}

    def contract(self, operands: list[Operand], free: set[Any], name: str = "") -> Operand:
        """A connected product, summed over all but the free indices."""
        moves, left = _order([operand.indices for operand in operands], free)
        fixed, sliced_moves = _sliced_order(left, free)
        slices = {index: _slice_index(place) for place, index in enumerate(fixed)}
        inner: dict[Any, Contraction] = {}
        for move, held in [*((move, {}) for move in moves), *((m, slices) for m in sliced_moves)]:
            chosen = [operands[place] for place in move.places]
            operands = [a for k, a in enumerate(operands) if k not in move.places]
            last = not (operands or slices or move.axes)
            operands.append(self._step(chosen, move.axes, held, inner, name if last else ""))
        if not slices:
            (result,) = operands
            return result
        axes = tuple(i for operand in operands for i in operand.indices if i in free)
        step = self._written(operands, axes, slices)._replace(array=self._fresh(name or "part"))
        self.steps.append(step._replace(slices=(*slices.values(),), steps=(*inner.values(),)))
        return Operand(step.array, axes)

    def _step(
        self,
        operands: list[Operand],
        axes: tuple[Any, ...],
        slices: dict[Any, Any],
        inner: dict[Any, Contraction],
        name: str,
    ) -> Operand:
        operands = sorted(operands, key=lambda a: (not any(map(_is_row, a.indices)), a.array.name))
        # In a symmetric array, the summed axes go where a matrix product would have them.
        for place, operand in enumerate(operands):
            if operand.symmetric:
                late = set(axes) if place else set(operand.indices) - set(axes)
                order = sorted(operand.indices, key=lambda i: (i not in slices, i in late, i))
                operands[place] = operand._replace(indices=tuple(order))
        axes = tuple(dict.fromkeys(i for a in operands for i in a.indices if i in axes))
        step = self._written(operands, axes, slices)
        key, stem = (step.axes, step.summand), "by_row" if step.axes == (ROW,) else "part"
        vectors = [a for a in operands if set(a.indices) & set(axes)]
        is_moment = ROW not in step.axes and step.summand.has(ROW)
        symmetric = len({a.array for a in vectors}) == 1 and (is_moment or vectors[0].symmetric)
        symmetric = symmetric and (is_moment or len(vectors) == 1)
        if step.summand == element(WHITENED, [ROW, column_index(0)]) ** 2:
            stem = "squared_norms"
        elif is_moment and symmetric and vectors[0].array == WHITENED:
            stem = _MOMENT_NAMES.get(len(axes), stem)
        if step.summand.has(*slices.values(), *(s.array for s in inner.values())):
            if key not in inner:
                inner[key] = step._replace(array=self._fresh(stem))
            return Operand(inner[key].array, axes, symmetric)
        if key not in self._known:
            self._known[key] = self._fresh(name or stem)
            self.steps.append(step._replace(array=self._known[key]))
        return Operand(self._known[key], axes, symmetric)

    def _written(
        self, operands: list[Operand], axes: tuple[Any, ...], slices: dict[Any, Any]
    ) -> Contraction:
        indices = dict.fromkeys(index for operand in operands for index in operand.indices)
        columns = [index for index in indices if not _is_row(index) and index not in slices]
        symbols = dict.fromkeys(indices, ROW) | slices
        symbols |= {index: column_index(place) for place, index in enumerate(columns)}
        summand = sp.Mul(*(element(a.array, [symbols[i] for i in a.indices]) for a in operands))
        if any(_is_row(index) and index not in axes for index in indices):
            summand *= self.weight
        return Contraction(None, tuple(symbols[index] for index in axes), summand)

    def _fresh(self, stem: str) -> Any:
        number = next(self._names.setdefault(stem, count(1)))
        return sp.Dummy(stem if number == 1 else f"{stem}_{number}")
