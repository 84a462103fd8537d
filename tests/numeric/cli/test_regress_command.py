"""`ael regress` against other solvers, and what a formula may not do."""

import io
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ael

DATA = """Yield (t),Air.Flow,Température,site,ok,count
1.1,0,14,north,no,0
1.9,1,11,south,no,1
3.2,2,19,north,yes,1
3.8,3,12,west,no,3
5.3,4,17,south,no,2
5.9,5,13,west,yes,4
7.4,6,18,north,yes,3
7.7,7,10,south,no,7
9.6,8,16,west,yes,5
9.7,9,15,north,yes,9
11.4,10,12,south,yes,8
11.8,11,20,west,no,13
"""
FRAME = pd.read_csv(io.StringIO(DATA), header=0, names=["y", "a", "t", "site", "ok", "count"])
DESIGN = np.column_stack([np.ones(12), FRAME.a])
EL = ("--method", "el")


def test_names_are_matched_loosely(command):
    report = command.json("regress", "yield ~ air_flow + log(temperature)", *EL, content=DATA)
    expected = np.linalg.lstsq(np.column_stack([DESIGN, np.log(FRAME.t)]), FRAME.y)[0]
    assert report["names"] == ["Intercept", "Air.Flow", "log(Température)"]
    assert report["estimate"] == pytest.approx(expected, rel=1e-11)


def test_the_results_are_the_library_s(command):
    report = command.json("regress", "yield ~ Air.Flow", "--null", "air flow=1", content=DATA)
    fit = ael.lm("y ~ a", FRAME)
    low, high = fit.confidence_interval()
    assert report["low"] + report["high"] == pytest.approx([*low, *high], rel=1e-9)
    assert report["statistic"] == pytest.approx(fit.test({"a": 1}).statistic, rel=1e-9)
    assert report["zero_pvalue"][0] == pytest.approx(fit.test({"Intercept": 0}).pvalue, rel=1e-9)


def test_a_joint_test_agrees_with_the_reference(command):
    report = command.json("regress", "yield ~ Air.Flow", *EL, "--null", "1,1.01", content=DATA)
    g = DESIGN * (FRAME.y.to_numpy() - DESIGN @ [1, 1.01])[:, None]
    assert report["statistic"] == pytest.approx(float(ael.reference.statistic(g)), rel=1e-9)


@pytest.mark.parametrize(
    ("family", "response", "y", "mean"),
    [
        ("binomial", "ok", FRAME.ok == "yes", lambda index: 1 / (1 + np.exp(-index))),
        ("poisson", "count", FRAME["count"], np.exp),
    ],
)
def test_families_solve_their_score_equations(command, family, response, y, mean):
    report = command.json("regress", f"{response} ~ Air.Flow", "--family", family, content=DATA)
    score = DESIGN.T @ (y.to_numpy() - mean(DESIGN @ report["estimate"]))
    assert score == pytest.approx([0, 0], abs=1e-9)


def test_the_category_that_counts_as_one_is_named(command):
    content = "fate,k\n" + "lived,1\n" * 7 + "died,1\n" * 3
    asked = ("fate ~ 1", "--family", "binomial", *EL)
    report = command.json("regress", *asked, content=content)
    assert report["estimate"] == pytest.approx([np.log(7 / 3)])
    assert "the model is for the probability of 'lived'" in report["notes"]


def test_text_is_read_as_categories(command):
    report = command.json("regress", "yield ~ site", *EL, content=DATA)
    north, south, west = FRAME.groupby("site").y.mean()
    assert report["estimate"] == pytest.approx([north, south - north, west - north])
    assert "3 categories" in command("regress", "yield ~ site", *EL, content=DATA).stderr


@pytest.mark.parametrize("digits", [(), ("--digits", 20)])
def test_numbered_categories_keep_the_file_s_names(command, digits):
    content = FRAME.assign(g=[4, 10] * 6).to_csv()
    asked = (*EL, *digits, "--null", "C(g)[T.10]=0")
    report = command.json("regress", "y ~ C(g)", *asked, content=content)
    assert report["names"] == ["Intercept", "C(g)[T.10]"]
    assert float(report["estimate"][1]) == pytest.approx(FRAME.y[1::2].mean() - FRAME.y[::2].mean())


def test_a_dot_stands_for_the_other_columns_but_the_weights(command):
    content = FRAME[["y", "a", "count"]].to_csv()
    report = command.json("regress", "y ~ .", *EL, "--weights", "count", content=content)
    assert (report["names"], report["n"]) == (["Intercept", "a"], FRAME["count"].sum())
    expected = np.polyfit(FRAME.a, FRAME.y, 1, w=np.sqrt(FRAME["count"]))[::-1]
    assert report["estimate"] == pytest.approx(expected)


def test_only_the_columns_used_need_be_complete(command):
    content = DATA.replace("3.2,2,19", "3.2,2,")
    assert command.json("regress", "yield ~ Air.Flow", *EL, content=content)["n"] == 12
    asked = ("regress", "yield ~ temperature", *EL)
    assert "row 4, column 'Température'" in command.error(*asked, content=content)
    report = command.json(*asked, "--omit-missing", content=content)
    assert (report["n"], report["omitted"]) == (11, 1)


def test_digits_take_the_file_s_decimals_exactly(command):
    report = command.json("regress", "yield ~ Air.Flow", *EL, "--digits", 30, content=DATA)
    centred = [a - Fraction(11, 2) for a in range(12)]
    slope = sum(a * Fraction(str(y)) for a, y in zip(centred, FRAME.y, strict=True)) / 143
    assert abs(Fraction(str(report["estimate"][1])) - slope) < 1e-29


def test_comparison_and_picture(command):
    pytest.importorskip("matplotlib")
    text = command("regress", "yield ~ Air.Flow", "--compare", content=DATA).stdout
    asked = ("--plot", "slope.svg", "--plot-parameters", "air flow")
    command("regress", "yield ~ Air.Flow", *EL, *asked, content=DATA)
    assert "Linear model: yield ~ Air.Flow" in text
    assert text.count("\nael0 ") == 2
    assert Path("slope.svg").read_text().count('id="axes_') == 1


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("yield", "has no '~'"),
        ("yield ~", "nothing on one side"),
        ("yield ~ `count", "does not close"),
        ("yield ~ count | site", "no instruments"),
        ("yield ~ airflwo", "did you mean 'Air.Flow'"),
        ("yield ~ Air.Flow +", "formula"),
        ("yield ~ log(Air.Flow)", "log(Air.Flow)"),
        ("site ~ Air.Flow", "categories"),
        ("yield ~ Air.Flow + I(2 * Air.Flow)", "Air.Flow"),
        ("yield ~ open('made', 'w')", "log, log2"),
        ("yield ~ np.log(count)", "log, log2"),
        ("yield ~ I(count.cumsum())", "log, log2"),
        ("yield ~ I(count[0])", "not allowed"),
    ],
)
def test_a_bad_formula_is_one_line(command, formula, message):
    assert message in command.error("regress", formula, content=DATA)
    assert not Path("made").exists()
