"""``ael-symbolic verify FILE``."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from ael_symbolic import _paper
from ael_symbolic._claims.files.claim import read_paper
from ael_symbolic._cli import main

STORED = Path(__file__).with_name("format-1.toml")


@pytest.fixture
def verify(tmp_path):
    def run(text, *options):
        path = tmp_path / "paper.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return CliRunner().invoke(main, ["verify", str(path), *options], catch_exceptions=False)

    return run


def test_the_stored_example_of_format_1(verify):
    result = verify(STORED.read_bytes(), "--json")
    assert result.exit_code == 0, result.output
    records = {record["id"]: record for record in json.loads(result.stdout)["claims"]}
    assert {name: r["kind"] for name, r in records.items() if r["kind"]} == {
        "bias": "fault",
        "bias-again": "consequence",
        "approximate": "wording",
    }
    tested = [r for r in records.values() if r["algebra"]]
    assert [r["witness"]["holds"] for r in tested] == [r["verdict"] == "holds" for r in tested]
    assert len(tested) == 7
    assert records["bias"]["algebra"]["difference"] == "sigma^2/n"


def test_the_report_on_a_file(verify):
    page = verify(STORED.read_bytes(), "--markdown").stdout
    assert page.startswith("# Verification of a draft\n")
    assert "1 distinct fault, 1 point of wording and 1 that repeats" in page
    assert "| [1-1](#1-1-bias-again) |" in page


@pytest.mark.parametrize("name", _paper.SHIPPED)
def test_a_copy_of_a_built_in_file_has_the_same_claims(name):
    copy = read_paper(CliRunner().invoke(main, ["verify", name, "--source"]).stdout, _paper.FIGURES)
    assert repr(copy.claims) == repr(read_paper(_paper.text_of(name), _paper.FIGURES).claims)
    assert [claim.id for claim in copy.claims] == [c.id for c in _paper.shipped(name).claims]


@pytest.mark.parametrize(
    ("claim", "status", "shown"),
    [
        ("formula = 'E(mean(X)) = 0'", 0, "holds"),
        ("formula = 'E(mean(X)) = 1'", 1, "correction: E(mean(X)) = "),
        ("formula = 'E(mean(X)) = 0'\nrecorded = 'refuted'", 1, "recorded as 'refuted'"),
        ("formula = 'b = 1'\nrecorded = 'refuted'\ncorrection = 'b = 2'", 1, "correction fails"),
        ("formula = 'R_2^r = A^{rs} A^t'", 1, "unbalanced free indices"),
        ("formula = 'E(T) = 0'", 2, "unknown name 'T'"),
        ("formula = 'b = alpha_4/2 - gamma^2/3'", 2, "holds if gamma = alpha_3"),
        ("formula = '2a = b'", 0, "1 verdict has no witness"),
    ],
)
def test_the_exit_status(verify, claim, status, shown):
    result = verify(f"version = 1\n[[claim]]\n{claim}\n")
    assert result.exit_code == status
    assert shown in result.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must begin with version = 1"),
        ("version = 2", "this release reads version 1"),
        ("version = 1", "tables [[claim]]"),
        (b"version = 1 # \xff", "UTF-8"),
        ('version = 1\n[[claim]]\nformula = "\\alpha = 1"', "single quotes"),
        ("version = 1\n[[claim]]\nformla = 'b = b'", "claim 1: the key 'formla' is unknown"),
        ("version = 1\n[[claim]]\nformula = 1", "formula must be"),
        ("version = 1\n[[claim]]\nsays = 'x'", "give one formula"),
        ("version = 1\n[[claim]]\nformula = 'b = b'\nlaw = 'Cauchi(1)'", "not a known law"),
        ("version = 1\n[[claim]]\nformula = 'b = b'\nfollows = 'x'", "follows must be"),
        ("version = 1\n[[claim]]\nfigure = {name = 'eval'}", "state a formula"),
        ("version = 1\ngiven = 'T = ('\n[[claim]]\nformula = 'b = b'", "never closed"),
        ("version = 1\n[notation]\n'#1 x' = 'y'\n[[claim]]\nformula = 'b = b'", "must begin and"),
        ("version = 1\n" + "[[claim]]\nid = 'x'\nformula = 'b = b'\n" * 2, "has this id"),
    ],
)
def test_a_bad_file_gets_one_line_and_status_2(verify, text, message):
    result = verify(text)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
