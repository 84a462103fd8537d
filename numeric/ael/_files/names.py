"""Finding a column by what the user typed."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from ael._files.options import listed, printable, quoted


def matching_columns(typed: str, names: Sequence[str]) -> list[int]:
    """The columns that match most strictly: as typed, in any case, or by letters and digits."""
    typed = printable(typed)
    for form in (str, str.casefold, _letters_and_digits, _without_unit):
        wanted = _letters_and_digits(typed) if form is _without_unit else form(typed)
        if wanted and (found := [j for j, name in enumerate(names) if form(name) == wanted]):
            return found
    return []


def find_column(typed: str, names: Sequence[str]) -> int:
    """The place of the column with this name or, failing that, this number from 1."""
    found = matching_columns(typed, names)
    if len(found) > 1:
        raise ValueError(
            f"{quoted(typed)} matches {listed(f'column {j + 1} ({quoted(names[j])})' for j in found)}"
            "; give the exact name or the number"
        )
    if found:
        return found[0]
    if place := re.fullmatch(r"(?:column[ _]?)?([0-9]{1,6})", typed.strip()):
        if 1 <= int(place[1]) <= len(names):
            return int(place[1]) - 1
    by_letters = {_letters_and_digits(name): name for name in names}
    close = difflib.get_close_matches(_letters_and_digits(typed), by_letters, 1)
    hint = f" (did you mean {quoted(by_letters[close[0]])}?)" if close else ""
    raise ValueError(
        f"there is no column {quoted(typed)}{hint}; there are {listed(map(quoted, names), 20)}"
    )


def _letters_and_digits(name: str) -> str:
    """Without case, punctuation or Latin accents; other scripts' marks tell words apart."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(
        letter
        for letter in letters
        if unicodedata.category(letter)[0] in "LMN" and not "\u0300" <= letter <= "\u036f"
    )


def _without_unit(name: str) -> str:
    return _letters_and_digits(re.sub(r"[(\[（].*", "", name))
