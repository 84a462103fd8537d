import json
import re
from collections import Counter
from dataclasses import replace
from itertools import product
from math import prod
from pathlib import Path

import pytest
import sympy
from click.testing import CliRunner

from ael_symbolic import _paper
from ael_symbolic._algebra import evaluate
from ael_symbolic._claims.derived.model import derivatives
from ael_symbolic._claims.derived.verdict import model_series
from ael_symbolic._claims.files import judge
from ael_symbolic._claims.files.claim import Figure
from ael_symbolic._claims.measured.law import Multinomial, skewed_law
from ael_symbolic._cli import main
from ael_symbolic._documents import GENERATORS

ROOT = Path(__file__).parents[3]
CLAIMS = {claim.id: claim for claim in _paper.shipped().claims}


@pytest.fixture
def outcomes():
    return {outcome.claim.id: outcome for outcome in _paper.outcomes()}


def test_every_verdict_is_the_recorded_one_and_has_a_witness(outcomes):
    assert len(outcomes) == len(CLAIMS)
    assert {name: o.problem for name, o in outcomes.items() if o.problem} == {}
    for outcome in outcomes.values():
        assert (outcome.trial is None) == (outcome.verdict in ("assumed", "definition"))
        if outcome.verdict == "refuted":
            assert outcome.correction or isinstance(outcome.claim.test, Figure)


def test_only_the_one_misprint_is_refuted_for_being_malformed(outcomes):
    trials = {name: o.trial for name, o in outcomes.items() if o.trial}
    assert [name for name, t in trials.items() if t.derived.method == "malformed"] == ["lambda-3"]
    assert [name for name, t in trials.items() if t.witness.holds is None] == ["lambda-3"]


@pytest.mark.parametrize(
    "name", ["table-1-factors", "table-2-bivariate", "table-2-trivariate", "edgeworth-degrees"]
)
def test_derived_and_measured_figures_agree(outcomes, name):
    assert outcomes[name].trial.derived.detail == outcomes[name].trial.witness.detail


@pytest.mark.parametrize("name", ["verification.md", "classical.md"])
def test_the_report_is_current(name):
    assert (ROOT / "derivations" / name).read_text(encoding="utf-8") == GENERATORS[name]()


def test_the_classical_results_are_as_recorded_and_each_has_a_witness():
    trials = [o for o in _paper.outcomes("classical") if o.trial]
    assert [o.claim.id for o in trials if o.problem or o.trial.witness.holds is None] == []


def test_the_readme_counts_the_errata_as_the_report_does():
    records = json.loads(CliRunner().invoke(main, ["verify", "--json"]).stdout)["claims"]
    count = Counter(record["kind"] or record["verdict"] for record in records)
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    sentence = re.search(r"Of its claims, .*? stand\.", readme)[0]
    expected = [count[key] for key in ("holds", "assumed", "fault", "wording", "consequence")]
    assert list(map(int, re.findall(r"\d+", sentence))) == expected


def test_the_command_lists_errata_first():
    result = CliRunner().invoke(main, ["verify"])
    assert (result.exit_code, result.stderr) == (0, "")
    verdicts = re.findall(r"(?m)^(refuted|assumed|holds) ", result.stdout)
    assert verdicts == sorted(verdicts, key=["refuted", "assumed", "holds"].index)
    assert "correction: a_{1n} - a_{2n} = b/2" in result.stdout


def test_the_command_as_json():
    result = json.loads(CliRunner().invoke(main, ["verify", "--json"]).stdout)
    assert (result["version"], result["as_recorded"]) == (1, True)
    records = {record["id"]: record for record in result["claims"]}
    assert records["pi-1"]["algebra"]["difference"] == "1/3 alpha^{rss} z^r"
    assert all(bool(r["correction"]) == (r["verdict"] == "refuted") for r in records.values())


@pytest.mark.parametrize(
    ("name", "field", "change", "problem"),
    [
        ("mu", "test", {"text": r"\mu^r = \alpha^{rss} / 3"}, "recorded as 'holds'"),
        ("mu", "test", {"witness": r"\kappa_{r}(Q_n) = O(n^{-1})"}, "the witness disagrees"),
        ("two-levels", "correction", {"text": "a_{1n} - a_{2n} = b"}, "the correction fails"),
    ],
)
def test_an_unexpected_outcome_fails_the_command(monkeypatch, name, field, change, problem):
    claim = replace(CLAIMS[name], **{field: replace(getattr(CLAIMS[name], field), **change)})
    monkeypatch.setattr(_paper, "outcomes", lambda name: [judge.judge(claim)])
    result = CliRunner().invoke(main, ["verify"])
    assert result.exit_code == 1
    assert problem in result.stdout
    assert name in result.stderr


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_small_laws_are_standardised(dimension):
    law = skewed_law(dimension)
    rows = [[1, *point] for point in law.points]
    for r, s in product(range(dimension + 1), repeat=2):
        moment = sum(p * row[r] * row[s] for p, row in zip(law.probabilities, rows, strict=True))
        assert moment == int(r == s)


def test_the_sum_over_samples_equals_their_enumeration():
    p, n = skewed_law(2).probabilities, 5
    for powers in [(1, 0, 0), (2, 1, 0), (3, 2, 4), (0, 7, 0)]:
        enumerated = sum(
            prod(p[i] for i in sample) * prod(sample.count(i) ** k for i, k in enumerate(powers))
            for sample in product(range(4), repeat=n)
        )
        assert Multinomial(n, p).moment(powers) == enumerated


def test_the_factor_of_theorem_2_in_a_known_model():
    """g = (x − θ, x² − θ² − 1) under N(0, 1) has b = 3. Here θ has the other sign."""
    x, half = sympy.Symbol("x"), sympy.sqrt(2) / 2
    components, means = {"1": x, "2": (x**2 - 1) * half}, {}
    for each in derivatives(1, 2):
        components.setdefault(each.label, 0)
        means[f"m_{each.label}"] = (
            -2 * half if (each.equation, len(each.parameters)) == (1, 2) else 0
        )

    def normal_mean(labels):
        polynomial = sympy.Poly(prod(components[label] for label in labels), x)
        return sum(c * sympy.factorial2(k - 1) for (k,), c in polynomial.terms() if k % 2 == 0)

    b = model_series(1, 2).bartlett_factor
    names = {name for term in b.terms() for name in term.scalars if name.startswith("alpha_")}
    values = {name: normal_mean(name.removeprefix("alpha_")) for name in names}
    assert sympy.simplify(evaluate(b, {**means, **values}, 2)) == 3
