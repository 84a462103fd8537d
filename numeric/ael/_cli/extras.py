"""A second table beside that of the parameters: the terms, or the differences between groups."""

from dataclasses import replace
from typing import Any, NamedTuple

from ael._cli.options import Request
from ael._errors import warn
from ael._fits.fit import Fit
from ael._fits.summary import summarise

_MOST_GROUPS = 32  # They have 496 pairs, and `Fit.compare` takes 500.


class Extra(NamedTuple):
    """`key` names it in JSON, where each of `columns` is a list with an entry for each name."""

    key: str
    text: str
    names: tuple[str, ...]
    columns: dict[str, Any]


def anova_of(fit: Fit, request: Request) -> Extra:
    if fit.names == ("Intercept",):
        raise ValueError("--anova tests the terms of a formula, and this has none; leave it out")
    report = fit.anova()
    return _extra("anova", "Terms", report, report.names, report.to_frame())


def differences_of(term: str, fit: Fit, request: Request) -> Extra | None:
    """One difference needs no simultaneous level, and so can have digits or one side."""
    if len(fit.names) < 2:
        raise ValueError(f"--by finds only one group, {fit.names[0]}; leave it out")
    if len(fit.names) > _MOST_GROUPS:
        warn(f"differences are given for up to {_MOST_GROUPS} groups, and not {len(fit.names)}")
        return None
    if len(fit.names) > 2:
        if request.digits or request.alternative != "two-sided":
            option = "--digits" if request.digits else "--alternative"
            raise ValueError(f"{option} goes with --by for two groups, not {len(fit.names)}")
        report: Any = fit.compare(confidence_level=request.level)
        return _extra("differences", "Differences", report, report.names, report.to_frame())
    first, second = (name[len(term) + 1 : -1] for name in fit.names)
    difference = fit.contrast({f"{second} - {first}": [-1, 1]})
    report = summarise(difference, request.level, alternative=request.alternative)
    frame = report.to_frame().drop(columns="factor")
    return _extra("differences", "Difference", report, difference.names, frame)


def _extra(key: str, title: str, report: Any, names: tuple[str, ...], frame: Any) -> Extra:
    for note in report.notes:
        warn(note)
    text = repr(replace(report, notes=(), _heading=(title,))).rstrip()
    return Extra(key, text, names, frame.to_dict("list"))
