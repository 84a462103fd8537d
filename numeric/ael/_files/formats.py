"""Files that are not plain text: archives, workbooks, Parquet and Stata. Libraries read them."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ael._files.cells import UNCOMPUTED, is_number
from ael._files.options import ReadOptions, Row, listed, printable, quoted
from ael._files.table import SAMPLE_ROWS, TEXT, Column, Table, cell_text, check_width

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK\x03\x04",
    ".xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1\x15",
    "Stata": rb"<stata_dta>|[f-s][\x01\x02]\x01",
}
_ZIPPED = {"xl/workbook.bin": ".xlsb", "[Content_Types].xml": ".xlsx", "content.xml": ".ods"}
_STREAMS: dict[str, Any] = {"gzip": gzip, "bzip2": bz2, "xz": lzma}
WORKBOOKS, FRAMES = (".xls", *_ZIPPED.values()), ("Parquet", "Stata")
_NEEDS = {".xlsx": ("openpyxl", "excel"), "Parquet": ("pyarrow", "parquet")}
# A small archive can hold more than any memory.
_MAX_UNPACKED_BYTES = 1 << 31


def _format_of(data: bytes) -> str:
    kind = next((name for name, start in _SIGNATURES.items() if re.match(start, data)), "text")
    if kind != "zip":
        return kind
    with _library_reading("zip or .xlsx"):
        members = zipfile.ZipFile(io.BytesIO(data)).namelist()
    return next((name for member, name in _ZIPPED.items() if member in members), kind)


@contextmanager
def _library_reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and the like, not of data.
            yield
    except ImportError:
        package, extra = _NEEDS.get(kind, ("python-calamine", "excel"))
        remedy = f"run pip install {package}, or save it as CSV"
        raise ValueError(f"reading {kind} needs the '{extra}' extra; {remedy}") from None
    except MemoryError:
        raise
    except Exception as error:  # A damaged file fails in too many ways to list.
        remedy = "save it again, without any password"
        raise ValueError(f"this is not a readable {kind} file ({error}); {remedy}") from None


def _named(titles: list[str], sheet: str, noun: str) -> str:
    for title in titles:
        if title.strip().casefold() == sheet.strip().casefold():
            return title
    if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise ValueError(f"there is no {noun} {quoted(sheet)}; there are {listed(map(quoted, titles))}")


def unpacked(data: bytes, sheet: str | None) -> tuple[bytes, str, str | None]:
    """The file, out of any archive; its format; and the sheet that is asked for."""
    if (kind := _format_of(data)) in (*_STREAMS, "zip"):
        data, sheet = _unpack(data, kind, sheet)
        kind = _format_of(data)
    if kind in (*_STREAMS, "zip") or data[257:262] == b"ustar":
        raise ValueError("this is a tar file, or an archive in an archive; unpack it first")
    if sheet is not None and kind not in WORKBOOKS:
        raise ValueError(f"--sheet is for workbooks and zip files, not for {kind}; leave it out")
    return data, kind, sheet


def _unpack(data: bytes, kind: str, sheet: str | None) -> tuple[bytes, str | None]:
    """An archive's file, and `sheet` unless it has served to choose that file."""
    if kind == "zip":
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [name for name in archive.namelist() if not re.search(r"(^|/)\.|/$", name)]
        if len(names) != 1 and not sheet:
            held = listed(map(repr, names)) or "no file"
            raise ValueError(f"the archive holds {held}; choose one with --sheet")
        if sheet and (len(names) != 1 or sheet == names[0]):
            names, sheet = [_named(names, sheet, "file")], None
    content = io.BytesIO()
    with _library_reading(kind):
        stream = archive.open(names[0]) if kind == "zip" else _STREAMS[kind].open(io.BytesIO(data))
        while content.tell() <= _MAX_UNPACKED_BYTES and content.write(stream.read(1 << 24)):
            pass
    if content.tell() > _MAX_UNPACKED_BYTES:
        raise ValueError("this unpacks to more than 2 GiB; if that is meant, unpack it first")
    return content.getvalue(), sheet


def read_workbook(data: bytes, kind: str, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of the sheet asked for, or of the only one that holds a table of numbers."""
    read = _xlsx_sheets if kind == ".xlsx" else _other_sheets
    with _library_reading(kind):
        samples = read(data, None, SAMPLE_ROWS)
    title = _named(list(samples), sheet, "sheet") if sheet else _only_table(samples, notes)
    with _library_reading(kind):
        rows = read(data, title, None)[title]
    width = max((j + 1 for cells in rows for j, cell in enumerate(cells) if cell), default=0)
    return [Row(number, (cells + [""] * width)[:width]) for number, cells in enumerate(rows, 1)]


def _only_table(samples: dict[str, list[list[str]]], notes: list[str]) -> str:
    counts = {name: sum(any(map(is_number, row)) for row in rows) for name, rows in samples.items()}
    if len(tables := [title for title, count in counts.items() if count >= 2]) > 1:
        raise ValueError(
            f"the sheets {listed(map(quoted, tables))} all hold numbers; choose one with --sheet"
        )
    title = max(counts, key=counts.__getitem__)
    if others := [other for other in samples if other != title and samples[other]]:
        notes.append(f"read the sheet {quoted(title)}, and not {listed(map(quoted, others))}")
    return title


def _xlsx_sheets(data: bytes, only: str | None, limit: int | None) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    def cells(page: Any) -> Any:
        page.reset_dimensions()  # Some programs record the wrong size, which would cut rows off.
        return page.iter_rows(max_row=limit)

    def text(cell: Any) -> str:
        return UNCOMPUTED if cell.value is None and cell.data_type == "n" else cell_text(cell.value)

    values, formulas = (load_workbook(io.BytesIO(data), True, data_only=on) for on in (True, False))
    pages = [page for page in values.worksheets if only in (None, page.title)]
    sheets = {page.title: [list(map(text, row)) for row in cells(page)] for page in pages}
    # A cell without a value is empty, unless it holds a formula that nobody has evaluated.
    for title, rows in sheets.items():
        if any(UNCOMPUTED in row for row in rows):
            for row, written in zip(rows, cells(formulas[title]), strict=True):
                for j, cell in enumerate(written):
                    row[j] = "" if cell.value is None else row[j]
    return sheets


def _other_sheets(data: bytes, only: str | None, limit: int | None) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = map(book.get_sheet_by_name, [only] if only else book.sheet_names)
    return {
        page.name: [list(map(cell_text, row)) for row in page.to_python(False, limit)]
        for page in pages
    }


def read_frame(data: bytes, kind: str, options: ReadOptions, all_wanted: bool) -> Table:
    """A format that stores its names and types leaves no layout to find."""
    import pandas as pd

    with _library_reading(kind):
        frame = (pd.read_stata if kind == "Stata" else pd.read_parquet)(io.BytesIO(data))
    if all_wanted:
        check_width(sum(dtype.kind in "iuf" for dtype in frame.dtypes))
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    kept = np.flatnonzero(options.keeps(np.arange(1, len(frame) + 1)))
    if not len(kept):
        raise ValueError("there is nothing to read: it is empty, or every row is skipped")
    columns = [_stored_column(series.iloc[kept]) for _, series in frame.items()]
    names = [printable(str(name)) for name in frame.columns]
    return Table(names, columns, None, options, [], kept + 1)


def _stored_column(series: Any) -> Column:
    def text(part: Any) -> list[str]:
        return list(map(cell_text, part.astype(object).where(part.notna(), "").tolist()))

    if series.dtype.kind not in "iuf":
        return Column(np.array(text(series), TEXT), is_categorical=series.dtype == "category")
    first, last = series.iloc[:-SAMPLE_ROWS], series.iloc[-SAMPLE_ROWS:]
    parsed = first.to_numpy(float, na_value=np.nan)
    return Column(np.array(text(last), TEXT), parsed, lambda: text(first))
