"""Users' names as identifiers, and their text as comments, with nothing left that could run."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import sympy as sp

_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


class Names:
    """One scope. Whatever asks first for an identifier gets it."""

    def __init__(self, reserved: Iterable[str], punctuation: str, forbidden: str) -> None:
        self._taken = set(reserved)
        self._odd = re.compile(f"[^A-Za-z0-9{punctuation}]+")
        self._punctuation, self._forbidden = punctuation, re.compile(forbidden)
        self._known: dict[Any, str] = {}

    def __getitem__(self, symbol: Any) -> str:
        # A name means one thing, whatever its symbols assume.
        key = symbol if isinstance(symbol, sp.Dummy) else symbol.name
        if key not in self._known:
            self._known[key] = self.fresh(symbol.name)
        return self._known[key]

    def claim(self, symbols: Iterable[Any]) -> None:
        """Name these first, and first of all those whose names can stay as they are."""
        for symbol in sorted(symbols, key=lambda s: self._legal(s.name) != s.name):
            self[symbol]

    def fresh(self, text: str) -> str:
        name = self._legal(text)
        self._taken.add(name)
        return name

    def _legal(self, text: str) -> str:
        spelt = "".join(map(in_ascii, unicodedata.normalize("NFKD", text)))
        name = self._odd.sub("_", spelt).lstrip(self._punctuation)
        if not name[:1].isalpha() or self._forbidden.match(name):
            name = f"x{name}" if name[:1].isdigit() or not name else f"x_{name}"
        while name in self._taken:
            name += "_"
        return name


def in_ascii(character: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")
        return name.lower() if greek[1] == "SMALL" else name.title()
    return "" if unicodedata.combining(character) else character


def visible(text: str) -> str:
    """One line, with an escape for each character that is not printed or that ends a line."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
