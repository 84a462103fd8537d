"""A file to a `Table`: unpack it, find its layout from the first rows, and read the rest."""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ael._files import formats
from ael._files.body import gather
from ael._files.bulk import read_bulk
from ael._files.cells import is_number, is_text
from ael._files.delimited import WHITESPACE, split_rows, take_head, with_delimiter
from ael._files.encoding import as_utf8
from ael._files.header import find_header
from ael._files.options import ReadOptions, Row
from ael._files.summaries import without_summaries
from ael._files.table import Table, check_width


def read_table(data: bytes, options: ReadOptions, *, all_wanted: bool = False) -> Table:
    """The table in the bytes of a file, whose kind is told from its content.

    If `all_wanted`, a table with too many columns to fit is refused before its body is read.
    """
    notes: list[str] = []
    data, kind, sheet = formats.unpacked(data, options.sheet)
    if kind in formats.FRAMES:
        table = formats.read_frame(data, kind, options, all_wanted)
    elif kind in formats.WORKBOOKS:
        rows = formats.read_workbook(data, kind, sheet, notes)
        table = _from_rows(iter(rows), Table([], [], None, options, notes), all_wanted)
    else:
        text, delimiter = with_delimiter(as_utf8(data, options.encoding, notes), options, notes)
        lines = split_rows(map(bytes.decode, io.BytesIO(text)), delimiter)
        table = _from_rows(lines, Table([], [], delimiter, options, notes), all_wanted, text)
    used = [j for j, column in enumerate(table.columns) if table.headings[j] or column.has_cells()]
    headings, columns = [table.headings[j] for j in used], [table.columns[j] for j in used]
    table = replace(table, headings=headings, columns=columns)
    return table if options.keep_totals else without_summaries(table)


def _from_rows(rows: Iterator[Row], table: Table, all_wanted: bool, text: bytes = b"") -> Table:
    """`table`, filled from `rows` or, where that is quicker, from the `text` that they split."""
    options, notes = table.options, table.notes
    rows = (row for row in rows if options.keeps(row.number))
    first_rows = take_head(rows)
    head = [row for row in first_rows if any(row.cells)]
    if not head:
        raise ValueError("there is nothing to read: it is empty, or every row is skipped")
    if len(head) == 1 and not options.header and _is_list_of_numbers(head[0].cells):
        notes.append(f"the numbers in row {head[0].number} are read as one column")
        column = (Row(head[0].number, [cell]) for cell in head[0].cells)
        return gather(column, replace(table, headings=[""]))
    headings, start = find_header(head, table.delimiter == WHITESPACE, options, notes)
    table = replace(table, headings=headings)
    sample = [row.cells for row in head[start:]]
    if all_wanted and sample:
        check_width(sum(map(is_number, sample[0])))
    # Counting from the row above keeps a missing first value in a single column.
    above = head[start - 1].number if start else 0
    body = chain((row for row in first_rows if row.number > above), rows)
    table = read_bulk(text, above, sample, table) or gather(body, table)
    if not len(table.row_numbers):
        raise ValueError(f"there are no data below the names in row {above}")
    return table


def _is_list_of_numbers(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) > 1 and not any(map(is_text, cells))
