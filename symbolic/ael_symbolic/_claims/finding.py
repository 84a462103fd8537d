"""What one judge finds about one formula."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

from ael_symbolic._claims.reading import Statement
from ael_symbolic._parsing import names_in


@dataclass(frozen=True)
class Finding:
    """`holds` is None if the judge has no means to decide.

    If the sides differ, `difference` is the leading term of the right minus the left, of size
    n^(-order/2), and `left` the true left side through that order or further, in plain text.
    """

    holds: bool | None
    method: str
    detail: str
    difference: Any = None
    order: int | None = None
    left: str = ""
    example: Any = None


def power_of_n(order: float) -> str:
    """The size of a term of this order."""
    exponent = Fraction(-int(order), 2)
    return {1: f"n^{exponent}", 2: f"n^({exponent})"}[exponent.denominator] if order else "1"


def bindings(statement: Statement) -> Iterator[dict[str, int]]:
    """Where there is no summation convention, each way in which the indices can coincide."""
    names = names_in(statement.equation.excess) if statement.setting == "moments" else []
    letters = sorted({index.letter for name in names for index in name.indices})
    for values in product(range(3), repeat=len(letters)):
        if all(k <= max(values[:j], default=-1) + 1 for j, k in enumerate(values)):
            yield dict(zip(letters, values, strict=True))
