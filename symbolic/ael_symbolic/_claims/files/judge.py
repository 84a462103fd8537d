"""Decide each claim twice: by algebra, and on numbers."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ael_symbolic._algebra import latex
from ael_symbolic._claims import quantities
from ael_symbolic._claims.decision import correction, decide
from ael_symbolic._claims.files.claim import Claim, Figure, Paper
from ael_symbolic._claims.finding import Finding
from ael_symbolic._claims.reading import Formula, Statement, read
from ael_symbolic._claims.verdict import latex_name
from ael_symbolic._claims.witness import witness
from ael_symbolic._parsing import FormulaError, Name
from ael_symbolic._parsing.indices import IndexFault
from ael_symbolic._progress import working

_RELATIONS = {"<=": operator.le, ">": operator.gt}
_NO_WITNESS = Finding(None, "none", "the formula has no value")


@dataclass(frozen=True)
class Trial:
    """`better` is a formula that the algebra puts in the place of a refuted one."""

    test: Formula | Figure
    derived: Finding
    witness: Finding
    meanings: Mapping[str, str] = field(default_factory=dict)
    better: str = ""


@dataclass(frozen=True)
class Outcome:
    """A claim with its trial, if it is of a kind that has one, and the trial of its correction."""

    claim: Claim
    trial: Trial | None = None
    correction: Trial | None = None

    @property
    def verdict(self) -> str:
        if self.trial is None:
            return self.claim.recorded
        return {True: "holds", False: "refuted", None: "undecided"}[self.trial.derived.holds]

    @property
    def problem(self) -> str:
        """Why this is not the recorded outcome; empty if it is."""
        if self.verdict != self.claim.recorded:
            return f"recorded as '{self.claim.recorded}'"
        if self.trial and self.trial.witness.holds not in (None, self.trial.derived.holds):
            return "the witness disagrees"
        fix = self.correction
        if fix and (not fix.derived.holds or fix.witness.holds is False):
            return "the correction fails"
        return ""


def verify(paper: Paper) -> tuple[Outcome, ...]:
    """The outcome of every claim, in the order of the file."""
    outcomes = []
    with working("verifying"):
        for number, claim in enumerate(paper.claims, 1):
            with working(f"{claim.id} ({number} of {len(paper.claims)})"):
                outcomes.append(judge(claim))
    return tuple(outcomes)


def judge(claim: Claim) -> Outcome:
    if claim.test is None:
        return Outcome(claim)
    if isinstance(claim.test, Figure):
        source = claim.test.source
        findings = (
            compared(claim.test, source.derive(), ""),
            compared(claim.test, source.measure(), source.method),
        )
        return Outcome(claim, Trial(claim.test, *findings))
    trial = _tried(claim.test, correcting=claim.correction is None)
    better = (
        replace(claim.test, text=trial.better, witness="") if trial.better else claim.correction
    )
    return Outcome(
        claim, trial, _tried(better) if better and trial.derived.holds is False else None
    )


def compared(figure: Figure, values: Sequence[Any], method: str) -> Finding:
    numbers = list(map(float, values))
    relation = _RELATIONS.get(figure.relation, lambda x, y: abs(x - y) <= figure.tolerance)
    holds = len(numbers) == len(figure.stated) and all(map(relation, numbers, figure.stated))
    digits = 2 if "simulated" in method else 4
    return Finding(holds, method, ", ".join(f"{round(x, digits):g}" for x in numbers))


def _tried(formula: Formula, *, correcting: bool = False) -> Trial:
    try:
        statement, derived = decide(formula)
    except IndexFault as error:
        statement = read(formula)
        derived, measured = Finding(False, "malformed", error.reason), _NO_WITNESS
    except (ValueError, TypeError) as error:
        reason = error.one_line if isinstance(error, FormulaError) else str(error)
        return Trial(formula, Finding(None, "none", reason), _NO_WITNESS)
    else:
        measured = witness(formula, statement)
    better = _better(formula, statement, derived) if correcting and not derived.holds else ""
    return Trial(formula, derived, measured, statement.meanings, better)


def _better(formula: Formula, statement: Statement, derived: Finding) -> str:
    name, law = statement.equation.left, statement.sample.law
    if statement.setting == "term" and isinstance(name, Name) and not law:
        letters = "".join(index.letter for index in name.indices)
        plain = letters == quantities.FREE[: quantities.rank(name) or 0] and name.head != "level"
        if plain and quantities.rank(name) is not None and derived.method in ("malformed", "any q"):
            return f"{latex_name(name)} = {latex(quantities.derived(name, None, statement.root))}"
    return correction(formula, statement, derived)
