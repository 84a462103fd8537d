"""The law that a formula is checked under, and the names that come with it."""

from __future__ import annotations

from typing import Any

from ael_symbolic._laws.law import Law, as_law


class GivenLaw:
    """`columns` are the names of its variables, if each column is one variable."""

    def __init__(self, given: Any) -> None:
        self.law: Law | None = None if given is None else as_law(given)
        self.dimension = self.law.dimension if self.law else None
        self.parameters = {symbol.name: symbol for symbol in (self.law.symbols if self.law else ())}
        variables = given if isinstance(given, list | tuple) else [given]
        names = [getattr(getattr(each, "symbol", None), "name", "") for each in variables]
        named = all(names) and len(set(names)) == self.dimension
        self.columns = tuple(names) if named else ()
