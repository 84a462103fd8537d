"""The claims of a paper, as a file states them. docs/claims.md describes the format."""

from __future__ import annotations

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import sympy

from ael_symbolic._claims.reading.formula import SETTINGS, Formula
from ael_symbolic._parsing import Definitions, FormulaError
from ael_symbolic._statistics.law_text import read_law

VERSION = 1
MOST_CLAIMS = 2_000
VERDICTS = ("holds", "refuted", "assumed", "definition")

_TEXTS = (str, list)
_CONTEXT = {
    "given": _TEXTS,
    "law": (str,),
    "divergence": (str, int, float),
    "data": _TEXTS,
    "at": (dict,),
    "terms": (int,),
    "setting": (str,),
}
_FORMULA = {**_CONTEXT, "formula": (str,), "witness": (str,)}
_FILE = {
    **_CONTEXT,
    **dict.fromkeys(("title", "summary"), (str,)),
    "version": (int,),
    "notation": (dict,),
    "claim": (list,),
}
_CLAIM = {
    **_FORMULA,
    **dict.fromkeys(("id", "place", "says", "recorded", "remark", "follows"), (str,)),
    **dict.fromkeys(("in_force", "wording"), (bool,)),
    "printed": _TEXTS,
    "correction": (str, dict),
    "figure": (dict,),
}
_FIGURE = {"name": (str,), "relation": (str,), "stated": (list,), "tolerance": (int, float)}


@dataclass(frozen=True)
class Source:
    """Two independent ways to numbers that no formula can state."""

    derive: Callable[[], Sequence[Any]]
    measure: Callable[[], Sequence[Any]]
    method: str


@dataclass(frozen=True)
class Figure:
    source: Source
    relation: str  # of the true values to the stated ones: "=", "<=" or ">"
    stated: tuple[float, ...]
    tolerance: float = 0


@dataclass(frozen=True)
class Claim:
    """A refuted claim is a fault of its own, unless it `follows` another or is one of `wording`."""

    id: str
    place: str
    says: str
    recorded: str
    printed: tuple[str, ...] = ()
    test: Formula | Figure | None = None
    correction: Formula | None = None
    remark: str = ""
    follows: str = ""
    wording: bool = False


@dataclass(frozen=True)
class Paper:
    title: str
    summary: str
    claims: tuple[Claim, ...]


def read_paper(text: str, sources: Mapping[str, Source]) -> Paper:
    """The claims in a file's text; a ValueError that names the entry at fault."""
    try:
        top = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(
            f"it is not valid TOML: {error}; put LaTeX in 'single quotes', which keep backslashes"
        ) from None
    if top.get("version") != VERSION or top["version"] is True:
        raise ValueError(
            f"it must begin with version = {VERSION}"
            if "version" not in top
            else f"it has version {top['version']!r}, and this release reads version {VERSION}"
        )
    _validate(top, _FILE)
    entries = top.get("claim", [])
    if not 0 < len(entries) <= MOST_CLAIMS or not all(isinstance(e, dict) for e in entries):
        raise ValueError(f"it must have from 1 to {MOST_CLAIMS} tables [[claim]]")
    notation = top.get("notation", {})
    if not all(isinstance(value, str) for value in notation.values()):
        raise ValueError("each entry of [notation] must be text")
    base = _formula(Formula("", macros=tuple(notation.items())), top)
    in_force = [text for e in entries if e.get("in_force") for text in _texts(e, "printed")]
    base = replace(base, given=(*base.given, *in_force))
    try:  # a fault here would be every claim's
        Definitions((*base.given, "n"), base.macros)
    except FormulaError as error:
        raise ValueError(error.one_line) from None
    claims: dict[str, Claim] = {}
    for number, entry in enumerate(entries, 1):
        name = entry.get("id", str(number))
        try:
            if isinstance(name, str) and name in claims:
                raise ValueError("an earlier claim has this id")
            claims[name] = _claim({"id": name, **entry}, base, sources)
        except (ValueError, TypeError) as error:
            raise ValueError(f"claim {name}: {error}") from None
    for claim in claims.values():
        if claim.follows and (claim.follows not in claims or claims[claim.follows].follows):
            raise ValueError(
                f"claim {claim.id}: follows must be the id of a claim that follows none"
            )
    title, summary = _tidy(top.get("title", "the claims")), top.get("summary", "").strip()
    return Paper(title, summary, tuple(claims.values()))


def _validate(table: Mapping[str, Any], kinds: Mapping[str, tuple[type, ...]]) -> None:
    for key, value in table.items():
        if key not in kinds:
            close = get_close_matches(key, kinds, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"use {', '.join(kinds)}"
            raise ValueError(f"the key {key!r} is unknown here; {hint}")
        if type(value) not in kinds[key]:
            wanted = " or ".join(kind.__name__ for kind in kinds[key])
            raise ValueError(f"{key} must be a {wanted}, not {value!r}")


def _tidy(text: str) -> str:
    """On one line, unless a LaTeX comment needs its end."""
    return text.strip() if "%" in text else " ".join(text.split())


def _texts(table: Mapping[str, Any], key: str) -> tuple[str, ...]:
    value = table.get(key, [])
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str) for each in values):
        raise ValueError(f"{key} must be text or a list of texts")
    return tuple(map(_tidy, values))


def divergence_from_text(value: str | float) -> Any:
    """A number such as -1/2, or the name of a symbol."""
    if not isinstance(value, str):
        return value
    if value.isidentifier():
        return sympy.Symbol(value)
    if (
        len(value) > 20
        or not set(value) <= set("0123456789+-./")
        or value.rstrip("0").endswith("/")
    ):
        raise ValueError(f"the divergence {value!r} is neither a number, such as -1/2, nor a name")
    return Fraction(value)


def _formula(base: Formula, table: Mapping[str, Any]) -> Formula:
    """What a table adds to, or changes in, the one that holds it."""
    if table.get("setting", "term") not in SETTINGS:
        raise ValueError(f"setting must be one of {', '.join(SETTINGS)}")
    if not 1 <= table.get("terms", 1) <= 12:
        raise ValueError("terms must be from 1 to 12")
    law = table.get("law")
    return replace(
        base,
        text=_tidy(table.get("formula", base.text)),
        given=(*base.given, *_texts(table, "given")),
        own=_texts(table, "given"),
        law=base.law if law is None else read_law(law),
        law_text=base.law_text if law is None else law,
        divergence=divergence_from_text(table.get("divergence", base.divergence)),
        data=_texts(table, "data") or base.data,
        at={**base.at, **table.get("at", {})},
        terms=table.get("terms", base.terms),
        setting=table.get("setting", base.setting),
        witness=_tidy(table.get("witness", base.witness)),
    )


def _claim(entry: Mapping[str, Any], base: Formula, sources: Mapping[str, Source]) -> Claim:
    _validate(entry, _CLAIM)
    printed = _texts(entry, "printed")
    recorded = entry.get("recorded", "definition" if entry.get("in_force") else "holds")
    if recorded not in VERDICTS:
        raise ValueError(f"recorded must be one of {', '.join(VERDICTS)}")
    test: Formula | Figure | None = None
    correction = None
    if "figure" in entry:
        test = _figure(entry["figure"], sources)
    elif recorded in ("holds", "refuted"):
        if "formula" not in entry and len(printed) != 1:
            raise ValueError("give one formula to test, or record it as assumed or a definition")
        test = _formula(base, {"formula": "".join(printed), **entry})
        if fix := entry.get("correction"):
            _validate(fix := {"formula": fix} if isinstance(fix, str) else fix, _FORMULA)
            correction = _formula(test, fix)
            correction = replace(correction, own=correction.own or test.own)
    elif "formula" in entry:
        printed += (_tidy(entry["formula"]),)
    place, says, remark, follows = (
        _tidy(entry.get(key, "")) for key in ("place", "says", "remark", "follows")
    )
    wording = entry.get("wording", False)
    return Claim(
        entry["id"], place, says, recorded, printed, test, correction, remark, follows, wording
    )


def _figure(table: Mapping[str, Any], sources: Mapping[str, Source]) -> Figure:
    _validate(table, _FIGURE)
    relation, stated = table.get("relation", "="), tuple(table.get("stated", ()))
    if table.get("name") not in sources or relation not in ("=", "<=", ">"):
        raise ValueError("figures are built in for Liu & Chen (2010) alone; state a formula")
    return Figure(
        sources[table["name"]], relation, tuple(map(float, stated)), table.get("tolerance", 0)
    )
