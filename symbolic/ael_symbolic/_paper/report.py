"""The verification report, as Markdown with ``$$`` mathematics."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import groupby

from ael_symbolic._algebra import latex_lines, latex_terms
from ael_symbolic._paper.claim import Figure, Formula
from ael_symbolic._paper.finding import Finding
from ael_symbolic._paper.judge import Outcome, Trial, verify

_RELATIONS = {"=": "", "<=": "at most ", ">": "above "}
_PROSE = re.compile(r"\$\$.*?\$\$|\^(-?\d+|\([-\d/]+\))|_([np])\b", re.DOTALL)


def tally(outcomes: Sequence[Outcome]) -> str:
    count = Counter(outcome.verdict for outcome in outcomes)
    return (
        f"{count['holds']} hold, {count['refuted']} are refuted and {count['assumed']} are assumed;"
        f" {count['definition']} more entries are definitions"
    )


def stated(figure: Figure) -> str:
    digits = 2 if figure.tolerance else 0
    return _RELATIONS[figure.relation] + ", ".join(f"{x:.{digits}f}" for x in figure.stated)


def report() -> str:
    """The page derivations/verification.md."""
    outcomes = verify()
    by_verdict = {
        verdict: [outcome for outcome in outcomes if outcome.verdict == verdict]
        for verdict in ("refuted", "assumed")
    }
    errata = list(enumerate(by_verdict["refuted"], 1))
    rows = [
        f"| [{k}](#{k}-{o.claim.id}) | {o.claim.place} | {o.claim.says} | {o.claim.remark} |"
        for k, o in errata
    ]
    others = [outcome for outcome in outcomes if outcome.verdict in ("holds", "definition")]
    parts = {
        "tally": tally(outcomes),
        "overview": "\n".join(["| | where | claim | fault |", "|---|---|---|---|", *rows]),
        "errata": "\n\n".join(f"### {k}. {o.claim.id}\n\n{_erratum(o)}" for k, o in errata),
        "assumed": "\n\n".join(map(_entry, by_verdict["assumed"])),
        "others": "\n\n".join(
            "\n\n".join([f"### {title}", *map(_entry, group)])
            for title, group in groupby(others, _section)
        ),
    }
    template = (files(__package__) / "report.md").read_text(encoding="utf-8")
    return re.sub(r"@(\w+)", lambda match: _PROSE.sub(_typeset, parts[match[1]]), template)


def _typeset(match: re.Match[str]) -> str:
    """Raise and lower the scripts of plain text."""
    power, subscript = match.groups()
    if power:
        return f"<sup>{power.strip('()').replace('-', '−')}</sup>"
    return f"<sub>{subscript}</sub>" if subscript else match[0]


def _section(outcome: Outcome) -> str:
    place = outcome.claim.place.split(",")[0]
    return f"Section {place}" if place[0].isdigit() else place


def _erratum(outcome: Outcome) -> str:
    claim, trial = outcome.claim, outcome.trial
    assert trial
    parts = [f"*{claim.place}.* {claim.says}", *_statement(outcome), claim.remark, _evidence(trial)]
    if trial.derived.difference:
        parts += ["The right side minus the left is, to leading order,"]
        parts += [_lines(latex_terms(trial.derived.difference))]
    if isinstance(trial.test, Figure):
        parts.append(f"**Correction**: {trial.derived.detail}.")
    elif outcome.correction and isinstance(outcome.correction.test, Formula):
        right = outcome.correction.test
        terms = f", with {right.terms} terms of the signed root" * (right.terms != trial.test.terms)
        parts += [f"**Correction**{terms}:", *_formula(right), _evidence(outcome.correction)]
    return "\n\n".join([*parts, *_problem(outcome)])


def _entry(outcome: Outcome) -> str:
    claim = outcome.claim
    parts = [f"**{outcome.verdict.capitalize()}** ({claim.place}; `{claim.id}`). {claim.says}"]
    parts += _statement(outcome)
    parts += [_evidence(outcome.trial)] if outcome.trial else []
    return "\n\n".join(filter(None, [*parts, claim.remark, *_problem(outcome)]))


def _problem(outcome: Outcome) -> list[str]:
    return [f"**Unexpected: {outcome.problem}.**"] if outcome.problem else []


def _statement(outcome: Outcome) -> list[str]:
    claim, test = outcome.claim, outcome.claim.test
    if isinstance(test, Figure):
        return [f"Stated: {stated(test)}."]
    if test and test.text in claim.printed:
        return _formula(test)
    printed = list(map(_display, claim.printed))
    return [*printed, "In symbols:", *_formula(test)] if test else printed


def _formula(formula: Formula) -> list[str]:
    given = ["where", *map(_display, formula.given)] if formula.given else []
    return [_display(formula.text), *given]


def _evidence(trial: Trial) -> str:
    def line(kind: str, finding: Finding) -> str:
        method = f" ({finding.method})" if finding.method else ""
        return f"- {kind}{method}: {finding.detail}."

    return f"{line('Algebra', trial.derived)}\n{line('Witness', trial.witness)}"


def _display(formula: str) -> str:
    return _lines(_pieces(formula))


def _lines(pieces: Iterator[str] | list[str]) -> str:
    first, *rest = latex_lines(pieces)
    if not rest:
        return f"$${first}$$"
    body = " \\\\\n&\\quad {} ".join([first, *rest])
    return f"$$\\begin{{aligned}}\n& {body}\n\\end{{aligned}}$$"


def _pieces(formula: str) -> Iterator[str]:
    """Cut before each sign or equals sign that is outside every group of LaTeX."""
    depth = start = 0
    for token in re.finditer(r"\\.|[{}]|(?<= )[-+=]", formula):
        depth += (token[0] == "{") - (token[0] == "}")
        if not depth and token[0] in "-+=":
            yield formula[start : token.start()].strip()
            start = token.start()
    yield formula[start:].strip()
