"""The steps that `mean` and `regress` share: load, fit, compute, draw, report."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import click

from ael._cli import picture
from ael._cli.extras import Extra
from ael._cli.hypothesis import parse_null
from ael._cli.json_report import as_json
from ael._cli.messages import in_options, progress, say
from ael._cli.options import Request
from ael._cli.outcome import Outcome, compute
from ael._cli.source import Source, load
from ael._cli.text_report import as_text
from ael._errors import ConvergenceError, collected, warn
from ael._fits.fit import Fit
from ael._methods.methods import METHODS


class Sample(NamedTuple):
    """A fit; what was left out or assumed in reading its data; and the model, for JSON."""

    fit: Fit
    notes: list[str]
    described: dict[str, str]
    tabulate: Callable[[Fit, Request], Extra | None] | None = None


def analyse(
    file: str | None, build: Callable[[Source], Sample], request: Request, *, zero_tests: bool
) -> None:
    """Nothing is printed until all has succeeded, so a failure is one line."""
    picture.check_request(request, file)
    source = load(file)
    with progress() as step, collected() as caught:
        step("reading and fitting")
        fit, notes, described, tabulate = build(source)
        null = parse_null(request.null, fit.names) if request.null else {}
        if len(null) > 1 and request.alternative != "two-sided":
            raise ValueError("--alternative is for one parameter; test it with --null NAME=VALUE")
        step("finding the intervals")
        outcome = compute(request.method_name, fit, request, null, zero_tests)
        extra = tabulate and tabulate(fit, request)
        compared = _compare(outcome, request, null, step) if request.compare else []
        if request.plot:
            step("drawing")
            picture.save(outcome, compared, extra, null, request, is_table=zero_tests)
    cautions = list(dict.fromkeys(map(in_options, caught)))
    notes = [*source.notes, *notes]
    for note in notes:
        say("note", note)
    if request.as_json:
        remarks = {**described, "source": source.name, "notes": notes, "warnings": cautions}
        click.echo(as_json(outcome, compared, extra, null, request, remarks))
    else:
        click.echo(as_text(outcome, compared, extra, null, request, source.name))
    for caution in cautions:
        say("warning", caution)


def _compare(
    chosen: Outcome, request: Request, null: dict[str, Decimal], step: Callable[[str], None]
) -> list[Outcome]:
    """Every method that these data allow. A warning starts with the methods it is about."""
    outcomes = []
    methods_by_warning: dict[str, list[str]] = {}
    likelihoods = [name for name, method in METHODS.items() if not method._divergence.index]
    compared = list(dict.fromkeys([*likelihoods, chosen.method_name]))
    for place, name in enumerate(compared, 1):
        if name == chosen.method_name:
            outcomes.append(chosen)
            continue
        step(f"method {place} of {len(compared)}, {name}")
        with collected() as caught:
            try:
                fit = chosen.fit.with_method(request.method(name))
                outcomes.append(compute(name, fit, request, null, zero_tests=False))
            except (ValueError, ConvergenceError) as error:
                warn(f"left out of the comparison: {error}")
        for message in (said for said in dict.fromkeys(caught) if said not in chosen.fit._notes):
            methods_by_warning.setdefault(message, []).append(name)
    for message, names in methods_by_warning.items():
        warn(f"{', '.join(names)}: {message}")
    return outcomes
