"""``ael-symbolic verify``."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import click

from ael_symbolic._paper import judge
from ael_symbolic._paper.claim import Figure, Formula
from ael_symbolic._paper.finding import Finding
from ael_symbolic._paper.judge import Outcome
from ael_symbolic._paper.report import stated, tally


def _tried(test: Formula | Figure) -> str:
    if isinstance(test, Figure):
        return stated(test)
    terms = f" with {test.terms} terms of the root" * (test.terms != Formula.terms)
    return " where ".join(filter(None, [test.text + terms, " and ".join(test.given)]))


def _correction(outcome: Outcome) -> str | None:
    if outcome.correction:
        return _tried(outcome.correction.test)
    return outcome.trial.derived.detail if outcome.trial and outcome.verdict == "refuted" else None


def _finding(finding: Finding) -> dict[str, Any]:
    difference = None if finding.difference is None else str(finding.difference)
    return {**vars(finding), "difference": difference}


def _record(outcome: Outcome) -> dict[str, Any]:
    claim, trial = outcome.claim, outcome.trial
    return {
        "id": claim.id,
        "place": claim.place,
        "says": claim.says,
        "printed": claim.printed,
        "tried": trial and _tried(trial.test),
        "verdict": outcome.verdict,
        "recorded": claim.recorded,
        "algebra": trial and _finding(trial.derived),
        "witness": trial and _finding(trial.witness),
        "correction": _correction(outcome),
        "remark": claim.remark,
        "problem": outcome.problem or None,
    }


def _lines(outcome: Outcome) -> Iterator[str]:
    claim, trial = outcome.claim, outcome.trial
    yield f"{outcome.verdict:8} {claim.id} [{claim.place}]: {claim.says}"
    if trial and (outcome.verdict == "refuted" or outcome.problem):
        details = {
            "claim": _tried(trial.test),
            "algebra": trial.derived.detail,
            "witness": f"{trial.witness.detail} ({trial.witness.method})",
            "correction": _correction(outcome),
            "remark": claim.remark,
            "UNEXPECTED": outcome.problem,
        }
        yield from (f"{'':9}{label}: {text}" for label, text in details.items() if text)


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.pass_context
def verify(context: click.Context, as_json: bool) -> None:
    """Verify Liu & Chen (2010) claim by claim, errata first.

    The exit status is 0 when every verdict is the recorded one and its witness agrees.
    """
    outcomes = judge.verify()
    unexpected = [outcome.claim.id for outcome in outcomes if outcome.problem]
    if as_json:
        records = list(map(_record, outcomes))
        result = {"version": 1, "as_recorded": not unexpected, "claims": records}
        click.echo(json.dumps(result, indent=2))
    else:
        for verdict in ("refuted", "assumed", "holds"):
            for outcome in (each for each in outcomes if each.verdict == verdict):
                click.echo("\n".join(_lines(outcome)))
        click.echo(f"\nOf the claims, {tally(outcomes)}.")
    if unexpected:
        click.echo(f"Not as recorded: {', '.join(unexpected)}.", err=True)
        context.exit(1)
