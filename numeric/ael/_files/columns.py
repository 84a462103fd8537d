"""Choosing columns, and taking their values with every gap accounted for."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files.cells import LABEL_GAPS, NUMBER_GAPS, UNCOMPUTED, are_months, is_number, letters_of
from ael._files.numbers import is_logical, read_numbers
from ael._files.options import listed, printable, quoted, rows_named
from ael._files.table import Table

_INDEX_NAME = re.compile(r"unnamed: \d+|\.\.\.1|#|(.*[ ._])?id|index|row ?(names?)?|obs|nr?o?\.?")


def kind_of(table: Table, index: int) -> str:
    """One of "numbers", "row numbers", "true or false", "categories", "text" and "empty".

    A column with a few words among its numbers is numbers, so that the words get reported.
    """
    column = table.columns[index]
    if len(column.parsed) and not np.isnan(column.parsed).all():
        is_months = column.mark and are_months(column.cells.tolist())
        return "text" if is_months else "row numbers" if _counts_rows(table, index) else "numbers"
    for cells in (column.cells[:: max(1, len(column.cells) // 1000)], column.cells):
        if sample := list(filter(None, table.options.without_gaps(cells.tolist(), NUMBER_GAPS))):
            break
    else:
        return "empty"
    if is_logical(sample):
        return "true or false"
    repeats = 2 * len(set(sample)) <= len(sample)
    numbers = [cell for cell in sample if is_number(cell) or cell == UNCOMPUTED]
    # Labels such as 1st, 2nd or 4A, 7C; or, where they repeat, 10mg, 20mg, placebo.
    letters = set(map(letters_of, numbers))
    are_codes = len(letters) > 1 and not re.search("[ .,]", "".join(numbers))
    are_labels = "" not in letters and (are_codes or (repeats and len(numbers) < len(sample)))
    if 3 * len(numbers) < len(sample) or are_labels or are_months(sample) or column.is_categorical:
        return "categories" if repeats else "text"
    return "row numbers" if _counts_rows(table, index) else "numbers"


def _counts_rows(table: Table, index: int) -> bool:
    heading, column = table.headings[index].lower(), table.columns[index]
    looks_so = _INDEX_NAME.fullmatch(heading) if heading else index == 0 and any(table.headings)
    if not looks_so or len(table.names) == 1 or (column.parsed % 1).any():
        return False
    cells = column.cells.tolist()
    distinct = len(set(cells)) == len(cells) and np.diff(np.sort(column.parsed)).all()
    is_count = heading == "n" and cells != sorted(cells, key=lambda cell: (len(cell), cell))
    return bool(distinct) and all(map(str.isdecimal, cells)) and not is_count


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
    as_text: Sequence[bool] = (),
    exact: bool,
    omit_missing: bool,
) -> list[NDArray[Any]]:
    """The columns' values, with NaN for a gap: floats, or Decimals if `exact`.

    Those marked in `as_text` are labels. Gaps are an error unless `omit_missing`.
    """
    columns = []
    for index, is_text in zip_longest(indices, as_text):
        if is_text:
            # Naming the gaps is the way to keep a category called NA.
            usual = set() if table.options.missing else LABEL_GAPS
            cells = table.options.without_gaps(table.columns[index].text(), usual)
            cleaned = {cell: printable(cell) or np.nan for cell in set(cells)}
            columns.append(np.array([cleaned[cell] for cell in cells], dtype=object))
        else:
            columns.append(read_numbers(table, index, exact))
    _account_for(table, indices, np.array([column != column for column in columns]), omit_missing)
    return columns


def _account_for(
    table: Table, indices: Sequence[int], gaps: NDArray[np.bool_], omit_missing: bool
) -> None:
    rows = np.flatnonzero(gaps.any(axis=0))
    if not len(rows):
        return
    if (empty := gaps.all(axis=1)).any():
        name = table.names[indices[int(empty.argmax())]]
        raise ValueError(f"column {quoted(name)} has no values")
    if not omit_missing:
        index = indices[int(gaps[:, rows[0]].argmax())]
        cell = table.columns[index].text()[rows[0]]
        raise ValueError(
            f"{table.place(rows[0], index)}: the value is missing "
            f"({quoted(cell) if cell else 'empty'}); give --omit-missing to leave out "
            + ("this row" if len(rows) == 1 else f"the {len(rows)} rows with missing values")
        )
    where = rows_named(table.row_numbers[rows].tolist())
    table.notes.append(f"left out {where}, with missing values")
