"""A column of text to numbers, each with its exact decimal."""

import math
import re
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._files.cells import NUMBER_GAPS, OTHER_MARK, TRUTH_VALUES, mark_shown_by, read_number
from ael._files.options import quoted
from ael._files.table import Table
from ael._files.workbook import UNCOMPUTED

MISSING = "nan"
_MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN = {mark: re.compile(f"[0-9eE+{mark}-]*") for mark in OTHER_MARK}


class Numbers(NamedTuple):
    """A gap is NaN in `values` and `MISSING` in `decimals`."""

    values: NDArray[np.float64]
    decimals: list[str]


def without_gaps(table: Table, cells: list[str], usual: set[str]) -> list[str]:
    """`cells` with "" for each of the `usual` gaps and of the user's own; -999 is also -999.0."""
    gaps = {marker.strip().lower() for marker in table.options.missing}
    if codes := {_value(marker, table.options.decimal) for marker in gaps} - {None}:
        gaps |= {c.lower() for c in set(cells) if _value(c, table.options.decimal) in codes}
    gaps |= usual
    return ["" if cell.lower() in gaps else cell for cell in cells]


def _value(cell: str, mark: str | None) -> Decimal | None:
    number = read_number(cell, mark or mark_shown_by(cell) or ".")
    return Decimal(number.decimal) if number and math.isfinite(float(number.decimal)) else None


def read_numbers(table: Table, index: int) -> Numbers:
    """The numbers in a column, or an error that names the first cell that is not one."""
    cells = without_gaps(table, table.column(index), NUMBER_GAPS)
    if is_logical(cells):
        table.notes.append(f"column {quoted(table.names[index])}: true or yes is 1, and else 0")
        cells = [cell and TRUTH_VALUES[cell.lower()] for cell in cells]
    mark = _decimal_mark(table, index, cells)
    numbers = _read_plain(cells, mark) or _read_formatted(table, index, cells, mark)
    for row in np.flatnonzero(np.isinf(numbers.values) | (numbers.values == 0)).tolist():
        if numbers.decimals[row].lower().partition("e")[0].strip("+-0."):
            raise ValueError(
                f"{table.place(row, index)}: {quoted(cells[row])} is beyond the range of "
                "floating-point numbers; rescale the column"
            )
    return numbers


def is_logical(cells: list[str]) -> bool:
    return any(cells) and all(cell.lower() in TRUTH_VALUES for cell in cells if cell)


def _from_decimals(decimals: list[str]) -> Numbers:
    return Numbers(np.fromiter(map(float, decimals), np.float64, len(decimals)), decimals)


def _read_plain(cells: list[str], mark: str) -> Numbers | None:
    """The quick way, for a column of nothing but digits, signs, exponents and the mark."""
    if not _PLAIN[mark].fullmatch("".join(cells)):
        return None
    try:
        return _from_decimals([cell.replace(",", ".") or MISSING for cell in cells])
    except ValueError:
        return None


def _read_formatted(table: Table, index: int, cells: list[str], mark: str) -> Numbers:
    decimals = []
    units: dict[str, int] = {}
    for place, cell in enumerate(cells):
        number = read_number(cell, mark)
        if number is not None:
            units.setdefault(number.unit, place)
        elif cell:
            raise _not_a_number(table, index, place, cell, mark)
        decimals.append(number.decimal if number else MISSING)
    if len(units) > 1:
        one, other = list(units.values())[:2]
        raise ValueError(
            f"{table.place(other, index)}: {quoted(cells[other])} is not in the same unit as "
            f"{quoted(cells[one])} in row {table.row_numbers[one]}; write them alike"
        )
    dressed = (row for row, cell in enumerate(cells) if cell and not _read_plain([cell], mark))
    # The longest cell has the most to misread.
    if (row := max(islice(dressed, 100), key=lambda i: len(cells[i]), default=None)) is not None:
        table.notes.append(
            f"column {quoted(table.names[index])}: cells such as {quoted(cells[row])} are read "
            f"as {decimals[row]}"
        )
    return _from_decimals(decimals)


def _not_a_number(table: Table, index: int, row: int, cell: str, mark: str) -> ValueError:
    skip = f"leave the row out with --skip-rows {table.row_numbers[row]}"
    if cell == UNCOMPUTED:
        problem = f"this is {UNCOMPUTED}; open the workbook in a spreadsheet and save it again"
    elif read_number(cell, OTHER_MARK[mark]):
        source = "--decimal asks for" if table.options.decimal else "other cells have"
        problem = (
            f"{quoted(cell)} does not fit the decimal {_MARK_NAMES[mark]} that {source}; "
            "use one decimal mark throughout"
        )
    elif re.fullmatch(r"[+−-]?(inf|infinity|∞)", cell, re.IGNORECASE):
        problem = f"{quoted(cell)} is infinite, and values must be finite; mend it, or {skip}"
    elif cell.casefold() == table.names[index].casefold():
        problem = f"the column's name appears again; {skip}"
    else:
        problem = f"{quoted(cell)} is not a number; mend it, name it with --missing, or {skip}"
    return ValueError(f"{table.place(row, index)}: {problem}")


def _decimal_mark(table: Table, index: int, cells: list[str]) -> str:
    """The mark that the user gives, or the column shows, or the other columns show."""
    if table.options.decimal:
        return table.options.decimal
    text = "".join(cells)
    if text.isascii() and "," not in text and "." not in text:
        return "."
    if mark := next(filter(None, map(mark_shown_by, cells)), None):
        return mark
    doubtful = (
        i for i, cell in enumerate(cells) if read_number(cell, ".") != read_number(cell, ",")
    )
    if (row := next(doubtful, None)) is None:
        return "."
    cell, marks = cells[row], _marks_in_head(table)
    if len(marks) == 1:
        return marks.pop()
    if not marks and "," not in text and table.delimiter != ";":
        return "."
    readings = [(read_number(cell, mark), mark) for mark in OTHER_MARK]
    choices = " or ".join(
        f"{number.decimal} (--decimal {mark})" for number, mark in readings if number
    )
    raise ValueError(f"{table.place(row, index)}: {quoted(cell)} may mean {choices}; say which")


def _marks_in_head(table: Table) -> set[str]:
    """The marks shown by the columns whose first cells are all numbers."""
    marks = set()
    for index in range(len(table.names)):
        cells = list(filter(None, without_gaps(table, table.column(index, 1000), NUMBER_GAPS)))
        mark = next(filter(None, map(mark_shown_by, cells)), None)
        if mark and all(read_number(cell, mark) for cell in cells):
            marks.add(mark)
    return marks
