"""Text to rows: finding the delimiter, and splitting by it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from statistics import mode
from typing import NamedTuple

from ael._files.cells import YEAR, is_number, letters_of
from ael._files.options import ReadOptions, Row, quoted
from ael._files.table import SAMPLE_ROWS

WHITESPACE = " "
# Two or more spaces part the cells, so one may stand inside a cell.
ALIGNED = "  "
ONE_COLUMN = "\n"
# In order of preference: a comma or a space is often there for another reason.
_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE, ONE_COLUMN)
# A last line of our own, which lands inside a cell if a quote is left open.
_END = "\x00"
_DECLARATION = re.compile(rb'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_CODE_FENCE = re.compile(rb"^```\w* *$", re.MULTILINE)
_LIST = re.compile(rb"\s*(?:c\(|\[)([-+.,\deE\sNAan]+)[)\]]\s*")


class _Trial(NamedTuple):
    """How well a delimiter explains the first lines."""

    delimiter: str
    rows_with_numbers: int
    header_fits: bool


def with_delimiter(text: bytes, options: ReadOptions, notes: list[str]) -> tuple[bytes, str]:
    """`text` without what is wrapped round its table, and the delimiter."""
    delimiter = options.delimiter
    if declared := _DECLARATION.match(text):
        delimiter, text = delimiter or declared[1].decode(), text[declared.end() :]
    if b"`" in text:
        text = _CODE_FENCE.sub(b"", text)
    if delimiter is None and (pasted := _LIST.fullmatch(text)):
        # A list, as Python, NumPy, JSON or R writes it.
        return b"\n".join(pasted[1].replace(b",", b" ").split()), ONE_COLUMN
    if delimiter is None:
        lines = (Row(number, [line.decode()]) for number, line in enumerate(io.BytesIO(text), 1))
        head = take_head(row for row in lines if options.keeps(row.number))
        sample = [line for _, (line,) in head if line.strip()]
        delimiter = _find_delimiter(sample, options.decimal, notes)
    return text, delimiter


def take_head(rows: Iterable[Row]) -> list[Row]:
    """The first rows, read on past any preamble until enough have digits; few, if they are wide."""
    head, with_digits, size = [], 0, 0
    for row in rows:
        head.append(row)
        line = "".join(row.cells)
        with_digits += bool(re.search(r"\d", line))
        size += len(line) + len(row.cells)
        if with_digits == SAMPLE_ROWS or (size > 1000 * SAMPLE_ROWS and with_digits > 5):
            break
    return head


def split_rows(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """A blank line has no cells; a line of just "" has one, which is empty."""
    if delimiter in (ONE_COLUMN, ALIGNED):
        for number, line in enumerate(map(str.strip, lines), first):
            if delimiter == ALIGNED or not line:
                yield Row(number, re.split(r"\s{2,}|\t", line) if line else [])
            elif in_quotes := re.fullmatch(r'"((?:[^"]|"")*)"', line):
                yield Row(number, [in_quotes[1].replace('""', '"').strip()])
            else:
                yield Row(number, [line])
        return
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            if first + reader.line_num > number + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error
            if cells != [_END]:
                yield Row(number, list(map(str.strip, cells)))
            number = first + reader.line_num
    except csv.Error:
        problem = f'row {number} opens a quote (") that it does not close; remove or close it'
        raise ValueError(problem) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a line inside a cell is shaped like the row round it: numbers in the same places."""
    shape = list(map(is_number, cells))
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:-1])
    alike = ([is_number(cell.strip()) for cell in row] == shape for row in inner)
    return _END in cells[-1] or (any(shape) and any(alike))


def _find_delimiter(sample: list[str], decimal: str | None, notes: list[str]) -> str:
    """The one that gives nearly the most rows with numbers and, if any does, fits a header."""
    sample = [line for line in sample if not line.startswith("#")] or sample
    trials = [_try(sample, delimiter) for delimiter in _CANDIDATES]
    whole_lines = trials[-1].rows_with_numbers
    best = max(trial.rows_with_numbers for trial in trials)
    if best == 0:
        return next((mark for mark in _CANDIDATES[:4] if mark in "".join(sample)), ONE_COLUMN)
    trials = [trial for trial in trials if trial.rows_with_numbers >= max(0.8 * best, whole_lines)]
    chosen = max(trials, key=lambda t: (t.header_fits, t.header_fits or t.rows_with_numbers))
    if chosen.delimiter == WHITESPACE and _is_aligned(sample):
        return ALIGNED
    if chosen == _Trial(",", whole_lines, header_fits=False):
        if decimal == ",":
            return ONE_COLUMN
        if decimal is None:
            said = f"read {quoted(sample[-1])} as separate cells"
            notes.append(f"{said}; if it is one number, give --delimiter none")
    if chosen.delimiter == ONE_COLUMN and decimal is None:
        _check_one_column(sample)
    return chosen.delimiter


def _try(sample: list[str], delimiter: str) -> _Trial:
    rows = []
    for line in sample:
        try:
            rows.append(next(split_rows([line], delimiter)).cells)
        except ValueError:
            rows.append([])
    fewest = 1 if delimiter == ONE_COLUMN else 2
    data = [i for i, row in enumerate(rows) if len(row) >= fewest and any(map(is_number, row))]
    if not data:
        return _Trial(delimiter, 0, False)
    width = mode(len(rows[i]) for i in data)
    first = next(i for i in data if len(rows[i]) == width)
    headers = (row for row in rows[: first + (len(data) > 1)] if len(row) >= width)
    return _Trial(delimiter, len(data), any(all(map(_may_be_name, row)) for row in headers))


def _may_be_name(cell: str) -> bool:
    return bool(letters_of(cell) or YEAR.fullmatch(cell) or not (is_number(cell) or '","' in cell))


def _is_aligned(sample: list[str]) -> bool:
    """Whether wide gaps give rows of one length, with names such as "New York" kept whole."""
    rows = [row.cells for row in split_rows(sample, ALIGNED)]
    wide = [i for i, cells in enumerate(rows) if len(cells) > 1]
    if len(wide) < 2 or len(set(map(len, rows[wide[0] : wide[-1] + 1]))) > 1:
        return False
    # Numbers side by side, or quotes, show that a single space parts cells too.
    cells = chain(*rows[wide[0] :])
    if any('"' in cell or (" " in cell and all(map(is_number, cell.split()))) for cell in cells):
        return False
    return len({len(" ".join(rows[i]).split()) for i in wide}) > 1


def _check_one_column(sample: list[str]) -> None:
    """Under "a,b", the lines "1,5" and "2" are one column, or two with a cell missing."""
    first = next(i for i, line in enumerate(sample) if is_number(line.strip().strip('"')))
    header = sample[first - 1] if first else ""
    split = [line for line in sample[first:] if "," in line and '"' not in line]
    if "," in header and '"' not in header and split:
        raise ValueError(
            f"under {quoted(header)}, {quoted(split[0])} may be one number or separate cells; "
            "give --delimiter none or --delimiter ,"
        )
