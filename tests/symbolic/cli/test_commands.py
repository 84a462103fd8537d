import json

import pytest
from click.testing import CliRunner

from ael_symbolic import check
from ael_symbolic._cli import generate, main
from ael_symbolic._shipped import registry


def run(*arguments, **options):
    return CliRunner().invoke(main, arguments, catch_exceptions=False, **options)


def test_check_exits_by_its_verdict():
    right, wrong = run("check", "R1 = A1"), run("check", "R1 = A2")
    assert (right.exit_code, right.stdout.splitlines()[0]) == (0, "holds (q = 1)")
    assert wrong.exit_code == 1
    assert "correction: R_1 = A_1" in wrong.stdout


def test_check_reads_standard_input():
    assert run("check", "-", input="\ufeffλ₂ &= α₃A₁² \\\\\n& − A₁A₂\n".encode()).exit_code == 0
    assert "limit of 20000" in run("check", "-", input="R1 = " + "α" * 10**6).stderr
    assert run("check", "-", input=b"R1 = \xff").exit_code == 2


def test_check_as_json():
    record = json.loads(run("check", "--json", "mu^r = alpha^{rss}").stdout)
    assert (record["version"], record["holds"]) == (1, False)
    assert record["difference"] == "5/6 alpha^{rss}"
    assert record["counterexample"]["actual"] == "1/3"


@pytest.mark.parametrize(
    "arguments",
    [
        ["check"],
        ["check", ""],
        ["check", "R1 =\n(A1"],
        ["check", "R1 = A1", "--terms", "0"],
        ["derive", "-q", "0"],
        ["derive", "-q", "any", "--order", "7"],
        ["derive", "--divergence", "1/0"],
        ["derive", "--latexx"],
        ["verify", "paper.tex"],
        ["prove"],
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")
    assert result.stderr.count("\n") == 1


@pytest.mark.parametrize(
    "options", [[], ["--latex"], ["-q", "any", "--adjusted"], ["-q", "any", "--latex"]]
)
def test_what_derive_prints_can_be_checked(options):
    formulas = run("derive", *options).stdout.splitlines()
    assert len(formulas) == 10
    assert all(map(check, formulas))


def test_derive_in_a_given_dimension_as_json():
    result = json.loads(run("derive", "-q", "2", "--order", "1", "--json").stdout)
    assert result["formulas"]["b"] == "1/4 alpha^{rrss} - 1/6 alpha^{rst} alpha^{rst}"


def test_derive_says_when_there_is_no_factor():
    result = run("derive", "--divergence", "-1")
    assert "\nb = " not in result.stdout
    assert "only at the index 0" in result.stderr


def test_generate_reports_stale_files_and_rewrites_them(tmp_path, monkeypatch):
    code, page = tmp_path / "code.py", tmp_path / "pages" / "page.md"
    code.write_text("old")
    monkeypatch.setattr(registry, "code_files", lambda: {code: lambda: "new"})
    monkeypatch.setattr(generate, "document_files", lambda: {page: lambda: "text"})

    result = run("generate", "--check")
    assert (result.exit_code, result.stdout) == (1, f"stale: {code}\nstale: {page}\n")
    assert (code.read_text(), page.exists()) == ("old", False)
    assert run("generate").exit_code == 0
    assert (code.read_text(), page.read_text()) == ("new", "text")
    assert run("generate", "--check").exit_code == 0
