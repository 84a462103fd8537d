"""Decide a formula by algebra, and refuse to refute one that may have been misread."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ael_symbolic._claims import quantities
from ael_symbolic._claims.derived.verdict import derive_statement
from ael_symbolic._claims.finding import Finding, power_of_n
from ael_symbolic._claims.reading import Formula, Statement, read
from ael_symbolic._claims.reading.meanings import RIVALS
from ael_symbolic._claims.verdict import text_name
from ael_symbolic._parsing import Call, FormulaError, Name, Sum, limits, names_in

_READINGS = {
    "wide_divisors": "1/2n is read as n/2, but holds if it is 1/(2n); add brackets",
    "other_powers": "E(X)^2 is the square of a mean and E(X - 1)^2 the mean of a square, but "
    "holds the other way round; add brackets",
}
_FRAME = re.compile(
    r"^(?:[\s$&]|\\[(\[]|\\begin\{[^{}]*\})+"
    r"|(?<![\s$&.,;])(?:[\s$&,;]|(?<!\.)\.(?!\.)|\\[)\]]|\\end\{[^{}]*\})++$"
)


def decide(formula: Formula) -> tuple[Statement, Finding]:
    """What the formula says, and whether that holds; a FormulaError if either is in doubt."""
    statement = read(formula)
    finding = _derived(formula, statement)
    if not finding.holds:
        for reason, place in _doubts(formula, statement):
            raise FormulaError(
                f"this is false if {reason}", place, formula.text * (not hasattr(place, "text"))
            )
    return statement, finding


def _derived(formula: Formula, statement: Statement) -> Finding:
    with FormulaError.quoting(formula.text):
        try:
            return derive_statement(statement)
        except FormulaError:
            raise
        except ValueError as error:
            raise FormulaError(str(error), statement.written.left.at) from None
        except RecursionError:
            raise FormulaError(f"this nests deeper than the limit of {limits.NESTING}", 0) from None


def _holds(formula: Formula, unless: Statement | None = None, **readings: bool) -> bool:
    with suppress(ValueError):
        statement = read(formula, **readings)  # type: ignore[arg-type]
        is_new = (
            unless is None
            or statement.equation != unless.equation
            or statement.sample != unless.sample
        )
        return is_new and bool(_derived(formula, statement).holds)
    return False


def _doubts(formula: Formula, statement: Statement) -> Iterator[tuple[str, int]]:
    written = names_in(statement.written.left, statement.written.right)
    keys = {name.key for name in written}
    doubted = {name.at for name in statement.doubts}
    for name in written:
        shown = "lambda_k" if name.head == "lambda" else name.key
        is_open = name.key != "a" or name == statement.written.left or name.at in doubted
        is_open &= name.key not in statement.declared and not name.indices
        if is_open and shown in statement.meanings:
            for rival in RIVALS.get(name.key, ()):
                definition = f"{name.key} = {rival}"
                if rival not in keys & {"b"} and _holds(
                    replace(formula, given=(*formula.given, definition))
                ):
                    reason = f"{name.key} is Liu & Chen's, but holds if {definition}"
                    yield f"{reason}; put that in given, or the bare name for theirs", name.at
    for name, why in statement.doubts.items():
        key = name.key.replace(quantities.LEVEL, "a")
        remedy = f"define it in given, as '{key} = ...', or list it there alone if that is meant"
        yield f"{key} {why}; {remedy}", name.at
    for reading, reason in _READINGS.items():
        if _holds(formula, statement, **{reading: True}):
            yield reason, statement.written.right.at


def correction(formula: Formula, statement: Statement, finding: Finding) -> str:
    """A formula with the same left side that holds: its true value, or else a larger remainder."""
    written = statement.written
    left = _FRAME.sub("", formula.text[: written.at])
    if statement.setting == "term" and isinstance(written.left, Name) and not formula.given:
        left = text_name(written.left)
    candidates = [f"{left} = {finding.left}"] if finding.left else []
    if finding.order is None:
        return "".join(candidates)
    if not (statement.remainder or statement.cut_short):  # the series may end there
        candidates[:0] = [text.rpartition(" + O")[0] for text in candidates if " + O" in text]
    last = written.right.terms[-1] if isinstance(written.right, Sum) else written.right
    if isinstance(last, Call) and last.function in ("O", "o") and last.at > written.at:
        start = _FRAME.sub("", formula.text[: last.at]) + " "
    else:
        start = _FRAME.sub("", formula.text) + " + "
    candidates.append(f"{start}O({power_of_n(finding.order)})")
    # The algebra's own symbols may be ones that the formula has redefined.
    return next((text for text in candidates if _holds(replace(formula, text=text))), "")
