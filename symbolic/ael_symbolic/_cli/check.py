"""``ael-symbolic check``."""

from __future__ import annotations

import json
import sys
from dataclasses import asdict

import click

from ael_symbolic import _claims
from ael_symbolic._parsing import limits

_LONGEST_INPUT = 4 * (limits.LENGTH + 1)  # bytes that are sure to hold one character too many


@click.command()
@click.argument("formula")
@click.option(
    "--terms",
    type=click.IntRange(min=1),
    help="Take c_k and pi_k from this many terms of the signed root; 3 is the paper's Q_n.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.pass_context
def check(context: click.Context, formula: str, terms: int | None, as_json: bool) -> None:
    """Check one FORMULA, in plain text or LaTeX; "-" reads it from standard input.

    \b
    Example: ael-symbolic check 'R2^r = 1/3 alpha^{rst} A^s A^t - 1/2 A^{rs} A^s'
    """
    if formula == "-":
        formula = sys.stdin.buffer.read(_LONGEST_INPUT).decode(errors="replace")
    verdict = _claims.check(formula, terms=terms)
    if as_json:
        record = {
            "version": 1,
            "holds": verdict.holds,
            "scope": verdict.scope,
            "difference": str(verdict.difference),
            "correction": verdict.correction,
            "counterexample": verdict.counterexample and asdict(verdict.counterexample),
            "note": verdict.note,
        }
        click.echo(json.dumps(record, indent=2, default=str))
    else:
        click.echo(repr(verdict))
    context.exit(0 if verdict.holds else 1)
