"""The report for programs: strict JSON."""

import json
from decimal import Decimal
from typing import Any

from ael import _tables as tables
from ael._cli.extras import Extra
from ael._cli.options import Request
from ael._cli.outcome import Outcome

_FORMAT_VERSION = 1


def as_json(
    outcome: Outcome,
    compared: list[Outcome],
    extra: Extra | None,
    null: dict[str, Decimal],
    request: Request,
    remarks: dict[str, Any],
) -> str:
    fit, digits = outcome.fit, request.digits
    report: dict[str, Any] = {
        "format_version": _FORMAT_VERSION,
        "n": fit.n if isinstance(fit.n, int) else _number(fit.n, digits),
        "omitted": fit.omitted,
        "level": float(request.level),
        "calibration": request.calibration,
        "alternative": request.alternative,
        "digits": digits,
        "names": list(fit.names),
        "estimable": [line.low == line.low for line in outcome.summary._lines],
        **_results(outcome, digits),
    }
    if outcome.summary._zero_tests:
        report["zero_statistic"] = _per_parameter(outcome, "statistic", digits)
        report["zero_pvalue"] = _per_parameter(outcome, "pvalue", digits)
    if grouping := fit._inference.grouping:
        asked = {"cluster": request.cluster} if request.cluster else {"block": request.block}
        report |= {**asked, "units": grouping.description}
    if null:
        report["null"] = {name: str(v) if digits else float(v) for name, v in null.items()}
    if extra:
        report[extra.key] = {"names": list(extra.names)} | {
            field: [int(v) if field == "df" else _number(v, digits) for v in values]
            for field, values in extra.columns.items()
        }
    if compared:
        report["comparison"] = [_results(other, digits) for other in compared]
    return json.dumps({**report, **remarks}, indent=2, allow_nan=False)


def _results(outcome: Outcome, digits: int | None) -> dict[str, Any]:
    results: dict[str, Any] = {"method": outcome.method_name}
    for field in ("estimate", "low", "high", "factor"):
        results[field] = _per_parameter(outcome, field, digits)
    if test := outcome.test:
        results["statistic"] = _number(test.statistic, digits)
        results["df"] = int(test.df)
        results["pvalue"] = _number(test.pvalue, digits)
        results["status"] = str(test.status)
        results["test_factor"] = _number(test.factor, digits)
    return results


def _per_parameter(outcome: Outcome, field: str, digits: int | None) -> list[float | str | None]:
    return [_number(getattr(line, field), digits) for line in outcome.summary._numbers]


def _number(value: Any, digits: int | None) -> float | str | None:
    """With `digits` it is a string, as most readers of JSON would round a long number."""
    if value is None or not abs(value) < float("inf"):
        return None
    return tables.number(value, digits) if digits else float(value)
