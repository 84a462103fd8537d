"""What one cell says: a number, a gap or text."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats

SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#nv"}
# "None" or "-" may well be a category, so among labels only these mean a gap.
LABEL_GAPS = {"", "na", "n/a", "nan", "<na>", "null", *SPREADSHEET_ERRORS}
NUMBER_GAPS = {*LABEL_GAPS, "-nan", "n.a.", "none", "missing", ".", "..", "-", "--", "–", "—", "?"}
TRUTH_VALUES = {"true": "1", "false": "0", "yes": "1", "no": "0"}
OTHER_MARK = {".": ",", ",": "."}
MISSING = "nan"
UNCOMPUTED = "a formula with no saved value"

YEAR = re.compile(r"1[89]\d\d|20\d\d|2100")
_MONTH = re.compile(r"(?:0?[1-9]|1[0-2])\.(?:19|20)\d\d")
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|(?:USD|EUR|GBP|CHF|JPY) )"
_UNIT = r"(?:[^\W\d_]|[%‰°$€£¥₹₩₽₺₪])(?:[^\W\d_]|[/°.]){0,11}[23]?"


def _pattern(mark: str) -> re.Pattern[str]:
    other, mark = re.escape(OTHER_MARK[mark]), re.escape(mark)
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{other} '’])\d{{3}}(?:(?P=by)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}" if other == "," else "(?!)"
    return re.compile(
        rf"(?P<sign>[+-]?)(?:(?P<currency>{_CURRENCY}) ?(?P<inner>-?))?(?={mark}?\d)"
        rf"(?P<whole>\d*|{grouped}|{lakhs})(?:{mark}(?P<fraction>\d*))?"
        rf"(?:[eEdD](?P<exponent>[+-]\d+)|[eE](?P<power>\d+))?(?P<after>-?) ?(?P<unit>{_UNIT})?",
    )


_PATTERNS = {mark: _pattern(mark) for mark in OTHER_MARK}
_DASHES = str.maketrans("−–‐‑", "----", "\u200b\u200e\u200f\ufeff")


class Number(NamedTuple):
    """`decimal` is the exact value as Python writes it; `unit` is what stood beside it."""

    decimal: str
    unit: str


class Numbers(NamedTuple):
    """A gap is NaN in `values` and `MISSING` in `decimals`."""

    values: Floats
    decimals: list[str]

    @classmethod
    def of(cls, decimals: list[str]) -> "Numbers":
        return cls(np.fromiter(map(float, decimals), np.float64, len(decimals)), decimals)


@lru_cache(maxsize=1 << 14)
def read_number(cell: str, mark: str) -> Number | None:
    """The number in `cell` if `mark` is the decimal mark, or None."""
    if not cell.isascii():
        # Normalising would turn 10² into 102, and a footnote mark into a last digit.
        if re.search(r"[\d.,][²³¹⁰-⁹₀-₉¼-¾①-⑳]|^[²³¹⁰-⁹₀-₉¼-¾①-⑳]", cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES).strip()
    bracketed = cell.startswith("(") and cell.endswith(")")
    match = _PATTERNS[mark].fullmatch(cell[1:-1] if bracketed else cell)
    if match is None:
        return None
    sign, currency, inner, whole, _, fraction, exponent, power, after, unit = match.groups("")
    signs = sign + inner + after + "-" * bracketed
    if len(signs) > 1 or unit in ("e", "E"):
        return None
    digits = whole if whole.isdigit() else re.sub(r"\D", "", whole) or "0"
    decimal = signs + digits + (f".{fraction}" if fraction else "")
    if exponent or power:
        decimal += f"e{exponent or power}"
    return Number(decimal, currency.strip() + unit)


def read_plain(cells: list[str], mark: str) -> Numbers | None:
    """The quick way, for a column of nothing but digits, signs, exponents and the mark."""
    with suppress(ValueError):
        if re.fullmatch(f"[0-9eE+{mark}-]*", "".join(cells)):
            return Numbers.of([cell.replace(",", ".") or MISSING for cell in cells])
    return None


def any_number(cell: str) -> Number | None:
    if cell[:1].islower():  # Most words are settled here, which counts in a very wide header.
        return None
    return read_number(cell, ".") or read_number(cell, ",")


def is_number(cell: str) -> bool:
    return any_number(cell) is not None


def is_text(cell: str) -> bool:
    return not (cell.lower() in NUMBER_GAPS or is_number(cell))


def letters_of(cell: str) -> str:
    """What may make a name or a label of a number: the "mg" of 10mg, the "votes" of 2023 votes."""
    number = any_number(cell)
    return number.unit if number and number.unit[:1].isalpha() and cell[0].isdigit() else ""


def are_months(cells: list[str]) -> bool:
    """01.2024 is no number, if all the cells of its column are like it."""
    return bool(cells) and all(_MONTH.fullmatch(cell) for cell in cells)


def mark_shown_by(cells: Iterable[str]) -> str | None:
    """The first decimal mark that a cell proves: "," by 1,5 and "." by 1,234.5; none by 1,234."""
    for cell in cells:
        if "," in cell or "." in cell or not cell.isascii():
            possible = [mark for mark in OTHER_MARK if read_number(cell, mark)]
            if len(possible) == 1:
                return possible[0]
    return None
