"""``ael-symbolic verify``."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from ael_symbolic import _paper
from ael_symbolic._claims.files import judge
from ael_symbolic._claims.files.claim import Figure, Paper, read_paper
from ael_symbolic._claims.files.judge import Outcome
from ael_symbolic._claims.files.report import errata, kind, report, stated, tally
from ael_symbolic._claims.finding import Finding
from ael_symbolic._claims.reading import Formula
from ael_symbolic._documents.markdown import for_github

_LARGEST_FILE = 4_000_000  # bytes


def _tried(test: Formula | Figure, first: Formula | Figure) -> str:
    if isinstance(test, Figure):
        return stated(test)
    other_terms = isinstance(first, Formula) and test.terms != first.terms
    terms = f" with {test.terms} terms of the root" * other_terms
    own = " and ".join(text for text in test.own if "=" in text)
    law = f" under {test.law_text}" * bool(test.law_text)
    return " where ".join(filter(None, [test.text + terms, own])) + law


def _correction(outcome: Outcome) -> str | None:
    trial = outcome.trial
    if trial and outcome.correction:
        return _tried(outcome.correction.test, trial.test)
    is_figure = trial and isinstance(trial.test, Figure) and outcome.verdict == "refuted"
    return trial.derived.detail if trial and is_figure else None


def _difference(finding: Finding) -> str | None:
    wrong = not finding.holds and finding.difference is not None
    return str(finding.difference).replace("**", "^") if wrong else None


def _finding(finding: Finding) -> dict[str, Any]:
    fields = {key: getattr(finding, key) for key in ("holds", "method", "detail")}
    return {**fields, "difference": _difference(finding)}


def _record(outcome: Outcome, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    claim, trial = outcome.claim, outcome.trial
    witness = trial and _finding(trial.witness)
    if witness and trial and trial.derived.method == "malformed":
        witness |= {"holds": False, "method": "no value"}
    return {
        "id": claim.id,
        "place": claim.place,
        "says": claim.says,
        "printed": claim.printed,
        "tried": trial and _tried(trial.test, trial.test),
        "verdict": outcome.verdict,
        "recorded": claim.recorded,
        "kind": kind(outcome, outcomes),
        "follows": claim.follows or None,
        "algebra": trial and _finding(trial.derived),
        "witness": witness,
        "meanings": trial and trial.meanings,
        "correction": _correction(outcome),
        "remark": claim.remark,
        "problem": outcome.problem or None,
    }


def _lines(outcome: Outcome) -> Iterator[str]:
    claim, trial = outcome.claim, outcome.trial
    place, says = f" [{claim.place}]" * bool(claim.place), f": {claim.says}" * bool(claim.says)
    yield f"{outcome.verdict:8} {claim.id}{place}{says}"
    details: dict[str, Any] = {}
    if trial and (outcome.verdict != "holds" or outcome.problem):
        details = {
            "follows": claim.follows,
            "kind": "wording" * claim.wording,
            "claim": _tried(trial.test, trial.test),
            "algebra": trial.derived.detail,
            "difference": _difference(trial.derived),
            "witness": f"{trial.witness.detail} ({trial.witness.method})"
            * (outcome.verdict != "undecided"),
            "correction": _correction(outcome),
            "built-in names": ", ".join(trial.meanings),
            "remark": claim.remark,
            "UNEXPECTED": outcome.problem,
        }
    elif trial and trial.witness.holds is None:
        details = {"no witness": trial.witness.detail}
    yield from (f"{'':9}{label}: {text}" for label, text in details.items() if text)


def _read(path: Path) -> Paper:
    with path.open("rb") as stream:
        content = stream.read(_LARGEST_FILE + 1)
    try:
        if len(content) > _LARGEST_FILE:
            raise ValueError(f"it is longer than the limit of {_LARGEST_FILE} bytes")
        return read_paper(content.decode("utf-8-sig"), _paper.FIGURES)
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not text in UTF-8; save it so") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is no file of claims: {error}") from None


@click.command()
@click.argument("file", default=_paper.LIU_CHEN, metavar="[FILE]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--markdown", is_flag=True, help="Print the full report, in Markdown.")
@click.option("--source", is_flag=True, help="Print a built-in file, to start your own from.")
@click.pass_context
def verify(context: click.Context, file: str, as_json: bool, markdown: bool, source: bool) -> None:
    """Verify a FILE of claims, by algebra and on numbers, errata first.

    Two are built in: "liu-chen-2010", which is the default, and "classical". The exit status is 0
    when every verdict is the recorded one and its witness agrees, 2 when a claim cannot be
    decided, and otherwise 1.
    """
    built_in = file in _paper.SHIPPED and not Path(file).is_file()
    if as_json + markdown + source > 1 or (source and not built_in):
        raise ValueError(
            "give one of --json, --markdown and --source; the last is for a built-in file"
        )
    if source:
        click.echo(_paper.text_of(file), nl=False)
        return
    paper = _paper.shipped(file) if built_in else _read(Path(file))
    outcomes = _paper.outcomes(file) if built_in else judge.verify(paper)
    unexpected = [outcome.claim.id for outcome in outcomes if outcome.problem]
    if as_json:
        records = [_record(outcome, outcomes) for outcome in outcomes]
        result = {"version": 1, "as_recorded": not unexpected, "claims": records}
        click.echo(json.dumps(result, indent=2))
    elif markdown:
        click.echo(for_github(report(paper, outcomes)), nl=False)
    else:
        rest = (o for v in ("undecided", "assumed", "holds") for o in outcomes if o.verdict == v)
        for outcome in (*(outcome for _, outcome in errata(outcomes)), *rest):
            for line in _lines(outcome):
                click.echo("".join(c if c.isprintable() else " " for c in line))
        click.echo(f"\n{tally(outcomes)}")
    if unexpected:
        click.echo(f"Not as recorded: {', '.join(unexpected)}.", err=True)
        context.exit(2 if any(outcome.verdict == "undecided" for outcome in outcomes) else 1)
