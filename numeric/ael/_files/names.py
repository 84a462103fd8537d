"""Finding a column by what the user typed."""

import csv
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


def split_list(text: str, names: Sequence[str]) -> list[str]:
    """The items of "A,B" or "A=1,B=2". A name with a comma in it stands alone, or in quotes."""
    for name in (text, text.rpartition("=")[0]):
        if "," in name and any("," in names[j] for j in matching_columns(name, names)):
            return [text]
    return next(csv.reader([printable(text)], skipinitialspace=True)) or [""]


def find_columns(texts: Sequence[str], names: Sequence[str], noun: str = "column") -> list[int]:
    """The places of the columns in lists such as "A,B"."""
    found = [find_column(item, names, noun) for text in texts for item in split_list(text, names)]
    if twice := [index for index in found if found.count(index) > 1]:
        raise ValueError(f"the {noun} {quoted(names[twice[0]])} is named twice; name it once")
    return found


def find_column(typed: str, names: Sequence[str], noun: str = "column") -> int:
    """The place of the column with this name or, failing that, this number from 1."""
    found = matching_columns(typed, names)
    if len(found) > 1:
        matches = listed(f"{noun} {j + 1} ({quoted(names[j])})" for j in found)
        raise ValueError(f"{quoted(typed)} matches {matches}; give the exact name or the number")
    if found:
        return found[0]
    place = re.fullmatch(r"(?:column[ _]?)?([0-9]{1,6})", typed.strip())
    if place and 1 <= int(place[1]) <= len(names):
        return int(place[1]) - 1
    if names[0] == "column1" and names[-1] == f"column{len(names)}":
        raise ValueError(
            f"there is no column {quoted(typed)}, as the columns have no names; give its number "
            f"from 1 to {len(names)}, or --header if the first row holds names"
        )
    by_letters = {_letters_and_digits(name): name for name in names}
    close = difflib.get_close_matches(_letters_and_digits(typed), by_letters, 1)
    hint = f" (did you mean {quoted(by_letters[close[0]])}?)" if close else ""
    raise ValueError(
        f"there is no {noun} {quoted(typed)}{hint}; there are {listed(map(quoted, names), 20)}"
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
