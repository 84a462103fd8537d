"""A file to a `Table`: named columns of text, each row with its number in the file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files import workbook
from ael._files.body import gather
from ael._files.cells import is_gap, is_number
from ael._files.delimited import split_text
from ael._files.encoding import decode
from ael._files.header import find_header
from ael._files.options import ReadOptions, Row, quoted
from ael._files.totals import rows_before_totals

_HEAD_ROWS = 200


@dataclass(frozen=True)
class Table:
    """`notes` tells the user of everything that was left out or assumed, and grows as we read."""

    names: list[str]
    named: list[bool]
    cells: NDArray[Any]
    row_numbers: NDArray[np.int64]
    delimiter: str | None
    options: ReadOptions
    notes: list[str]

    def column(self, index: int, limit: int | None = None) -> list[str]:
        return self.cells[:limit, index].tolist()

    def place(self, row: int, index: int) -> str:
        return f"row {self.row_numbers[row]}, column {quoted(self.names[index])}"


def read_table(data: bytes, options: ReadOptions) -> Table:
    """The table in the bytes of a file, whose kind is told from its content."""
    notes: list[str] = []
    rows, delimiter = _split(data, options, notes)
    if options.skip_rows:
        rows = (row for row in rows if not any(row.number in span for span in options.skip_rows))
    first_rows = _take_head(rows)
    head = [row for row in first_rows if any(row.cells)]
    if not head:
        raise ValueError("there is nothing to read: it is empty, or every row is skipped")
    if len(head) == 1 and not options.header and _is_list_of_numbers(head[0]):
        notes.append(f"the numbers in row {head[0].number} are read as one column")
        head = first_rows = [Row(head[0].number, [cell]) for cell in head[0].cells]
        names, start = [""], 0
    else:
        names, start = find_header(head, options.header, notes)
    # Counting from the row above keeps a missing first value in a single column.
    above = head[start - 1].number if start else 0
    body = chain((row for row in first_rows if row.number > above), rows)
    cells, numbers = gather(body, len(names), delimiter, notes)
    if not len(cells):
        raise ValueError(f"there are no data below the names in row {above}")
    if not options.keep_totals:
        end = rows_before_totals(cells, numbers, notes)
        cells, numbers = cells[:end], numbers[:end]
    used = [j for j, name in enumerate(names) if name or (cells[:, j] != "").any()]
    if len(used) < len(names):
        cells, names = cells[:, used], [names[j] for j in used]
    shown = [name or f"column{j}" for j, name in enumerate(names, 1)]
    return Table(shown, list(map(bool, names)), cells, numbers, delimiter, options, notes)


def _split(data: bytes, options: ReadOptions, notes: list[str]) -> tuple[Iterator[Row], str | None]:
    if data.startswith(workbook.SIGNATURE):
        rows = workbook.read_workbook(data, options.sheet, notes)
        width = max((j + 1 for _, cells in rows for j, cell in enumerate(cells) if cell), default=0)
        return (Row(number, (cells + [""] * width)[:width]) for number, cells in rows), None
    if options.sheet is not None:
        raise ValueError("--sheet is for .xlsx workbooks, and this is text; leave it out")
    return split_text(decode(data, options.encoding, notes), options, notes)


def _take_head(rows: Iterable[Row]) -> list[Row]:
    """The first rows, read on past any long preamble until they hold enough numbers."""
    head: list[Row] = []
    with_numbers = 0
    for row in islice(rows, 50 * _HEAD_ROWS):
        head.append(row)
        with_numbers += any(map(is_number, row.cells))
        if with_numbers == _HEAD_ROWS:
            break
    return head


def _is_list_of_numbers(row: Row) -> bool:
    numbers = sum(map(is_number, row.cells))
    return numbers > 1 and numbers + sum(map(is_gap, row.cells)) == len(row.cells)
