"""The two ways to print a contraction: as loops over entries, or as operations on whole arrays."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar

import sympy as sp

from ael_symbolic._codegen.expressions import Code, bare
from ael_symbolic._codegen.language import Language
from ael_symbolic._codegen.routine import (
    COLUMNS,
    IDENTITY,
    ROW,
    ROWS,
    Contraction,
    Element,
    element,
)

Operand = tuple[str, str]  # Code, and a letter for each of its axes.


class WithArrays(Language):
    loop: ClassVar[str]  # From the index and its number of values.
    end: ClassVar[tuple[str, ...]] = ()
    first_index: ClassVar[int] = 0
    increase: ClassVar[str] = "{0} += {1}"

    def subscript(self, index: Any) -> str:
        return str(index + self.first_index) if index.is_Integer else self.names[index]

    def length(self, index: Any) -> str:
        return self.names[ROWS if index == ROW else COLUMNS]

    def nested(self, indices: Sequence[Any], body: list[str]) -> list[str]:
        for index in reversed(indices):
            head = self.loop.format(self.names[index], self.length(index))
            body = [head, *self.block(body), *self.end]
        return body


class Loops(WithArrays):
    """For languages whose loops are as fast as their arrays."""

    delta: ClassVar[str]

    def entry(self, array: str, indices: Sequence[str]) -> str:
        raise NotImplementedError

    def zeros(self, array: str, lengths: Sequence[str]) -> list[str]:
        raise NotImplementedError

    def _print_Element(self, entry: Any) -> str:
        array, *indices = entry.args
        printed = [self.subscript(index) for index in indices]
        if array == IDENTITY:
            return self.delta.format(*printed)
        return self.entry(self.names[array], printed)

    def contraction(self, step: Contraction, outer: tuple[Any, ...] = ()) -> list[str]:
        start = self.zeros(self.names[step.array], [self.length(index) for index in step.axes])
        found = {i for entry in step.summand.atoms(Element) for i in entry.args[1:] if i.is_Symbol}
        indices = sorted(found - {*outer, *step.slices}, key=lambda i: (i != ROW, i.name))
        body = [line for inner in step.steps for line in self.contraction(inner, step.slices)]
        target = self._print(element(step.array, step.axes))
        add = self.statement(self.increase, target, self.number(step.summand))
        return start + self.nested(step.slices, body + self.nested(indices, add))


class WholeArrays(WithArrays):
    """For languages whose loops are slow."""

    everything: ClassVar[str]  # The subscript that takes a whole axis.
    identity: ClassVar[str]
    total: ClassVar[str]
    row_totals: ClassVar[str]
    _fixed: tuple[Any, ...] = ()  # The indices of the loop that we are in.

    def einsum(self, operands: list[Operand], axes: str) -> str:
        raise NotImplementedError

    def _print_Element(self, entry: Any) -> str:
        array, *indices = entry.args
        if array == IDENTITY:
            return self.identity.format(self.names[COLUMNS])
        if not any(map(self._is_fixed, indices)):
            return self.names[array]
        subscripts = (self.subscript(i) if self._is_fixed(i) else self.everything for i in indices)
        return f"{self.names[array]}[{', '.join(subscripts)}]"

    def _is_fixed(self, index: Any) -> bool:
        return index.is_Integer or index in self._fixed

    def contraction(self, step: Contraction) -> list[str]:
        name = self.names[step.array]
        if not step.slices:
            return self.statement(self.let, name, self._summed(step))
        self._fixed = step.slices
        body = self.steps(step.steps) + self.statement(self.increase, name, self._summed(step))
        self._fixed = ()
        return [self.let.format(name, 0), *self.nested(step.slices, body)]

    def _summed(self, step: Contraction) -> str:
        axes = "".join(index.name for index in step.axes)
        return self._print(sp.Add(*(self._term(t, axes) for t in sp.Add.make_args(step.summand))))

    def _term(self, term: Any, axes: str) -> Any:
        # Factors with the same axes multiply entry by entry.
        groups: dict[str, Any] = defaultdict(lambda: sp.S.One)
        for factor in term.as_ordered_factors():
            base = factor.as_base_exp()[0]
            indices = base.args[1:] if isinstance(base, Element) else ()
            groups["".join(i.name for i in indices if not self._is_fixed(i))] *= factor
        scale, row = groups.pop("", sp.S.One), ROW.name
        if not groups or list(groups) == [axes]:
            return scale * groups[axes] if groups else scale
        if len(groups) == 1 and axes in ("", row):
            ((letters, product),) = groups.items()
            if len(set(letters)) == len(letters):
                template = self.row_totals if axes else self.total
                return scale * Code(template.format(bare(self._print(product))))
        if row not in axes and any(row in letters for letters in groups):
            parts = [scale * groups[row], *(groups[row + letter] for letter in axes)]
            return Code(f"{self.helper('moment')}({', '.join(map(self._print, parts))})")
        operands = [(self._print(product), letters) for letters, product in groups.items()]
        return scale * Code(self.einsum(operands, axes))
