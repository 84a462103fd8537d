"""Text to rows: finding the delimiter, and splitting by it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from statistics import mode
from typing import NamedTuple

from ael._files.cells import are_names, is_number
from ael._files.options import ReadOptions, Row, quoted

WHITESPACE = " "
# Two or more spaces part the cells, so one may stand inside a cell.
ALIGNED = "  "
ONE_COLUMN = "\n"
# In order of preference: a comma or a space is often there for another reason.
_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE, ONE_COLUMN)
_SAMPLE_LINES = 200
# A last line of our own, which lands inside a cell if a quote is left open.
_END = "\x00"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)

_LIST = re.compile(r"\s*(?:c\(|\[)([-+.,\deE\sNAan]+)[)\]]\s*")


class _Trial(NamedTuple):
    """How well a delimiter explains the first lines."""

    delimiter: str
    rows_with_numbers: int
    header_fits: bool


def split_text(text: str, options: ReadOptions, notes: list[str]) -> tuple[Iterator[Row], str]:
    """The rows of `text`, and their delimiter."""
    delimiter = options.delimiter
    if declared := _DECLARATION.match(text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    if delimiter is None and (pasted := _LIST.fullmatch(text)):
        return _list_items(text[: pasted.start(1)].count("\n"), pasted[1]), ONE_COLUMN
    if delimiter is None:
        delimiter = _find_delimiter(_sample(text, options), options.decimal, notes)
    return _rows(_lines(text), delimiter), delimiter


def _list_items(lines_above: int, text: str) -> Iterator[Row]:
    """A list as Python, NumPy, JSON or R writes it is one column."""
    for number, line in enumerate(text.split("\n"), lines_above + 1):
        yield from (Row(number, [item]) for item in line.replace(",", " ").split())


def _sample(text: str, options: ReadOptions) -> list[str]:
    """The first lines, read on past any long preamble until enough of them have digits."""
    sample, with_digits = [], 0
    for number, line in enumerate(islice(_lines(text), 50 * _SAMPLE_LINES), 1):
        if line.strip() and not any(number in span for span in options.skip_rows):
            sample.append(line)
            with_digits += any(map(str.isdigit, line))
            if with_digits == _SAMPLE_LINES:
                break
    return sample


def _lines(text: str) -> Iterator[str]:
    # StringIO takes four bytes a character, so it gets the text a piece at a time.
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 20)) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """A blank line has no cells; a line of just "" has one, which is empty."""
    if delimiter == ONE_COLUMN:
        for number, line in enumerate(lines, 1):
            cell = line.strip()
            in_quotes = cell.startswith('"') and re.fullmatch(r'"((?:[^"]|"")*)"', cell)
            cells = [in_quotes[1].replace('""', '"').strip()] if in_quotes else [cell] * bool(cell)
            yield Row(number, cells)
        return
    if delimiter == ALIGNED:
        for number, line in enumerate(lines, 1):
            yield Row(number, re.split(r"\s{2,}|\t", line.strip()) if line.strip() else [])
        return
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number:
                _check_line_breaks(cells, number, delimiter)
            if cells != [_END]:
                yield Row(number, list(map(str.strip, cells)))
            number = reader.line_num + 1
    except csv.Error:
        raise _open_quote(number) from None


def _check_line_breaks(cells: list[str], number: int, delimiter: str) -> None:
    for cell in cells:
        inner = [line.split(delimiter) for line in cell.split("\n")[1:-1]]
        swallowed = [row for row in inner if len(row) >= len(cells) and any(map(is_number, row))]
        if _END in cell or swallowed:
            raise _open_quote(number)


def _open_quote(number: int) -> ValueError:
    return ValueError(f'row {number} opens a quote (") that it does not close; remove or close it')


def _find_delimiter(sample: list[str], decimal: str | None, notes: list[str]) -> str:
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
    if chosen.delimiter == "," and whole_lines == chosen.rows_with_numbers:
        if decimal == "," and not chosen.header_fits:
            return ONE_COLUMN
        if decimal is None and not chosen.header_fits:
            notes.append(
                f"read {quoted(sample[-1])} as separate cells; if it is one number, "
                "give --delimiter none"
            )
    if chosen.delimiter == ONE_COLUMN and decimal is None:
        _check_one_column(sample)
    return chosen.delimiter


def _try(sample: list[str], delimiter: str) -> _Trial:
    rows = []
    for line in sample:
        try:
            rows.append(next(_rows([line], delimiter)).cells)
        except ValueError:
            rows.append([])
    fewest = 1 if delimiter == ONE_COLUMN else 2
    data = [
        i for i, cells in enumerate(rows) if len(cells) >= fewest and any(map(is_number, cells))
    ]
    if not data:
        return _Trial(delimiter, 0, False)
    width = mode(len(rows[i]) for i in data)
    first = next(i for i in data if len(rows[i]) == width)
    fits = any(len(cells) >= width and not any(map(is_number, cells)) for cells in rows[:first])
    fits = fits or are_names(rows[first], list(chain(*rows[first + 1 :])))
    return _Trial(delimiter, len(data), fits)


def _is_aligned(sample: list[str]) -> bool:
    """Whether wide gaps give rows of one length, with names such as "New York" kept whole."""
    rows = [row.cells for row in _rows(sample, ALIGNED)]
    wide = [i for i, cells in enumerate(rows) if len(cells) > 1]
    if len(wide) < 2 or len(set(map(len, rows[wide[0] : wide[-1] + 1]))) > 1:
        return False
    # Numbers side by side, or quotes, show that a single space parts cells too.
    for cell in chain(*rows[wide[0] :]):
        words = cell.split()
        if '"' in cell or (len(words) > 1 and all(map(is_number, words))):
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
