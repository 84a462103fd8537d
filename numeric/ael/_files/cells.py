"""What one cell says: a number, a gap or text."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#nv"}
# "None" or "-" may well be a category, so among labels only these mean a gap.
LABEL_GAPS = {"", "na", "n/a", "nan", "<na>", "null", *SPREADSHEET_ERRORS}
NUMBER_GAPS = {*LABEL_GAPS, "-nan", "n.a.", "none", "missing", ".", "..", "-", "--", "–", "—", "?"}
TRUTH_VALUES = {"true": "1", "false": "0", "yes": "1", "no": "0"}
OTHER_MARK = {".": ",", ",": "."}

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


def is_number(cell: str) -> bool:
    return bool(read_number(cell, ".") or read_number(cell, ","))


def is_gap(cell: str) -> bool:
    return cell.lower() in NUMBER_GAPS


def is_text(cell: str) -> bool:
    return not (is_gap(cell) or is_number(cell))


def are_names(cells: list[str], below: list[str]) -> bool:
    """Whether numbers such as 10mg, 20mg or 1st, 2nd head the bare numbers `below`."""

    def units(row: list[str]) -> list[bool]:
        numbers = (read_number(cell, ".") or read_number(cell, ",") for cell in row)
        return [number.unit[:1].isalpha() for number in numbers if number]

    return len(units(cells)) > 1 and all(units(cells)) and set(units(below)) == {False}


def mark_shown_by(cell: str) -> str | None:
    """The decimal mark that `cell` proves: "," for 1,5 and "." for 1,234.5, but none for 1,234."""
    if "," not in cell and "." not in cell and cell.isascii():
        return None
    possible = [mark for mark in OTHER_MARK if read_number(cell, mark)]
    return possible[0] if len(possible) == 1 else None
