"""The report on a file of claims, as Markdown with ``$$`` mathematics."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import groupby

import sympy

from ael_symbolic._algebra import Polynomial, latex_lines, latex_terms
from ael_symbolic._claims.files.claim import Figure, Paper
from ael_symbolic._claims.files.judge import Outcome, Trial
from ael_symbolic._claims.finding import Finding
from ael_symbolic._claims.reading import Formula

_RELATIONS = {"=": "", "<=": "at most ", ">": "above "}
_PROSE = re.compile(
    r"```.*?```|\$\$.*?\$\$|\$[^$]*\$|`[^`]*`|\^(-?\d+|\([-\dk/]+\))|_([np])\b", re.DOTALL
)
_WITNESSES = {
    "direct evaluation": "One sample has frequencies $n^{-1/2}$ away from the law, at "
    "$n = 10^{16}$ and $10^{20}$. The statistic is computed from its definition to 450 digits, "
    "with Newton's method for any unknown.",
    "sum over all samples": "The statistic is computed so on every sample of $0, 1, 2, \\ldots$ "
    "observations, with the law in the place of the others. Newton's forward series carries these "
    "sums to $n$. A probability comes from the moments, by Hermite or Laguerre polynomials.",
    "reference solver": "For several components, at $n = 10^{40}$. `ael.reference` solves one "
    "sample to 240 digits or more, and Newton's method gives the minimum over $\\theta$.",
    "exact sum over all samples": "For several components, at $n = 10^{40}$. The quantity is a "
    "polynomial in the counts of the points, whose multinomial expectation is taken in rational "
    "arithmetic. Both judges compare a probability through its first three moments, the "
    "coefficients of $t$, $t^2$ and $t^3$, which determine it through $n^{-3/2}$.",
}


def kind(outcome: Outcome, outcomes: Sequence[Outcome]) -> str | None:
    """Of a refuted claim: "fault", "consequence" or "wording"."""
    if outcome.verdict != "refuted":
        return None
    if any(o.claim.id == outcome.claim.follows and o.verdict == "refuted" for o in outcomes):
        return "consequence"
    return "wording" if outcome.claim.wording else "fault"


def tally(outcomes: Sequence[Outcome]) -> str:
    """The counts, in sentences."""
    count = Counter(outcome.verdict for outcome in outcomes)
    count.update(kind(outcome, outcomes) or "" for outcome in outcomes)

    def listed(*phrases: tuple[str, str, str]) -> str:
        *first, last = [
            f"{count[key]} {forms[count[key] > 1]}" for key, *forms in phrases if count[key]
        ] or ["none is tested"]
        return f"{', '.join(first)} and {last}" if first else last

    verdicts = listed(
        ("holds", "holds", "hold"),
        *((key, f"is {key}", f"are {key}") for key in ("refuted", "undecided", "assumed")),
    )
    text = f"Of the claims, {verdicts}"
    if count["definition"]:
        text += "; " + listed(("definition", "more is a definition", "more are definitions"))
    if count["fault"] < count["refuted"]:
        text += ". Those refuted are " + listed(
            ("fault", "distinct fault", "distinct faults"),
            ("wording", "point of wording", "points of wording"),
            (
                "consequence",
                "that repeats or follows from these",
                "that repeat or follow from these",
            ),
        )
    trials = (outcome.trial for outcome in outcomes if outcome.trial)
    count["unseen"] = sum(
        t.witness.holds is None and t.derived.method not in ("none", "malformed") for t in trials
    )
    if count["unseen"]:
        text += f". {listed(('unseen', 'verdict has', 'verdicts have'))} no witness"
    return text + "."


def errata(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, Outcome]]:
    """The refuted claims with their numbers: faults, then wording, each with its consequences."""
    kinds = {outcome.claim.id: kind(outcome, outcomes) for outcome in outcomes}
    heads = [o for first in ("fault", "wording") for o in outcomes if kinds[o.claim.id] == first]
    for number, head in enumerate(heads, 1):
        yield str(number), head
        followers = [o for o in outcomes if o.claim.follows == head.claim.id and kinds[o.claim.id]]
        yield from ((f"{number}-{k}", follower) for k, follower in enumerate(followers, 1))


def stated(figure: Figure) -> str:
    digits = 2 if figure.tolerance else 0
    return _RELATIONS[figure.relation] + ", ".join(f"{x:.{digits}f}" for x in figure.stated)


def report(paper: Paper, outcomes: Sequence[Outcome]) -> str:
    def having(*verdicts: str) -> list[Outcome]:
        return [outcome for outcome in outcomes if outcome.verdict in verdicts]

    groups = groupby(having("holds", "definition"), _section)
    before = {"Errata": _errata(outcomes), "Undecided": list(map(_entry, having("undecided")))}
    after = {
        "Assumed": list(map(_entry, having("assumed"))),
        "The rest": [x for title, group in groups for x in (title, *map(_entry, group)) if x],
    }
    titles = [title for title, parts in {**before, "Method": [""], **after}.items() if parts]
    trials = [trial for o in outcomes for trial in (o.trial, o.correction) if trial]
    methods = {trial.witness.method.split(",")[0] for trial in trials}
    parts = {
        "title": paper.title,
        "summary": paper.summary,
        "tally": tally(outcomes),
        "contents": " · ".join(f"[{t}](#{t.lower().replace(' ', '-')})" for t in titles),
        "faults": _sections(before),
        "witnesses": "\n".join(
            f"| {name} | {how} |" for name, how in _WITNESSES.items() if name in methods
        ),
        "meanings": _meanings(trials),
        "rest": _sections(after),
    }
    template = (files(__package__) / "report.md").read_text(encoding="utf-8")
    text = re.sub(r"@(\w+)", lambda match: _PROSE.sub(_typeset, parts[match[1]]), template)
    return re.sub(r"\n{3,}", "\n\n", text).rstrip() + "\n"


def _sections(sections: dict[str, list[str]]) -> str:
    return "\n\n".join(
        x for title, parts in sections.items() if parts for x in (f"## {title}", *parts)
    )


def _meanings(trials: Sequence[Trial]) -> str:
    used = {pair for trial in trials for pair in trial.meanings.items()}
    rows = [
        f"| `{name}` | {text} |" for name, text in sorted(used, key=lambda x: (x[0].lower(), x))
    ]
    return "\n".join(["| built-in name | meaning |", "|---|---|", *rows]) if rows else ""


def _errata(outcomes: Sequence[Outcome]) -> list[str]:
    tables: dict[str, list[str]] = {}
    numbered = list(errata(outcomes))
    for number, outcome in numbered:
        claim = outcome.claim
        if "-" not in number:
            table = tables.setdefault("Points of wording" if claim.wording else "Faults", [])
        anchor = re.sub(r"[^\w-]", "", f"{number} {claim.id}".lower().replace(" ", "-"))
        cells = (f"[{number}](#{anchor})", claim.place, claim.says, claim.remark)
        table.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    header = "| | where | claim | fault |\n|---|---|---|---|\n"
    parts = [f"**{title}**\n\n{header}" + "\n".join(rows) for title, rows in tables.items()]
    if any("-" in number for number, _ in numbered):
        parts.insert(
            0, "An entry numbered 3-1 is counted with entry 3, which it repeats or follows from."
        )
    return parts + [f"### {number}. {o.claim.id}\n\n{_erratum(o)}" for number, o in numbered]


def _typeset(match: re.Match[str]) -> str:
    """Raise and lower the scripts of plain text."""
    power, subscript = match.groups()
    if power:
        return f"<sup>{power.strip('()').replace('-', '−')}</sup>"
    return f"<sub>{subscript}</sub>" if subscript else match[0]


def _section(outcome: Outcome) -> str:
    place = outcome.claim.place.split(",")[0]
    return place and f"### {'Section ' * place[0].isdigit()}{place}"


def _erratum(outcome: Outcome) -> str:
    claim, trial = outcome.claim, outcome.trial
    assert trial
    heading = f"*{claim.place}.* {claim.says}" if claim.place else claim.says
    parts = [heading, *_statement(outcome), claim.remark, _evidence(trial)]
    if (difference := trial.derived.difference) is not None:
        parts += ["The right side minus the left is, to leading order,"]
        is_indexed = isinstance(difference, Polynomial)
        parts += [
            _lines(latex_terms(difference) if is_indexed else _pieces(sympy.latex(difference)))
        ]
    if isinstance(trial.test, Figure):
        parts.append(f"**Correction**: {trial.derived.detail}.")
    elif outcome.correction and isinstance(outcome.correction.test, Formula):
        right = outcome.correction.test
        terms = f", with {right.terms} terms of the signed root" * (right.terms != trial.test.terms)
        parts += [f"**Correction**{terms}:", *_formula(right), _evidence(outcome.correction)]
    return "\n\n".join(filter(None, [*parts, *_problem(outcome)]))


def _entry(outcome: Outcome) -> str:
    claim = outcome.claim
    place = f"{claim.place}; " * bool(claim.place)
    parts = [f"**{outcome.verdict.capitalize()}** ({place}`{claim.id}`). {claim.says}".strip()]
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
    return [*printed, *["In symbols:"] * bool(printed), *_formula(test)] if test else printed


def _formula(formula: Formula) -> list[str]:
    own = [text for text in formula.own if "=" in text]
    given = ["where", *map(_display, own)] if own else []
    law = [f"under the law `{formula.law_text}`."] if formula.law_text else []
    return [_display(formula.text), *given, *law]


def _evidence(trial: Trial) -> str:
    def line(kind: str, finding: Finding) -> str:
        method = f" ({finding.method})" if finding.method else ""
        return f"- {kind}{method}: {finding.detail}."

    return f"{line('Algebra', trial.derived)}\n{line('Witness', trial.witness)}"


def _display(formula: str) -> str:
    if re.search(
        r"[$%*]|\^\(|\\begin|(?<![\\A-Za-z{^_])[A-Za-z]{3}", formula
    ):  # not for TeX to set
        return f"```text\n{formula.replace('```', '')}\n```"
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
