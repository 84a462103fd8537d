"""Small tables as text and as HTML. Names come from users, so they stay text in both."""

from collections.abc import Sequence
from html import escape
from typing import Any

Rows = Sequence[Sequence[str]]


def number(value: Any, digits: int | None = None) -> str:
    """A number for people to read: six digits, or as many as were asked for."""
    if value is None or value != value:
        return "-"
    if hasattr(value, "_mpf_"):
        from mpmath import nstr

        return str(nstr(value, digits or 6)).removeprefix("+")
    return f"{float(value) + 0.0:.{min(digits or 6, 17)}g}"


def percent(confidence_level: Any) -> str:
    return f"{100 * float(confidence_level):.10g}%"


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_text(header: Sequence[str], rows: Rows) -> str:
    """Aligned columns: names to the left, numbers to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
    )


def as_html(header: Sequence[str], rows: Rows, caption: str) -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
    body = "".join(
        f"<tr><th>{escape(name)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for name, *cells in rows
    )
    return (
        f"<table><caption>{escape(caption)}</caption>"
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )
