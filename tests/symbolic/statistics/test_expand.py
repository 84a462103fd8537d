"""The command, its laws in text, and the display of progress."""

import io
import json
import time

import pytest
import sympy
from click.testing import CliRunner

from ael_symbolic import _progress, statistic
from ael_symbolic._cli import main
from ael_symbolic._statistics.law_text import read_law

EL = ["2*n*mean(log(1 + l*X))", "--where", "mean(X/(1 + l*X)) = 0", "--at", "l=0"]


def expand(*arguments):
    return CliRunner().invoke(main, ["expand", *arguments], catch_exceptions=False)


def test_json():
    report = json.loads(expand(*EL, "--law", "StudentT(nu)", "--json").stdout)
    assert report.pop("formulas")["bartlett_factor"] == "3*(nu - 2)/(2*(nu - 4))"
    expected = {"limit": "chi-squared(1)", "correctable": True, "conditions": ["nu > 4"]}
    assert report == {"version": 1, **expected}


def test_text_and_latex():
    lines = expand("-mean(X)", "--order", "1/2").stdout.splitlines()
    assert {"term_1 = -A_1", "cumulant_3 = -alpha_3/n^2", "scale = 1/sqrt(n)"} <= set(lines)
    assert r"\frac{\alpha_{4}}{2}" in expand(*EL, "--latex").stdout
    assert "neither" in expand("n^2*mean(X)^4").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["abs(mean(X))"], "not smooth"),
        (["mean(X)", "--order", "99"], "multiple of 1/2"),
        (["mean(X)", "--at", "t"], "--at t=0"),
        (["mean(X)", "--law", "Gauss(0, 1)"], "not a known law"),
        (["mean(X)", "--law", "Normal(0)"], "Normal(mean, sd)"),
        (["mean(X)", "--law", "Normal(0, -1)"], "positive"),
        (["mean(X)", "--law", "normal"], "not random"),
        (["mean(X)", "--law", "{0: 1/2, 0: 1/2}"], "twice"),
        (["mean(X)", "--law", "{0: 1/2, 1: 1/3}"], "sum to 1"),
        (["mean(X)", "--law", "Binomial(10^9, p)"], "trials"),
    ],
)
def test_bad_input(arguments, message):
    result = expand(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "product"),
    [
        ("{(0, 1): p, (2, -3): 1 - p}", "6*p - 6"),
        ("[Poisson(m), 2*Exponential(1) + 1]", "3*m"),
        ("X = Normal(1, s), Y = r*X + Normal(0, 1)", "r*s**2 + r"),
        ("X = Gamma(2, 1); Poisson(X)", "6"),
    ],
)
def test_laws_in_text(text, product):
    t = statistic("mean(X*Y)", data=["X", "Y"], law=read_law(text))
    assert str(sympy.expand(t.cumulant(1))) == product


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_shown_on_a_terminal_alone(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.setenv("TERM", "xterm")
    deadline = time.monotonic() + (30 if terminal else 0.3)
    with _progress.working("cumulant 4"), _progress.working("the last term"):
        while "the last" not in stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)
    assert ("cumulant 4: the last term" in stream.getvalue()) is terminal
