"""What is read: named columns of cells, each row with its number in the file."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._files.cells import NUMBER_GAPS, are_months, mark_shown_by, read_number, read_plain
from ael._files.options import ReadOptions, quoted
from ael._inputs import MAX_EQUATIONS

TEXT = np.dtypes.StringDType()
# The layout is found from this many rows at each end, and this many columns of numbers.
SAMPLE_ROWS, SAMPLE_COLUMNS = 200, 100
# Columns of numbers that may serve for something else: weights, row numbers, clusters.
_SPARE_COLUMNS = 10


class Column(NamedTuple):
    """A long column's first rows may be `parsed` by a library, and only its last be `cells`.

    `parsed_text` fetches those rows as text, and `mark` is the decimal mark that they rest on.
    """

    cells: NDArray[Any]
    parsed: Floats = np.empty(0)
    parsed_text: Callable[[], list[str]] = list
    mark: str | None = None
    is_categorical: bool = False

    def text(self) -> list[str]:
        return self.parsed_text() + self.cells.tolist()

    def cell(self, row: int) -> str:
        place = row - len(self.parsed)
        return self.cells[place] if place >= 0 else cell_text(self.parsed[row].item())

    def rough_values(self, mark: str) -> Floats:
        """The numbers, with NaN for all else."""
        cells = self.cells.tolist()
        if plain := read_plain(cells, mark):
            return np.concatenate([self.parsed, plain.values])
        numbers = (read_number(cell, mark) for cell in cells)
        return np.append(self.parsed, [float(n.decimal) if n else np.nan for n in numbers])

    def has_cells(self) -> bool:
        return bool(len(self.parsed) or (self.cells != "").any())


@dataclass(frozen=True)
class Table:
    """`notes` tells the user of everything that was left out or assumed, and grows as we read.

    A column without a name has the heading "". `delimiter` is None unless the file is text.
    """

    headings: list[str]
    columns: list[Column]
    delimiter: str | None
    options: ReadOptions
    notes: list[str]
    row_numbers: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))

    @cached_property
    def names(self) -> list[str]:
        return [name or f"column{j}" for j, name in enumerate(self.headings, 1)]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks shown by the columns whose first cells are all numbers."""
        marks = set()
        for column in self.columns[:SAMPLE_COLUMNS]:
            sample = self.options.without_gaps(column.cells[:1000].tolist(), NUMBER_GAPS)
            cells = list(filter(None, sample))
            mark = mark_shown_by(cells)
            if mark and all(read_number(cell, mark) for cell in cells) and not are_months(cells):
                marks.add(mark)
        return marks

    def parsed_values(self, index: int) -> Floats | None:
        """A column as a library read it, unless its text must settle a doubt or name a flaw."""
        column, options = self.columns[index], self.options
        if not len(column.parsed):
            return None
        cells = options.without_gaps(column.cells.tolist(), NUMBER_GAPS)
        known = options.decimal or mark_shown_by(cells) or "." * (self.delimiter == ",")
        is_sure = column.mark is None or {column.mark} == (set(known) or self.marks)
        if not is_sure or not (last := read_plain(cells, column.mark or "")):
            return None
        values = np.concatenate([column.parsed, last.values])
        if options.missing_values:
            values[np.isin(values, list(options.missing_values))] = np.nan
        return values if values.any() and not np.isinf(values).any() else None

    def without_last(self, count: int) -> "Table":
        columns = [column._replace(cells=column.cells[:-count]) for column in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[:-count])

    def place(self, row: int, index: int) -> str:
        return f"row {self.row_numbers[row]}, column {quoted(self.names[index])}"


def check_width(count: int) -> None:
    if count > MAX_EQUATIONS + _SPARE_COLUMNS:
        raise ValueError(
            f"there are {count} columns of numbers, and the limit is {MAX_EQUATIONS}; name those "
            "that you need or, if each row is a variable, transpose the table"
        )


def cell_text(value: object) -> str:
    """A stored value. A true number gets no decimal mark, so that no reading can change it."""
    if not isinstance(value, float | Decimal) or not math.isfinite(value):
        return "" if value is None else str(value).strip()
    if value == int(value) and abs(int(value)) < 10**15:
        return str(int(value))
    sign, digits, exponent = Decimal(str(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
