"""``ael-symbolic check``."""

from __future__ import annotations

import json
import sys
from dataclasses import asdict

import click

from ael_symbolic import _claims
from ael_symbolic._claims.files.claim import divergence_from_text
from ael_symbolic._parsing import limits
from ael_symbolic._statistics.law_text import read_law

_LONGEST_INPUT = 4 * (limits.LENGTH + 1)  # bytes that are sure to hold one character too many


@click.command()
@click.argument("formula")
@click.option(
    "--given",
    multiple=True,
    metavar="TEXT",
    help="A definition, an equation for an unknown, or a bare name. Repeat it for each.",
)
@click.option("--law", metavar="LAW", help="Such as 'Exponential(1)' or '{0: 3/4, 1: 1/4}'.")
@click.option("--divergence", metavar="INDEX", help="The Cressie-Read index: a number or a name.")
@click.option("--data", metavar="NAMES", help="The names of the columns, such as U,V.")
@click.option("--at", multiple=True, metavar="NAME=VALUE", help="The limit of an unknown.")
@click.option(
    "--terms",
    type=click.IntRange(min=1),
    help="Take c_k and pi_k from this many terms of the signed root; 3 is the paper's Q_n.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.pass_context
def check(
    context: click.Context,
    formula: str,
    given: tuple[str, ...],
    law: str | None,
    divergence: str | None,
    data: str | None,
    at: tuple[str, ...],
    terms: int | None,
    as_json: bool,
) -> None:
    """Check one FORMULA, in plain text or LaTeX; "-" reads it from standard input.

    \b
    ael-symbolic check 'R2^r = 1/3 alpha^{rst} A^s A^t - 1/2 A^{rs} A^s'
    ael-symbolic check 'E(V) = (n - 1) sigma^2 / n' --given 'V = mean(X^2) - mean(X)^2'
    """
    if formula == "-":
        formula = sys.stdin.buffer.read(_LONGEST_INPUT).decode(errors="replace")
    if not all("=" in each for each in at):
        raise ValueError("write each limit as --at NAME=VALUE")
    verdict = _claims.check(
        formula,
        given=given,
        law=None if law is None else read_law(law),
        divergence=None if divergence is None else divergence_from_text(divergence),
        data=data.replace(",", " ").split() if data else (),
        at={name.strip(): value for name, _, value in (each.partition("=") for each in at)},
        terms=terms,
    )
    if as_json:
        record = {
            "version": 1,
            "holds": verdict.holds,
            "scope": verdict.scope,
            "difference": str(verdict.difference),
            "correction": verdict.correction,
            "counterexample": verdict.counterexample and asdict(verdict.counterexample),
            "note": verdict.note,
            "meanings": verdict.meanings,
        }
        click.echo(json.dumps(record, indent=2, default=str))
    else:
        click.echo(repr(verdict))
    context.exit(0 if verdict.holds else 1)
