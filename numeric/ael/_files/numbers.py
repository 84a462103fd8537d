"""A column of text to numbers: floats, or the exact decimals."""

import re
from collections.abc import Container
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files.cells import (
    MISSING,
    NUMBER_GAPS,
    OTHER_MARK,
    TRUTH_VALUES,
    UNCOMPUTED,
    Numbers,
    mark_shown_by,
    read_number,
    read_plain,
)
from ael._files.options import quoted
from ael._files.table import Table

_ANSWERS = TRUTH_VALUES | {"y": "1", "n": "0"}  # For a column that is asked for as numbers.
_MARK_NAMES = {".": "point", ",": "comma"}
# Those who write these signs first also write a decimal point.
_POINT_CURRENCY = re.compile(r"[-(]?(?:US)?[$£¥₹]")
# The point of 1.234 is suspect beside 980, and that of 1.250 beside any whole number.
_HUNDREDS, _WHOLE = (re.compile(rf"(?m)^[^\d.\n]*[1-9]\d{{{n}}}[^\d.\n]*$") for n in ("2", "0,2"))
_PADDED = re.compile(r"\.\d\d0")


def read_numbers(table: Table, index: int, exact: bool) -> NDArray[Any]:
    """Floats, or Decimals if `exact`, with NaN for a gap. An error names the first bad cell."""
    if not exact and (values := table.parsed_values(index)) is not None:
        return values
    cells = table.options.without_gaps(table.columns[index].text(), NUMBER_GAPS)
    if is_logical(cells, _ANSWERS):
        table.notes.append(f"column {quoted(table.names[index])}: true or yes is 1, and else 0")
        cells = [cell and _ANSWERS[cell.lower()] for cell in cells]
    mark = _decimal_mark(table, index, cells)
    values, decimals = read_plain(cells, mark) or _read_formatted(table, index, cells, mark)
    for row in np.flatnonzero(np.isinf(values) | (values == 0)).tolist():
        if decimals[row].lower().partition("e")[0].strip("+-0."):
            raise ValueError(
                f"{table.place(row, index)}: {quoted(cells[row])} is beyond the range of "
                "floating-point numbers; rescale the column"
            )
    if exact:
        return np.array([np.nan if d == MISSING else Decimal(d) for d in decimals], object)
    return values


def is_logical(cells: list[str], answers: Container[str] = TRUTH_VALUES) -> bool:
    return any(cells) and all(cell.lower() in answers for cell in cells if cell)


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
    dressed = (row for row, cell in enumerate(cells) if cell and not read_plain([cell], mark))
    # The longest cell has the most to misread.
    if (row := max(islice(dressed, 100), key=lambda i: len(cells[i]), default=None)) is not None:
        table.notes.append(
            f"column {quoted(table.names[index])}: cells such as {quoted(cells[row])} are read "
            f"as {decimals[row]}"
        )
    return Numbers.of(decimals)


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
    if mark := table.options.decimal or mark_shown_by(cells):
        return mark
    marked = (i for i, cell in enumerate(cells) if "." in cell or "," in cell or not cell.isascii())
    doubtful = (i for i in marked if read_number(cells[i], ".") != read_number(cells[i], ","))
    if (row := next(doubtful, None)) is None:
        return "."
    cell, marks, text = cells[row], table.marks, "\n".join(cells)
    if marks == {","}:
        return ","
    if "," in cell and (marks == {"."} or _POINT_CURRENCY.match(cell)):
        return "."
    usual = marks == {"."} or not (marks or table.delimiter == ";" or "," in text)
    if usual and not (_HUNDREDS.search(text) or (_WHOLE.search(text) and _PADDED.search(text))):
        if not marks and table.delimiter != ",":
            said = f"column {quoted(table.names[index])}: the point in {quoted(cell)} is decimal"
            table.notes.append(f"{said}; if it marks thousands, give --decimal ,")
        return "."
    readings = (f"{n.decimal} (--decimal {m})" for m in OTHER_MARK if (n := read_number(cell, m)))
    choices = " or ".join(readings)
    raise ValueError(f"{table.place(row, index)}: {quoted(cell)} may mean {choices}; say which")
