"""The body of a long text file, by pandas' parser. What that cannot vouch for goes row by row."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files.body import gather
from ael._files.cells import NUMBER_GAPS, mark_shown_by, read_plain
from ael._files.delimited import ALIGNED, ONE_COLUMN, WHITESPACE, split_rows
from ael._files.options import rows_named
from ael._files.table import SAMPLE_COLUMNS, SAMPLE_ROWS, TEXT, Column, Table

# A smaller file is read row by row before pandas could be imported.
_LEAST_BYTES = 1 << 21
_PIECE_BYTES = 1 << 18  # Small enough to stay in the processor's cache.
# No text has a NUL left in it, so that keeps a line whole.
_SEPARATORS = {WHITESPACE: r"\s+", ONE_COLUMN: "\x00"}
_SPELLINGS = (str, str.upper, str.title)
_COMMENT = re.compile(rb'\n[ \t"]*#[\s,;|"]')


def read_bulk(text: bytes, above: int, sample: list[list[str]], table: Table) -> Table | None:
    """`table` with the lines of `text` below line `above`, of which `sample` has the first.

    The last lines, where footnotes and totals stand, are gathered as those of any file.
    """
    options, delimiter, width = table.options, table.delimiter, len(table.headings)
    if len(text) < _LEAST_BYTES or delimiter is None or delimiter == ALIGNED:
        return None
    start, end = 0, len(text)
    for _ in range(above):
        start = text.find(b"\n", start) + 1
    for _ in range(SAMPLE_ROWS):
        end = text.rfind(b"\n", start, max(end - 1, 0)) + 1
    if end <= start or (b"#" in text and _COMMENT.search(text, max(start - 1, 0), end)):
        return None
    body, fields = memoryview(text)[start:end], max([width, *map(len, sample)])
    parse = partial(_parse, body, delimiter, fields)
    numeric, mark = _plain_columns(sample, table)
    gaps = {form(gap) for gap in NUMBER_GAPS | {*options.missing} for form in _SPELLINGS} | {"NaN"}
    as_text = {j: _text_type(sample, j) for j in range(fields) if j not in numeric}
    try:
        frame = parse(decimal=mark, dtype=as_text, na_values=dict.fromkeys(numeric, gaps))
    except ValueError:
        return None
    texts = {j: _stripped(frame[j]) for j in as_text}
    spans_lines = b'"' in text and len(frame) != text.count(b"\n", start, end)
    if spans_lines or any(any(texts[j]) for j in range(width, fields)):
        return None

    numbers = np.arange(above + 1, above + 1 + len(frame))
    kept = options.keeps(numbers)
    ends_empty = (
        texts[width - 1] == "" if width - 1 in texts else frame[width - 1].isna().to_numpy()
    )
    blank = _blank_lines(body, np.flatnonzero(kept & ends_empty), delimiter, width)
    if blank is None:
        return None
    kept[blank] = False
    notes = [f"left out the empty {rows_named(numbers[blank].tolist())}"] if blank else []
    lines = split_rows(map(bytes.decode, io.BytesIO(text[end:])), delimiter, int(numbers[-1]) + 1)
    tail = gather((row for row in lines if options.keeps(row.number)), replace(table, notes=notes))
    if 4 * len(tail.row_numbers) < SAMPLE_ROWS:
        return None  # Too few to judge the columns by.
    rows = slice(None) if kept.all() else kept

    def text_of(j: int) -> NDArray[Any]:
        return (texts[j] if j in texts else _stripped(parse(usecols=[j], dtype=object)[j]))[rows]

    def column(j: int, last: NDArray[Any]) -> Column:
        if frame[j].dtype.kind not in "iuf":
            return Column(np.concatenate([text_of(j), last]))
        parsed, is_whole = frame[j].to_numpy(float)[rows], frame[j].dtype.kind != "f"
        return Column(last, parsed, lambda: text_of(j).tolist(), None if is_whole else mark)

    table.notes.extend(notes)
    columns = [column(j, last.cells) for j, last in enumerate(tail.columns)]
    return replace(table, columns=columns, row_numbers=np.append(numbers[rows], tail.row_numbers))


def _plain_columns(sample: list[list[str]], table: Table) -> tuple[set[int], str]:
    """The columns that begin with bare numbers, and the decimal mark to try."""
    plain = {}
    for j in range(len(table.headings)):
        cells = table.options.without_gaps([row[j] for row in sample if row[j:]], NUMBER_GAPS)
        if any(cells) and read_plain(cells, ".,"):
            plain[j] = cells
    return set(plain), table.options.decimal or mark_shown_by(chain(*plain.values())) or "."


class _Stream:
    """A part of the text as a file, without the copy that BytesIO would make."""

    def __init__(self, view: memoryview) -> None:
        self.rest = view

    def read(self, size: int) -> bytes:
        piece, self.rest = self.rest[:size], self.rest[size:]
        return bytes(piece)

    def __iter__(self) -> Iterator[bytes]:
        return iter(io.BytesIO(self.rest))


def _parse(body: memoryview, delimiter: str, fields: int, **settings: Any) -> Any:
    import pandas as pd

    if int(pd.__version__.split(".")[0]) < 4:  # The default of early releases loses last digits.
        settings["float_precision"] = "round_trip"
    with warnings.catch_warnings(action="ignore"):  # Of mixed types, which are read again as text.
        return pd.read_csv(
            _Stream(body),
            sep=_SEPARATORS.get(delimiter, delimiter),
            names=range(fields),
            index_col=False,
            engine="c",
            low_memory=fields < SAMPLE_COLUMNS,  # Each piece has a cost for each column.
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            **settings,
        )


def _text_type(sample: list[list[str]], j: int) -> Any:
    """Labels that repeat are quicker to read as categories, and those that do not, slower."""
    return "category" if 2 * len({row[j] for row in sample if row[j:]}) < len(sample) else object


def _stripped(series: Any) -> NDArray[Any]:
    if series.dtype == "category":  # The code of an absent cell is -1.
        return np.append(_stripped(series.cat.categories), "")[series.cat.codes.to_numpy()]
    return np.strings.strip(series.to_numpy(object, na_value="").astype(TEXT))


def _blank_lines(body: memoryview, lines: Any, delimiter: str, width: int) -> list[int] | None:
    """Which of these lines are blank; None if another lacks cells. pandas fills both in."""
    if not len(lines):
        return []
    codes, step = np.frombuffer(body, np.uint8), _PIECE_BYTES
    places = range(0, len(codes), step)
    ends = np.concatenate([k + np.flatnonzero(codes[k : k + step] == ord("\n")) for k in places])
    spans = zip(np.append(0, ends + 1)[lines].tolist(), ends[lines].tolist(), strict=True)
    rows = split_rows((str(body[start:end], "utf-8") for start, end in spans), delimiter)
    blank = []
    for line, (_, cells) in zip(lines.tolist(), rows, strict=True):
        if not any(cells) and not width == len(cells) == 1:
            blank.append(line)
        elif len(cells) < width:
            return None
    return blank
