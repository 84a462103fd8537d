"""Decide each claim twice: by algebra, and on numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

from ael_symbolic._algebra import latex
from ael_symbolic._claims import quantities
from ael_symbolic._claims.verdict import latex_name
from ael_symbolic._paper.claim import Claim, Figure, Formula, claims
from ael_symbolic._paper.derived.verdict import derive_figure, derive_formula
from ael_symbolic._paper.finding import Finding
from ael_symbolic._paper.measured.verdict import measure_figure, measure_formula
from ael_symbolic._paper.notation import spelt
from ael_symbolic._parsing import Name


@dataclass(frozen=True)
class Trial:
    test: Formula | Figure
    derived: Finding
    witness: Finding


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
        return "holds" if self.trial.derived.holds else "refuted"

    @property
    def problem(self) -> str:
        """Why this is not the recorded outcome; empty if it is."""
        if self.verdict != self.claim.recorded:
            return f"recorded as '{self.claim.recorded}'"
        if self.trial and self.trial.witness.holds != self.trial.derived.holds:
            return "the witness disagrees"
        if self.correction and not (
            self.correction.derived.holds and self.correction.witness.holds
        ):
            return "the correction fails"
        return ""


@cache
def verify() -> tuple[Outcome, ...]:
    """The outcome of every claim, in the order of the paper."""
    return tuple(map(judge, claims()))


def judge(claim: Claim) -> Outcome:
    if claim.test is None:
        return Outcome(claim)
    trial = _tried(claim.test)
    correction = None if trial.derived.holds else claim.correction or _derived_term(claim.test)
    return Outcome(claim, trial, _tried(correction) if correction else None)


def _tried(test: Formula | Figure) -> Trial:
    if isinstance(test, Figure):
        return Trial(test, derive_figure(test), measure_figure(test))
    equation = spelt(test.text)
    return Trial(test, derive_formula(test, equation), measure_formula(test, equation))


def _derived_term(test: Formula | Figure) -> Formula | None:
    """The right formula for the derived quantity on the left."""
    if isinstance(test, Figure) or test.setting != "term":
        return None
    name = spelt(test.text).left
    assert isinstance(name, Name)
    value = quantities.derived(name, None, test.terms)
    return replace(test, text=f"{latex_name(name)} = {latex(value)}")
