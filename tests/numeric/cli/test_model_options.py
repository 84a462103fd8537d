"""Links, offsets, trials, terms, groups, clusters and one side, against known answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import ael

EL = ("--method", "el")
DOSES = "Dose,Cured (n),Treated\n0,2,40\n1,9,40\n2,14,40\n3,31,40\n4,36,40\n"
Y = [2.1, 0.9, 5.2, 3.1, 1.2, 4.8, 5.1, 2.9, 6.3, 3.9, 7.7, 4.4]
FRAME = pd.DataFrame({"y": Y, "arm": ["old", "new"] * 6, "site": [1, 2, 10] * 4})
GROUPS = FRAME.to_csv(index=False)


def limits(report, place=0):
    return pytest.approx([report["low"][place], report["high"][place]], rel=2e-6)


@pytest.mark.parametrize(
    ("file", "formula", "options", "expected"),
    [
        (
            "Insurance",
            "claims ~ C(district)",
            "--family poisson --offset log(holders)",
            [-0.18164685, 0.2398271],
        ),
        (
            "birthwt",
            "low ~ lwt + smoke",
            "--family binomial --link probit",
            [-0.0153279, -0.00133582],
        ),
        (
            "Cars93",
            "price ~ horsepower + weight",
            "--family Gamma --link log",
            [0.00359498, 0.00725619],
        ),
    ],
)
def test_a_public_model_has_its_known_interval(command, cases, file, formula, options, expected):
    report = command.json("regress", cases / "data" / f"{file}.csv", formula, *EL, *options.split())
    assert limits(report, 1) == expected


@pytest.mark.parametrize(
    "arguments",
    [
        ("cured ~ dose", "--trials", "treated"),
        ("cured ~ .", "--trials", "Treated"),
        ("cured ~ dose", "--trials", "40"),
        ("cbind(cured, treated - cured) ~ dose",),
    ],
)
def test_trials(command, arguments):
    report = command.json("regress", *arguments, "--family", "binomial", *EL, content=DOSES)
    assert (report["names"], report["link"]) == (["Intercept", "Dose"], "logit")
    assert limits(report, 1) == [0.95599209, 1.6297344]


def test_a_negative_binomial_solves_its_equations(command):
    asked = ("cured ~ dose", "--family", "negative-binomial", *EL)
    assert "--dispersion" in command.error("regress", *asked, content=DOSES)
    report = command.json("regress", *asked, "--dispersion", 0.5, content=DOSES)
    design = np.column_stack([np.ones(5), range(5)])
    mean = np.exp(design @ report["estimate"])
    assert ([2, 9, 14, 31, 36] - mean) / (1 + mean / 2) @ design == pytest.approx([0, 0], abs=1e-8)


def test_a_term_is_tested_as_a_whole(command, cases):
    asked = ("regress", cases / "data" / "clothianidin.csv", "clo ~ trt", *EL, "--anova")
    terms = command.json(*asked)["anova"]
    assert (terms["names"], terms["df"]) == (["trt"], [3])
    assert terms["statistic"] == pytest.approx([26.6], abs=0.05)
    assert "Terms" in command(*asked).stdout


def test_two_groups_give_their_own_intervals_and_that_of_the_difference(command):
    report = command.json("mean", "--columns", "y", "--by", "ARM", *EL, content=GROUPS)
    assert (report["names"], report["by"]) == (["arm[new]", "arm[old]"], "arm")
    assert limits(report, 1) == list(ael.mean(Y[::2], "el").confidence_interval())
    difference = ael.mean_difference(Y[::2], Y[1::2], "el")
    assert report["differences"]["names"] == ["old - new"]
    assert limits(report["differences"]) == list(difference.confidence_interval())
    assert report["differences"]["pvalue"] == pytest.approx([difference.test(0).pvalue])


def test_more_groups_give_simultaneous_differences(command):
    differences = command.json("mean", "--by", "site", *EL, content=GROUPS)["differences"]
    assert differences["names"] == ["2 - 1", "10 - 1", "10 - 2"]
    alone = ael.mean_difference(Y[1::3], Y[::3], "el")
    low, high = alone.confidence_interval()
    assert differences["estimate"][0] == pytest.approx(alone.params[0])
    assert differences["low"][0] < low < high < differences["high"][0]
    assert 1 < differences["pvalue"][0] / alone.test(0).pvalue < 3


def test_yes_and_no_by_group_are_shares(command):
    content = "arm,bought\n" + "A,Y\nA,N\nA,N\nA,N\nB,Y\nB,N\n" * 3
    content = content.replace("arm,", "visit,arm,").replace("A,", "1,A,").replace("B,", "2,B,")
    report = command.json("mean", "--by", "arm", "--columns", "bought", *EL, content=content)
    assert report["estimate"] == pytest.approx([0.25, 0.5])


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (("mean", "--by", "site"), "10 - 2"),
        (("regress", "y ~ arm + C(site)"), "estimate and 95% interval"),
    ],
)
def test_the_picture_of_a_table_is_a_forest(command, arguments, shown):
    pytest.importorskip("matplotlib")
    command(*arguments, *EL, "--plot", "a.svg", content=GROUPS)
    picture = Path("a.svg").read_text()
    assert (picture.count('id="axes_'), shown in picture) == (1, True)


def test_a_formula_s_warning_is_given_once(command):
    result = command("regress", "y ~ site + site^2", *EL, "--compare", "--anova", content=GROUPS)
    assert result.stderr.count("I(site^2)") == 1


def test_a_coefficient_that_cannot_be_judged_is_marked(command):
    report = command.json("regress", "y ~ arm", *EL, content=GROUPS + "4,rare,1\n")
    assert report["estimable"] == [True, True, False]
    assert any("rare" in warning for warning in report["warnings"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("regress", "y ~ I(log(y - 1) > 0)"), "at row 4;"),
        (("regress", "y ~ arm + (1 | site)"), "--cluster"),
        (("regress", "y ~ arm", "--link", "lgo"), "--link lgo"),
        (("regress", "y ~ arm", "--trials", "site"), "--family binomial"),
        (("regress", "y ~ arm", "--offset", "open('made', 'w')"), "not allowed"),
        (("regress", "y ~ arm", "--offset", "hours"), "no column 'hours'"),
        (("regress", "y ~ 1", "--anova"), "--anova"),
        (("mean", "--block", "2", "--cluster", "site"), "does not go with --cluster"),
        (("mean", "--null", "1,2", "--alternative", "less"), "one parameter"),
        (("mean", "--by", "arm"), "'y', 'site'; choose it with --columns"),
        (("mean", "--by", "site", "--digits", "20"), "two groups"),
    ],
)
def test_a_refusal_speaks_of_options_and_of_the_file_s_rows(command, arguments, message):
    assert message in command.error(*arguments, content="Title\n" + GROUPS)


def test_clusters_widen_the_chicks_slope(command, cases):
    asked = (cases / "data" / "ChickWeight.csv", "weight ~ time", *EL, "--cluster", "chick")
    report = command.json("regress", *asked)
    assert limits(report, 1) == [7.77048702, 9.8528082]
    assert (report["cluster"], report["units"]) == ("chick", "50 clusters")


def test_equal_clusters_are_the_observations_of_a_mean(command):
    content = FRAME.assign(site=np.repeat(range(6), 2)).to_csv(index=False)
    report = command.json("mean", *EL, "--cluster", "site", content=content)
    assert report["names"] == ["y"]
    expected = ael.mean(np.reshape(Y, (6, 2)).mean(axis=1), "el").confidence_interval()
    assert limits(report) == list(expected)


def test_blocks_scale_the_statistic_of_their_sums(command):
    asked = ("--columns", "y", *EL, "--block", 3, "--null", 3.5)
    report = command.json("mean", *asked, content=GROUPS)
    sums = np.convolve(np.subtract(Y, 3.5), np.ones(3), "valid")
    assert report["statistic"] == pytest.approx(float(ael.reference.statistic(sums)) * 12 / 30)


def test_one_side(command, cases):
    asked = ("mean", cases / "data" / "precip.csv", *EL, "--null", 38, "--alternative", "less")
    report = command.json(*asked)
    assert (report["low"], report["high"]) == ([None], [pytest.approx(37.53030049)])
    assert report["pvalue"] == pytest.approx(0.026366, abs=1e-6)
    assert "against smaller values" in command(*asked).stdout


def test_one_side_of_a_difference(command):
    asked = ("--columns", "y", "--by", "arm", *EL, "--alternative", "greater")
    differences = command.json("mean", *asked, content=GROUPS)["differences"]
    root = ael.mean_difference(Y[::2], Y[1::2], "el").test(0).statistic ** 0.5
    assert (differences["pvalue"], differences["high"]) == (pytest.approx([norm.sf(root)]), [None])


@pytest.mark.parametrize(("method", "statistic"), [("et", 3.75594513), ("cue", 3.66607415)])
def test_other_divergences(command, cases, method, statistic):
    report = command.json("mean", cases / "data" / "precip.csv", "--method", method, "--null", 38)
    assert report["statistic"] == pytest.approx(statistic, rel=1e-8)


def test_the_first_default_joins_a_comparison_with_its_own_result(command):
    entry = command.json("mean", "--method", "auto-1", "--compare")["comparison"][-1]
    assert (entry["method"], limits(entry)) == ("auto-1", [44.4435978, 243.631284])


def test_a_zero_outside_the_model_costs_only_its_test(command):
    asked = ("y ~ 0 + site", "--family", "poisson", "--link", "sqrt", *EL, "--anova")
    report = command.json("regress", *asked, content=GROUPS)
    assert report["low"] < report["estimate"] < report["high"]
    assert report["anova"]["pvalue"] == [None]
    assert any("cannot be tested" in warning for warning in report["warnings"])
