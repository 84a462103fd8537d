"""What one method finds about one formula or figure."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

from ael_symbolic._algebra import Polynomial
from ael_symbolic._paper.claim import Figure, Formula
from ael_symbolic._parsing import Equation, Name, walk

_RELATIONS = {"<=": operator.le, ">": operator.gt}


@dataclass(frozen=True)
class Finding:
    """`difference` is the leading term of the right side minus the left, if that is too large."""

    holds: bool
    method: str
    detail: str
    difference: Polynomial | None = None


def power_of_n(order: float) -> str:
    """The size of a term of this order."""
    exponent = Fraction(-int(order), 2)
    return {1: f"n^{exponent}", 2: f"n^({exponent})"}[exponent.denominator] if order else "1"


def compared(figure: Figure, values: Sequence[Any], method: str) -> Finding:
    numbers = list(map(float, values))
    relation = _RELATIONS.get(figure.relation, lambda x, y: abs(x - y) <= figure.tolerance)
    holds = all(relation(x, y) for x, y in zip(numbers, figure.stated, strict=True))
    digits = 2 if "simulated" in method else 4
    return Finding(holds, method, ", ".join(f"{round(x, digits):g}" for x in numbers))


def bindings(formula: Formula, equation: Equation) -> Iterator[dict[str, int]]:
    """Where there is no summation convention, each way in which the indices can coincide."""
    nodes = [*walk(equation.left), *walk(equation.right)] if formula.setting == "moments" else []
    letters = sorted({i.letter for node in nodes if isinstance(node, Name) for i in node.indices})
    for values in product(range(3), repeat=len(letters)):
        if all(k <= max(values[:j], default=-1) + 1 for j, k in enumerate(values)):
            yield dict(zip(letters, values, strict=True))
