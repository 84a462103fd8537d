"""An .xlsx workbook to rows."""

import io
import warnings
from decimal import Decimal
from typing import Any

from ael._files.cells import is_number
from ael._files.options import Row, listed, quoted

SIGNATURE = b"PK\x03\x04"
UNCOMPUTED = "a formula with no saved value"


def read_workbook(data: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of the sheet asked for, or of the only one that holds a table of numbers."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            "reading a workbook needs openpyxl; run pip install openpyxl, or save it as CSV"
        ) from None
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it skips, which hold no data.
        warnings.simplefilter("ignore")
        try:
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            titles = [page.title for page in values.worksheets]
            samples = {title: _rows(values[title], 200) for title in titles}
        except Exception as error:  # A damaged archive fails in too many ways to list.
            raise _unreadable(error) from None
        title = _named(titles, sheet) if sheet else _only_table(samples, notes)
        try:
            return _with_uncomputed(_rows(values[title]), formulas[title])
        except Exception as error:
            raise _unreadable(error) from None


def _unreadable(error: Exception) -> ValueError:
    return ValueError(f"this is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV")


def _rows(page: Any, limit: int | None = None) -> list[Row]:
    # Some programs record the wrong size for a sheet, which would cut rows off.
    page.reset_dimensions()
    return [
        Row(number, [_cell_text(value) for value in values])
        for number, values in enumerate(page.iter_rows(max_row=limit, values_only=True), 1)
    ]


def _with_uncomputed(rows: list[Row], formulas: Any) -> list[Row]:
    """A formula that no spreadsheet has evaluated must not pass for an empty cell."""
    if not any("" in row.cells for row in rows):
        return rows
    formulas.reset_dimensions()
    values = formulas.iter_rows(values_only=True)
    for row, written in zip(rows, values, strict=True):
        for index, value in enumerate(written):
            # A formula that can give "" has probably done so.
            if not row.cells[index] and str(value).startswith("=") and '""' not in value:
                row.cells[index] = UNCOMPUTED
    return rows


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        # With no decimal mark in it, a true number is safe from any reading of the text cells.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        if isinstance(exponent, int):
            return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if value is None else str(value).strip()


def _named(titles: list[str], sheet: str) -> str:
    for title in titles:
        if title.strip().casefold() == sheet.strip().casefold():
            return title
    if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise ValueError(f"there is no sheet {quoted(sheet)}; there are {listed(map(quoted, titles))}")


def _only_table(samples: dict[str, list[Row]], notes: list[str]) -> str:
    counts = {
        title: sum(any(map(is_number, row.cells)) for row in rows)
        for title, rows in samples.items()
    }
    tables = [title for title, count in counts.items() if count >= 2]
    if len(tables) > 1:
        raise ValueError(
            f"the sheets {listed(map(quoted, tables))} all hold numbers; choose one with --sheet"
        )
    title = max(counts, key=counts.__getitem__)
    if others := [other for other in samples if other != title and samples[other]]:
        notes.append(f"read the sheet {quoted(title)}, and not {listed(map(quoted, others))}")
    return title
