"""What the tables of terms and of comparisons share: named lines of numbers, with notes."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

from ael import _tables as tables
from ael._errors import ConvergenceError, NotEstimableError, UndefinedError, warn

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    names: tuple[str, ...]
    notes: tuple[str, ...]
    _heading: tuple[str, ...]
    _legend: str

    _COLUMNS: ClassVar[tuple[str, ...]]  # the attributes that hold a number for each name

    def to_frame(self) -> "pd.DataFrame":
        """A data frame with a row for each of `names`."""
        import pandas as pd

        columns = {column: getattr(self, column) for column in self._COLUMNS}
        return pd.DataFrame(columns, index=list(self.names))

    def _titles(self) -> dict[str, int | None]:
        """The title of each column, and its digits."""
        raise NotImplementedError

    def _table(self) -> tuple[list[str], list[list[str]]]:
        titles = self._titles()
        columns = [
            [tables.number(value, digits) for value in getattr(self, column)]
            for column, digits in zip(self._COLUMNS, titles.values(), strict=True)
        ]
        return ["", *titles], [list(line) for line in zip(self.names, *columns, strict=True)]

    def _paragraphs(self) -> list[str]:
        return [self._legend, *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        heading = "\n".join(map(tables.printable, self._heading))
        text = "\n".join(textwrap.fill(tables.printable(p), 88) for p in self._paragraphs())
        return f"{heading}\n\n{tables.as_text(*self._table())}\n\n{text}"

    def _repr_html_(self) -> str:
        title, *rest = self._heading
        text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in rest + self._paragraphs())
        return tables.as_html(*self._table(), title) + text


def attempted(name: str, call: Callable[..., Any], *arguments: Any) -> Any:
    """The call's result, or None and a warning: one line's failure does not cost the table."""
    try:
        return call(*arguments)
    except (ConvergenceError, UndefinedError) as error:
        warn(f"{name}: {error}")
    except NotEstimableError as error:
        warn(str(error))
    return None
