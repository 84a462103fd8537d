"""The claims, as the files in ``claims`` state them."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass, fields, replace
from functools import cache
from importlib.resources import files
from typing import Any

_FILES = ("section-2", "section-3", "estimators", "theorem-1", "cumulants", "theorem-2")


@dataclass(frozen=True)
class Formula:
    """An equation in the paper's LaTeX.

    `setting` says how to read it: "term" (a derived quantity on the left, as for `check`),
    "scalar" (q = 1), "vector" (any q), "moments" (estimators, with no summation convention) or
    "model" (q > p). `given` defines symbols for this equation alone. `witness` is a consequence to
    measure in its place; there, a symbol on the equation's left stands for its right side.
    """

    text: str
    setting: str
    given: tuple[str, ...] = ()
    witness: str = ""
    terms: int = 3  # of the signed root in Q_n


@dataclass(frozen=True)
class Figure:
    """Numbers that a function of `derived.figures`, and its twin in `measured`, must bear out."""

    name: str
    arguments: tuple[Any, ...]
    relation: str  # of the true values to the stated ones: "=", "<=" or ">"
    stated: tuple[float, ...]
    tolerance: float = 0


@dataclass(frozen=True)
class Claim:
    """`recorded` is "holds", "refuted", "assumed" or "definition". `says` is a paraphrase."""

    id: str
    place: str
    says: str
    recorded: str
    printed: tuple[str, ...] = ()
    test: Formula | Figure | None = None
    correction: Formula | None = None
    remark: str = ""
    in_force: bool = False  # whether other claims use these definitions


@cache
def claims() -> tuple[Claim, ...]:
    """Every claim, in the order of the paper."""
    folder = files(__package__) / "claims"
    texts = [(folder / f"{name}.toml").read_text(encoding="utf-8") for name in _FILES]
    return tuple(_claim(_tidy(entry)) for text in texts for entry in tomllib.loads(text)["claim"])


def _tidy(value: Any) -> Any:
    match value:
        case str():
            return " ".join(value.split())
        case list():
            return tuple(map(_tidy, value))
        case dict():
            return {key: _tidy(item) for key, item in value.items()}
    return value


def _claim(entry: dict[str, Any]) -> Claim:
    printed = entry.pop("printed", ())
    printed = (printed,) if isinstance(printed, str) else printed
    if "figure" in entry:
        entry["test"] = Figure(**entry.pop("figure"))
    elif "setting" in entry:
        options = {
            field.name: entry.pop(field.name) for field in fields(Formula) if field.name in entry
        }
        entry["test"] = Formula(**{"text": printed and printed[0], **options})
        if "correction" in entry:
            entry["correction"] = replace(entry["test"], **entry["correction"])
    return Claim(printed=printed, **entry)
