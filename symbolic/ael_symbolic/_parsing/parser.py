"""From text to a syntax tree, with errors that point at their cause."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from typing import Any

from lark import Lark, UnexpectedInput, UnexpectedToken

from ael_symbolic._parsing import limits
from ael_symbolic._parsing.builder import Builder
from ael_symbolic._parsing.tree import Equation, FormulaError

# Every rewriting here keeps each character's offset, so that errors point into the user's text.
_LOOKALIKES = str.maketrans("−–—‐‑·⋅×∗∕⁄µ\u200b\ufeff", "-----****//μ  ")
_STYLED_LETTER = re.compile("[\U0001d400-\U0001d7ff]")
_Z = r"\s*(?:\\(?:mathbf|boldsymbol|bm)\s*)?\{?\s*z\s*\}?\s*"
_ARGUMENT_OF_PI = re.compile(
    rf"(?:pi|π)(?:_?[0-9]|_\{{[0-9]\}}|[₀-₉])\s*((?:\\left)?\({_Z}(?:\\right)?\))"
)
_BRACKET_PAIRS = {"(": ")", "[": "]", "{": "}"}


def parse(text: str) -> Equation:
    """Read ``left = right``; raise FormulaError if the text is malformed or past a limit."""
    with FormulaError.quoting(text):
        equation = _read(text)
        limits.degree(equation.left)
        limits.degree(equation.right)
    return equation


@cache
def _lark() -> Lark:
    return Lark.open_from_package(
        __package__,
        "formula.lark",
        parser="lalr",
        start="equation",
        transformer=Builder(),
    )


def _read(text: str) -> Any:
    limits.check_text(text)
    try:
        return _lark().parse(_normalised(text))
    except UnexpectedInput as error:
        ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        raise (
            _unfinished(text) if ended else _unexpected(text, error.pos_in_stream or 0)
        ) from None
    except RecursionError:
        raise FormulaError(f"operators nest deeper than the limit of {limits.NESTING}", 0) from None


def _normalised(text: str) -> str:
    text = _STYLED_LETTER.sub(lambda m: unicodedata.normalize("NFKC", m[0]), text)
    text = text.translate(_LOOKALIKES)
    return _ARGUMENT_OF_PI.sub(lambda m: m[0].removesuffix(m[1]).ljust(len(m[0])), text)


def _unfinished(text: str) -> FormulaError:
    opened: list[int] = []
    for position, character in enumerate(text):
        if character in _BRACKET_PAIRS:
            opened.append(position)
        elif opened and character == _BRACKET_PAIRS[text[opened[-1]]]:
            opened.pop()
    if opened:
        return FormulaError(f"this {text[opened[-1]]!r} is never closed", opened[-1])
    if "=" not in text:
        return FormulaError("expected an equation, such as R1 = A1", len(text))
    return FormulaError("the formula ends too early", len(text))


def _unexpected(text: str, position: int) -> FormulaError:
    found = next(re.finditer(r"(?s)\\?[A-Za-z]{1,20}|\\?.|$", text[position:]))[0]
    if "=" in text[:position] and "=" in text[position:] and text[:position].count("=") == 1:
        before = re.sub(r"\\[a-z]+|\\\\|[\s&]", "", text[:position])
        if found == "=" or before[-1] in ",;":
            return FormulaError("give one equation at a time", position)
    if found[:1] == "\\" and found[1:].isalpha():
        return FormulaError(f"the command {found} is unknown or out of place", position)
    return FormulaError(f"unexpected {found!r}", position)
