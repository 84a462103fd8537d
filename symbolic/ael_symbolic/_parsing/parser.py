"""From text to a syntax tree, with errors that point at their cause."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import Any

from lark import Lark, UnexpectedInput, UnexpectedToken

from ael_symbolic._parsing import limits
from ael_symbolic._parsing.builder import Builder
from ael_symbolic._parsing.spelling import Spelling
from ael_symbolic._parsing.tree import Equation, FormulaError, Node, Place
from ael_symbolic._parsing.vocabulary import Vocabulary

_BRACKET_PAIRS = {"(": ")", "[": "]", "{": "}"}
_PLAIN = Vocabulary()


def parse(text: str, vocabulary: Vocabulary = _PLAIN) -> Equation:
    """Read ``left = right``; raise FormulaError if the text is malformed or past a limit."""
    return _read(text, vocabulary, "equation")


def parse_side(text: str, vocabulary: Vocabulary = _PLAIN) -> Node:
    """Read an expression."""
    return _read(text, vocabulary, "expression")


@cache
def _lark() -> Lark:
    starts = ["equation", "expression"]
    return Lark.open_from_package(__package__, "formula.lark", parser="lalr", start=starts)


@lru_cache(maxsize=4096)
def _read(text: str, vocabulary: Vocabulary, start: str) -> Any:
    with FormulaError.quoting(text):
        limits.check_text(text)
        spelling = Spelling(text, vocabulary)
        try:
            return Builder(spelling, vocabulary).build(_lark().parse(spelling.text, start=start))
        except UnexpectedInput as error:
            if isinstance(error, UnexpectedToken) and error.token.type == "$END":
                raise _unfinished(text, start) from None
            raise _unexpected(text, spelling.place(error.pos_in_stream or 0)) from None
        except RecursionError:
            reason = f"operators nest deeper than the limit of {limits.NESTING}"
            raise FormulaError(reason, 0) from None


def _unfinished(text: str, start: str) -> FormulaError:
    opened: list[int] = []
    for position, character in enumerate(text):
        if character in _BRACKET_PAIRS:
            opened.append(position)
        elif opened and character == _BRACKET_PAIRS[text[opened[-1]]]:
            opened.pop()
    if opened:
        return FormulaError(f"this {text[opened[-1]]!r} is never closed", opened[-1])
    if start == "equation" and not re.search("=|≈|approx", text):
        return FormulaError("expected an equation, such as R1 = A1", len(text))
    return FormulaError("the formula ends too early", len(text))


def _unexpected(text: str, position: Place) -> FormulaError:
    found = next(re.finditer(r"(?s)\\?[A-Za-z]{1,20}|\\?.|$", text[position:]))[0]
    if "=" in text[:position] and "=" in text[position:] and text[:position].count("=") == 1:
        before = re.sub(r"\\[a-z]+|\\\\|[\s&]", "", text[:position])
        if found == "=" or before.endswith((",", ";")):
            return FormulaError("give one equation at a time", position)
    if found[:1] == "\\" and found[1:].isalpha():
        return FormulaError(f"the command {found} is unknown or out of place", position)
    return FormulaError(f"unexpected {found!r}", position)
