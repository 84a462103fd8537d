"""The body of a long text file, by pandas' parser. What that cannot vouch for goes row by row."""

import io
import re
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._files.body import gather
from ael._files.cells import NUMBER_GAPS, mark_shown_by, read_plain
from ael._files.delimited import ALIGNED, ONE_COLUMN, WHITESPACE, split_rows
from ael._files.options import rows_named
from ael._files.table import SAMPLE_ROWS, TEXT, Column, Table

# A smaller file is read row by row before pandas could be imported.
_LEAST_BYTES = 1 << 21
# No text has a NUL left in it, so that keeps a line whole.
_SEPARATORS = {WHITESPACE: r"\s+", ONE_COLUMN: "\x00"}


def read_bulk(text: bytes, above: int, sample: list[list[str]], table: Table) -> Table | None:
    """`table` with the lines of `text` below line `above`, of which `sample` has the first.

    The last lines, where footnotes and totals stand, are gathered as those of any file.
    """
    options, delimiter, width = table.options, table.delimiter, len(table.headings)
    if len(text) < _LEAST_BYTES or delimiter in (None, ALIGNED):
        return None
    start, end = 0, len(text)
    for _ in range(above):
        start = text.find(b"\n", start) + 1
    for _ in range(SAMPLE_ROWS):
        end = text.rfind(b"\n", start, max(end - 1, 0)) + 1
    body = text[start:end]
    if not body or (b"#" in body and re.search(rb"(?m)^[ \t\"]*#(?:\s|\W*$|[,;|])", body)):
        return None

    columns = [[cells[j] for cells in sample if j < len(cells)] for j in range(width)]
    columns = [options.without_gaps(cells, NUMBER_GAPS) for cells in columns]
    numeric = [j for j, cells in enumerate(columns) if any(cells) and read_plain(cells, ".,")]
    mark = options.decimal or mark_shown_by(cell for j in numeric for cell in columns[j]) or "."
    markers = NUMBER_GAPS | set(options.missing)
    gaps = {form(gap) for gap in markers for form in (str, str.upper, str.title)} | {"NaN"}
    fields = max(width, *map(len, sample))
    parse = partial(_parse, body, delimiter, fields)
    try:
        frame = parse(
            decimal=mark,
            dtype={j: object for j in range(fields) if j not in numeric},
            na_values=dict.fromkeys(numeric, gaps),
        )
    except ValueError:
        return None
    texts = {j: _stripped(frame[j]) for j in range(fields) if j not in numeric}
    if len(frame) != body.count(b"\n") or any(any(texts[j]) for j in range(width, fields)):
        return None  # A cell of several lines, or one beside the table.

    numbers = np.arange(above + 1, above + 1 + len(frame))
    kept, notes = options.keeps(numbers), []
    last_is_empty = texts[width - 1] == "" if width - 1 in texts else frame[width - 1].isna()
    if len(doubtful := np.flatnonzero(kept & np.asarray(last_is_empty))):
        blank, short = _blank_and_short(body, doubtful, delimiter, width)
        if short:
            return None
        kept[blank] = False
        notes += [f"left out the empty {rows_named(numbers[blank].tolist())}"] * bool(blank)

    lines = split_rows(map(bytes.decode, io.BytesIO(text[end:])), delimiter, numbers[-1].item() + 1)
    tail = gather((row for row in lines if options.keeps(row.number)), replace(table, notes=notes))
    if 4 * len(tail.row_numbers) < SAMPLE_ROWS:
        return None
    rows = slice(None) if kept.all() else kept

    def text_of(j: int) -> NDArray[Any]:
        return (texts[j] if j in texts else _stripped(parse(usecols=[j], dtype=object)[j]))[rows]

    def column(j: int, last: NDArray[Any]) -> Column:
        values = frame[j].to_numpy()
        if values.dtype.kind not in "iuf":
            return Column(np.concatenate([text_of(j), last]))
        parsed, is_whole = values[rows].astype(float, copy=False), values.dtype.kind != "f"
        return Column(last, parsed, lambda: text_of(j).tolist(), None if is_whole else mark)

    table.notes.extend(notes)
    return replace(
        table,
        columns=[column(j, last.cells) for j, last in enumerate(tail.columns)],
        row_numbers=np.concatenate([numbers[rows], tail.row_numbers]),
    )


def _parse(body: bytes, delimiter: str, fields: int, **settings: Any) -> Any:
    import pandas as pd

    if int(pd.__version__.split(".")[0]) < 4:  # The default of early releases loses last digits.
        settings["float_precision"] = "round_trip"
    with warnings.catch_warnings(action="ignore"):  # Of mixed types, which are read again as text.
        return pd.read_csv(
            io.BytesIO(body),
            sep=_SEPARATORS.get(delimiter, delimiter),
            names=range(fields),
            index_col=False,
            engine="c",
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            **settings,
        )


def _stripped(series: Any) -> NDArray[Any]:
    return np.strings.strip(series.to_numpy(object, na_value="").astype(TEXT))


def _blank_and_short(
    body: bytes, lines: NDArray[np.intp], delimiter: str, width: int
) -> tuple[list[int], bool]:
    """Which of these lines are blank, and whether any other lacks cells: pandas fills both in."""
    ends = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n"))
    starts = np.append(0, ends + 1)
    spans = zip(starts[lines].tolist(), ends[lines].tolist(), strict=True)
    blank = []
    rows = split_rows((body[start:end].decode() for start, end in spans), delimiter)
    for line, (_, cells) in zip(lines.tolist(), rows, strict=True):
        if not any(cells) and not width == len(cells) == 1:
            blank.append(line)
        elif len(cells) < width:
            return blank, True
    return blank, False
