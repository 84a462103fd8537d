"""Formulas in other authors' notations get the right verdict, or none."""

import tomllib
from pathlib import Path

import pytest

from ael_symbolic._claims.decision import correction, decide
from ael_symbolic._claims.files.claim import divergence_from_text
from ael_symbolic._claims.reading import Formula
from ael_symbolic._claims.witness import witness
from ael_symbolic._statistics.law_text import read_law

GROUPS = tomllib.loads(Path(__file__).with_name("as_others_write.toml").read_text("utf-8"))["group"]


def cases(*kinds):
    return [
        pytest.param(text, group, kind, id=text[:40])
        for group in GROUPS
        for kind in kinds
        for text in group.get(kind, ())
    ]


def formula(text, group):
    law = read_law(group["law"]) if "law" in group else None
    divergence = divergence_from_text(group.get("divergence"))
    return Formula(text, tuple(group.get("given", ())), law, divergence)


@pytest.mark.parametrize(("text", "group", "kind"), cases("true", "false"))
def test_both_judges_give_the_right_verdict(text, group, kind):
    asked = formula(text, group)
    statement, finding = decide(asked)
    assert finding.holds is (kind == "true")
    if kind == "false":
        assert decide(formula(correction(asked, statement, finding), group))[1].holds
    # The classical file has the slower witnesses: to probabilities, and under continuous laws.
    if statement.setting == "statistic" and "law" not in group and "P" not in text:
        measured = witness(asked, statement)
        assert measured.holds is finding.holds, measured.detail


@pytest.mark.parametrize(("text", "group", "kind"), cases("unclear"))
def test_a_formula_that_may_be_misread_is_refused(text, group, kind):
    with pytest.raises(ValueError, match=r"given|add brackets|takes 2 indices"):
        decide(formula(text, group))
