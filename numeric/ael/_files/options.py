"""What a user may say about a file, and how we speak of its rows and cells."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ael._files.cells import mark_shown_by, read_number

_CONTROLS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x1f\x7f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field settles something that is otherwise worked out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: bool | None = None
    skip_rows: tuple[range, ...] = ()
    missing: tuple[str, ...] = ()
    keep_totals: bool = False

    def keeps(self, numbers: Any) -> Any:
        """Whether a row, or each of an array of rows, is not to be skipped."""
        kept = numbers > 0
        for span in self.skip_rows:
            kept &= (numbers < span.start) | (numbers >= span.stop)
        return kept

    @cached_property
    def missing_values(self) -> set[float]:
        """The markers that are numbers match by value: -999 is also -999.0."""
        values = (self._value(marker.strip()) for marker in self.missing)
        return {value for value in values if value is not None}

    def without_gaps(self, cells: list[str], usual: set[str]) -> list[str]:
        """`cells` with "" for each of the `usual` gaps and of the user's own."""
        gaps = usual | {marker.strip().lower() for marker in self.missing}
        if self.missing_values:
            gaps |= {c.lower() for c in set(cells) if self._value(c) in self.missing_values}
        return ["" if cell.lower() in gaps else cell for cell in cells]

    def _value(self, cell: str) -> float | None:
        number = read_number(cell, self.decimal or mark_shown_by([cell]) or ".")
        return float(number.decimal) if number else None


class Row(NamedTuple):
    """`number` is the line of a text file or the row of a sheet, counted from 1."""

    number: int
    cells: list[str]


def printable(text: str) -> str:
    """`text` on one line, without anything that a terminal would act on."""
    # These are letters of some other code page, so they are spelled out to keep labels apart.
    text = re.sub("[\x80-\x9f]", lambda letter: f"\\x{ord(letter[0]):x}", text)
    text = _CONTROLS.sub(" ", text).replace("\ufeff", "").replace("\u200b", "")
    return unicodedata.normalize("NFC", " ".join(text.split()))


def quoted(text: str) -> str:
    text = printable(text)
    return f"'{text if len(text) <= 40 else text[:37] + '...'}'"


def listed(items: Iterable[object], limit: int = 8) -> str:
    shown = [str(item) for item in items]
    if len(shown) > limit:
        return f"{', '.join(shown[:limit])} and {len(shown) - limit} more"
    return ", ".join(shown)


def rows_named(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers, 5)}"
