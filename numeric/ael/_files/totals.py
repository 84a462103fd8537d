"""Rows that summarise the others, and so are no observations."""

import math
import re
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files.cells import OTHER_MARK, is_number, read_number
from ael._files.options import quoted, rows_named

_TOTAL = (
    r"(?:grand |sub-?)?tota(?:ls?|le|al|ux)|sum|summe|gesamt|insgesamt|suma|somme|итого|合计|合計"
)
_STATISTIC = r"mean|average|avg|mittelwert|moyenne|median|sd|st\.? ?dev|std|variance|count|all"
_CLOSING_LABEL = re.compile(rf"(?:{_TOTAL}|{_STATISTIC})\.?:?(?: ?\(.*\))?", re.IGNORECASE)
_TOTAL_LABEL = re.compile(r"(?:grand |sub-?)?totals?:?|.+ (?:sub)?total", re.IGNORECASE)
_KEEP = "if it is data, give --keep-totals"


def rows_before_totals(cells: NDArray[Any], numbers: NDArray[np.int64], notes: list[str]) -> int:
    """How many rows are data. Totals go only where their label and their arithmetic agree."""
    end = len(cells)
    while end > 1 and len(cells) - end < 10 and _closing_label(cells[end - 1]):
        end -= 1
    if end < len(cells):
        label, where = _closing_label(cells[end]), numbers[end:].tolist()
        if not any(any(_agreements(cells[:end], row, means=True)) for row in cells[end:]):
            raise _doubt(where, f"is labelled {quoted(label)}")
        notes.append(f"left out {rows_named(where)} ({quoted(label)}), a summary; {_KEEP}")
    elif end > 3:
        _check_unlabelled(cells, int(numbers[-1]), notes)
    _check_subtotals(cells[:end], numbers)
    return end


def _doubt(where: list[int], reason: str) -> ValueError:
    return ValueError(
        f"row {where[0]} {reason}, so it may be a summary; leave it out with --skip-rows "
        f"{','.join(map(str, where[:20]))} or, {_KEEP}"
    )


def _closing_label(row: NDArray[Any]) -> str:
    first = next(filter(None, row.tolist()), "")
    return first if _CLOSING_LABEL.fullmatch(first) else ""


def _check_unlabelled(cells: NDArray[Any], number: int, notes: list[str]) -> None:
    agreements = _agreements(cells[:-1], cells[-1], means=False)
    if not agreements or not all(agreements):
        return
    reason = "is the sum of the rows above it"
    # In 1, 2, 3, 4, 10 the sum may well be chance; with more digits it hardly is.
    digits = sum(len(re.sub(r"\D", "", cell).strip("0")) for cell in cells[-1] if is_number(cell))
    if digits > 2:
        raise _doubt([number], reason)
    notes.append(f"row {number} {reason}, and is read as data; --skip-rows {number} leaves it out")


def _agreements(above: NDArray[Any], row: NDArray[Any], *, means: bool) -> list[bool]:
    """For each number in `row`, whether it is its column's sum (or mean), as far as it is shown."""
    agreements = []
    for j, cell in enumerate(row.tolist()):
        if is_number(cell):
            agreements.append(any(_agrees(above[:, j], cell, mark, means) for mark in OTHER_MARK))
            if not (means or agreements[-1]):
                break
    return agreements


def _agrees(column: NDArray[Any], cell: str, mark: str, means: bool) -> bool:
    if (shown := read_number(cell, mark)) is None or not 0 < abs(float(shown.decimal)) < math.inf:
        return False
    target = float(shown.decimal)
    sample = _values(column[:200], mark)
    if not means and len(column) > 200 and abs(target) <= max(map(abs, sample), default=math.inf):
        return False  # An ordinary value: a long column need not be summed.
    values = _values(column, mark)
    if not means:
        return sum(map(bool, values)) >= 3 and math.isclose(sum(values), target, rel_tol=1e-9)
    rounding = 0.51 * 10.0 ** int(Decimal(shown.decimal).as_tuple().exponent)
    return bool(values) and any(
        math.isclose(sum(values) / divisor, target, rel_tol=1e-9, abs_tol=rounding)
        for divisor in (1, len(values))
    )


def _values(column: NDArray[Any], mark: str) -> list[float]:
    try:
        if mark == ".":
            return list(map(float, column.tolist()))
    except ValueError:
        pass
    numbers = (read_number(cell, mark) for cell in column.tolist())
    return [float(number.decimal) for number in numbers if number]


def _check_subtotals(cells: NDArray[Any], numbers: NDArray[np.int64]) -> None:
    for column in cells.T[:3]:
        possible = (np.strings.find(column, "otal") > 0) | (np.strings.find(column, "OTAL") > 0)
        found = [i for i in np.flatnonzero(possible) if _TOTAL_LABEL.fullmatch(column[i])]
        if 0 < len(found) <= len(column) / 2:
            raise _doubt(numbers[found].tolist(), f"is labelled {quoted(column[found[0]])}")
