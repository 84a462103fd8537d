"""The report for people: the fit's summary, then the test and the comparison."""

import math
import textwrap
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ael import _tables as tables
from ael._cli.extras import Extra
from ael._cli.options import Request
from ael._cli.outcome import Outcome

_LIMIT_DIGITS, _STATISTIC_DIGITS, _COMPARISON_DIGITS = 9, 13, 6


def as_text(
    outcome: Outcome,
    compared: list[Outcome],
    extra: Extra | None,
    null: dict[str, Decimal],
    request: Request,
    source: str,
) -> str:
    title, *details = outcome.summary._heading
    weights = [f"Weights: {request.weights}; Rows is their sum"] if request.weights else []
    summary = replace(
        outcome.summary,
        notes=(),
        _heading=(title, f"Data: {source}", details[0], *weights, *details[1:]),
        _digits=request.digits or _digits_to_tell_apart(outcome, _LIMIT_DIGITS),
    )
    parts = [repr(summary).rstrip()]
    if extra:
        parts.append(extra.text)
    if outcome.test:
        parts.append(_test(outcome, null, request))
    if compared:
        parts.append(_comparison(compared, request))
    return "\n\n".join(parts)


def _digits_to_tell_apart(outcome: Outcome, digits: int) -> int:
    """More than `digits` where an interval is narrow for its size, as for 1e9 ± 3."""
    for line in outcome.summary._lines:
        width, size = float(line.high - line.low), abs(float(line.estimate))
        if 0 < width < size:
            digits = max(digits, min(math.ceil(math.log10(size / width)) + 4, 17))
    return digits


def _test(outcome: Outcome, null: dict[str, Decimal], request: Request) -> str:
    test: Any = outcome.test
    hypothesis = ", ".join(f"{name} = {value:g}" for name, value in null.items())
    if request.alternative != "two-sided":
        hypothesis += (
            " against smaller values"
            if request.alternative == "less"
            else " against greater values"
        )
    if len(null) < len(outcome.fit.names):
        hypothesis += ", with the others profiled out"
    rows = {
        "statistic": tables.number(test.statistic, request.digits or _STATISTIC_DIGITS),
        "df": str(test.df),
        "p-value": tables.number(test.pvalue, request.digits),
    }
    if test.factor is not None:
        rows["factor"] = tables.number(test.factor, request.digits)
    alpha = 1 - request.level
    verdict = "Rejected" if test.pvalue <= float(alpha) else "Not rejected"
    return "\n".join(
        [
            textwrap.fill(tables.printable(f"Test of {hypothesis}"), 88),
            *(f"  {name:<9}  {value}" for name, value in rows.items()),
            f"{verdict} at the {tables.percent(alpha)} level.",
        ]
    )


def _comparison(compared: list[Outcome], request: Request) -> str:
    level = tables.percent(request.level)
    digits = request.digits or _digits_to_tell_apart(compared[0], _COMPARISON_DIGITS)
    parts = []
    for place, name in enumerate(compared[0].fit.names):
        rows = []
        for outcome in compared:
            line = outcome.summary._lines[place]
            limits = [tables.number(limit, digits) for limit in (line.low, line.high)]
            rows.append([outcome.method_name, *limits, tables.number(line.factor, 4)])
        parts.append(tables.as_text([name, f"{level} low", f"{level} high", "factor"], rows))
    rows = [
        [name, *(tables.number(value, request.digits) for value in (test.statistic, test.pvalue))]
        for name, _, _, test in compared
        if test
    ]
    if rows:
        parts.append(tables.as_text(["test", "statistic", "p-value"], rows))
    return "All methods\n\n" + "\n\n".join(parts)
