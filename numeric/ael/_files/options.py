"""What a user may say about a file, and how we speak of its rows and cells."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_CONTROLS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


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


class Row(NamedTuple):
    """`number` is the line of a text file or the row of a sheet, counted from 1."""

    number: int
    cells: list[str]


def printable(text: str) -> str:
    """`text` on one line, without anything that a terminal would act on."""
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
