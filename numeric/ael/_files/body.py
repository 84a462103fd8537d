"""The rows under the header, gathered one by one into compact columns of text."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files.cells import is_number, is_text
from ael._files.delimited import ALIGNED, WHITESPACE
from ael._files.options import Row, quoted, rows_named
from ael._files.table import TEXT, Column, Table

_CHUNK_ROWS = 500
_COMMENT = re.compile(r"#(\s|$)")


def gather(rows: Iterable[Row], table: Table) -> Table:
    """`table` with these rows, less the blank ones, comments and footnotes."""
    width, delimiter, notes = len(table.headings), table.delimiter, table.notes
    blocks: list[NDArray[Any]] = [np.empty((0, width), TEXT)]
    numbers: list[int] = []
    blank: list[int] = []
    comments: list[int] = []
    odd: list[Row] = []
    rows = iter(rows)
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        kept = []
        for row in chunk:
            number, cells = row
            if not any(cells) and not (width == len(cells) == 1 and delimiter):
                blank.append(number)
                continue
            if cells[0][:1] == "#" and _is_comment(cells, width):
                comments.append(number)
                continue
            if len(cells) != width:
                if any(cells[width:]) or (delimiter and len(cells) < width):
                    odd.append(row)
                cells = cells[:width] + [""] * (width - len(cells))
            kept.append(cells)
            numbers.append(number)
        blocks.append(np.array(kept, TEXT).reshape(-1, width))
    grid = np.concatenate(blocks)

    end = _footnotes_start(grid, numbers, set(blank), {row.number for row in odd})
    if end < len(numbers):
        text = quoted(" ".join(grid[end].tolist()))
        notes.append(f"left out {rows_named(numbers[end:])}, below the table ({text})")
    last = numbers[end - 1] if end else 0
    _check_widths([row for row in odd if row.number <= last], width, delimiter, notes)
    if comments:
        notes.append(f"left out the comments in {rows_named(comments)}")
    if inner := [number for number in blank if end and numbers[0] < number < last]:
        notes.append(f"left out the empty {rows_named(inner)}")
    columns = list(map(Column, grid[:end].T))
    return replace(table, columns=columns, row_numbers=np.array(numbers[:end], np.int64))


def _is_comment(cells: list[str], width: int) -> bool:
    is_row = len(cells) == width and cells[0] != "#" and any(map(is_number, cells))
    return bool(_COMMENT.match(cells[0])) and not is_row


def _footnotes_start(grid: NDArray[Any], numbers: list[int], blank: set[int], odd: set[int]) -> int:
    """Closing remarks have no numbers, and stand apart or do not fill the columns."""
    start = end = len(numbers)
    while start > max(1, len(numbers) - 30):
        start -= 1
        cells = grid[start].tolist()
        if not is_text(cells[0]) or any(map(is_number, cells)):
            break
        stands_apart = numbers[start] - 1 in blank and (len(cells) > 1 or " " in cells[0])
        alone = len(cells) > 1 and not any(cells[1:]) and is_number(grid[0, 0])
        if stands_apart or alone or (numbers[start] in odd and re.search("[ :]", cells[0])):
            end = start
    return end


def _check_widths(odd: list[Row], width: int, delimiter: str | None, notes: list[str]) -> None:
    for number, cells in odd:
        if len(cells) < width and delimiter not in (WHITESPACE, ALIGNED):
            continue
        if delimiter is None:
            cause = f"{quoted(next(filter(None, cells[width:])))} stands beside the table"
        elif delimiter == ALIGNED:
            cause = "write NA for a missing value, and part cells by two spaces or more"
        elif delimiter == WHITESPACE:
            cause = "write NA for a missing value, and put quotes round text with spaces"
        else:
            cause = f"put quotes round a cell that contains {delimiter!r}, or give --delimiter"
        raise ValueError(
            f"row {number} has {len(cells)} cell{'s' * (len(cells) > 1)}, but the table has "
            f"{width} column{'s' * (width > 1)}; {cause} (--skip-rows {number} leaves the row out)"
        )
    if odd:
        where = rows_named([row.number for row in odd])
        notes.append(f"fewer than {width} cells in {where}; the last columns are read as empty")
