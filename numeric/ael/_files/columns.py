"""Choosing columns, and taking their values with every gap accounted for."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files.cells import LABEL_GAPS, NUMBER_GAPS, is_number, read_number
from ael._files.numbers import MISSING, is_logical, read_numbers, without_gaps
from ael._files.options import listed, printable, quoted, rows_named
from ael._files.table import Table
from ael._files.workbook import UNCOMPUTED

_INDEX_NAME = re.compile(r"unnamed: \d+|\.\.\.1|#|(.*[ ._])?id|index|row ?(names?)?|obs|nr?o?\.?")


def kind_of(table: Table, index: int) -> str:
    """One of "numbers", "row numbers", "true or false", "categories", "text" and "empty".

    A column with a few words among its numbers is numbers, so that the words get reported.
    """
    step = max(1, len(table.cells) // 1000)
    for cells in (table.cells[::step, index], table.cells[:, index]):
        if sample := list(filter(None, without_gaps(table, cells.tolist(), NUMBER_GAPS))):
            break
    else:
        return "empty"
    if is_logical(sample):
        return "true or false"
    numbers = [cell for cell in sample if is_number(cell) or cell == UNCOMPUTED]
    if 3 * len(numbers) < len(sample) or _are_codes(numbers):
        return "categories" if 2 * len(set(sample)) <= len(sample) else "text"
    return "row numbers" if _counts_rows(table, index) else "numbers"


def _are_codes(cells: list[str]) -> bool:
    """1st, 2nd, 3rd or 4A, 4B, 7C: all with letters, and not the same ones."""
    units = {number.unit for cell in cells if (number := read_number(cell, "."))}
    return len(units) > 1 and "" not in units and not any(re.search("[ .,]", c) for c in cells)


def _counts_rows(table: Table, index: int) -> bool:
    if table.named[index]:
        looks_so = bool(_INDEX_NAME.fullmatch(table.names[index].lower()))
    else:
        looks_so = index == 0 and any(table.named)
    if not looks_so or len(table.names) == 1:
        return False
    cells = table.column(index)
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def columns_of_kinds(table: Table, kinds: Sequence[str], excluded: Sequence[int]) -> list[int]:
    """Every column of these kinds, with a note of the others."""
    found = {j: kind_of(table, j) for j in range(len(table.names)) if j not in excluded}
    others = listed(f"{quoted(table.names[j])} ({k})" for j, k in found.items() if k not in kinds)
    chosen = [j for j, kind in found.items() if kind in kinds]
    if not chosen:
        raise ValueError(f"no column of measurements is left; there are {others or 'no others'}")
    if others:
        table.notes.append(f"left out the column{'s' * (len(found) - len(chosen) > 1)} {others}")
    return chosen


def take_columns(
    table: Table,
    indices: Sequence[int],
    *,
    labels: Sequence[int] = (),
    exact: bool,
    omit_missing: bool,
) -> list[NDArray[Any]]:
    """The columns' values, with NaN for a gap: floats, or Decimals if `exact`.

    Those in `labels` stay text. Gaps are an error unless `omit_missing`.
    """
    columns, gaps = [], []
    for index in indices:
        if index in labels:
            # Naming the gaps is the way to keep a category called NA.
            usual = set() if table.options.missing else LABEL_GAPS
            cells = without_gaps(table, table.column(index), usual)
            cleaned = {cell: printable(cell) or np.nan for cell in set(cells)}
            columns.append(np.array([cleaned[cell] for cell in cells], dtype=object))
            gaps.append(columns[-1] != columns[-1])
            continue
        values, decimals = read_numbers(table, index)
        gaps.append(np.isnan(values))
        if exact:
            values = np.array([np.nan if d == MISSING else Decimal(d) for d in decimals], object)
        columns.append(values)
    _account_for(table, indices, np.column_stack(gaps), omit_missing)
    return columns


def _account_for(
    table: Table, indices: Sequence[int], gaps: NDArray[np.bool_], omit_missing: bool
) -> None:
    rows = np.flatnonzero(gaps.any(axis=1))
    if not len(rows):
        return
    if (empty := gaps.all(axis=0)).any():
        raise ValueError(
            f"column {quoted(table.names[indices[int(empty.argmax())]])} has no values"
        )
    if not omit_missing:
        index = indices[gaps[rows[0]].argmax()]
        cell = table.cells[rows[0], index]
        raise ValueError(
            f"{table.place(rows[0], index)}: the value is missing "
            f"({quoted(cell) if cell else 'empty'}); give --omit-missing to leave out "
            + ("this row" if len(rows) == 1 else f"the {len(rows)} rows with missing values")
        )
    table.notes.append(
        f"left out {rows_named(table.row_numbers[rows].tolist())}, with missing values"
    )
