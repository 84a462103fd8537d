"""Contrasts, tests of terms and simultaneous comparisons."""

import math
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import ael
from ael._methods.simultaneous import LargestNormal

precisions = pytest.mark.parametrize("digits", [None, 20])


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(
        {"g": list("abc") * 30, "h": list("uuuvvv") * 15, "x": rng.normal(size=90)}
    )
    return frame.assign(
        y=frame.x + (frame.g == "c") + rng.exponential(size=90), z=rng.normal(size=90)
    )


def limits(fit, *arguments, **options):
    return [float(limit) for limit in fit.confidence_interval(*arguments, **options)]


@precisions
@pytest.mark.parametrize("method", ["el", "auto"])
def test_a_contrast_is_a_coefficient_of_the_same_model_written_otherwise(frame, method, digits):
    fit = ael.lm("y ~ x + z", frame, method, digits=digits).contrast({"x": 1, "z": -2})
    other = ael.lm("y ~ x + I(z + 2 * x)", frame, method)
    assert fit.names == ("x - 2 z",)
    assert_allclose(float(fit.params[0]), other.params[1])
    assert_allclose(limits(fit), limits(other, parameters="x"))
    assert_allclose(float(fit.test(1).statistic), other.test({"x": 1}).statistic)


def test_contrasts_may_be_named_and_dependent(frame):
    whole = ael.mean(frame[["x", "y", "z"]], "el")
    fit = whole.contrast({"xy": [1, -1, 0], "xz": {"x": 1, "z": -1}, "yz": [0, 1, -1]})
    assert_allclose(limits(fit, parameters="xz"), limits(ael.mean(frame.x - frame.z, "el")))
    assert fit.test([0, 0, 0]).df == 2
    assert list(fit.summary().to_frame().index) == ["xy", "xz", "yz"]


@precisions
def test_the_term_of_clothianidin_is_as_in_melt(cases, digits):
    data = pd.read_csv(cases / "data/clothianidin.csv")
    table = ael.lm("clo ~ trt", data, "el", digits=digits).anova()
    assert (table.names, round(float(table.statistic[0]), 1), table.df[0]) == (("trt",), 26.6, 3)


def test_each_term_is_tested_with_all_its_coefficients(frame):
    fit = ael.lm("y ~ g * h + poly(x, 2)", frame)
    table = pickle.loads(pickle.dumps(fit.anova()))
    assert dict(table.to_frame().df) == {"g": 2, "h": 1, "poly(x, 2)": 2, "g:h": 2}
    assert table.pvalue[3] == fit.test({"g[T.b]:h[T.v]": 0, "g[T.c]:h[T.v]": 0}).pvalue
    assert "'g', 'h' is of the effect where" in table.notes[0]
    assert "g:h" in repr(table) and "<td>2</td>" in table._repr_html_()


@precisions
@pytest.mark.parametrize("label", ["E", "d"])  # The first becomes the reference.
def test_a_term_with_a_category_of_one_row_is_tested_on_the_others(frame, label, digits):
    table = ael.lm("y ~ g + x", frame.assign(g=[label, *frame.g[1:]]), "el", digits=digits).anova()
    expected = ael.lm("y ~ g + x", frame[1:], "el").anova().to_frame()
    assert_allclose(table.to_frame().astype(float), expected)
    assert "one row" in table.notes[0]


@pytest.mark.parametrize("groups", [3, 5, 12])
def test_for_all_pairs_of_equal_groups_the_law_is_that_of_the_range(groups):
    rows = np.array([a - b for a, b in combinations(np.eye(groups), 2)])
    law = LargestNormal(rows @ rows.T / 2)
    for z in (1.5, 2.5, 3.2, 4.5):
        expected = stats.studentized_range.sf(z * math.sqrt(2), groups, math.inf)
        found = law.adjusted(2 * stats.norm.sf(z))
        assert abs(found - expected) < min(1e-3, 0.03 * expected)
    critical = stats.norm.isf((1 - law.level_of_each(0.95)) / 2) * math.sqrt(2)
    assert_allclose(critical, stats.studentized_range.ppf(0.95, groups, math.inf), atol=3e-3)


def test_simultaneous_intervals_are_those_of_each_pair_at_a_higher_level(frame):
    found = ael.lm("y ~ g", frame, "el").compare("g", 0.9)
    groups, pairs = dict(list(frame.groupby("g").y)), [("b", "a"), ("c", "a"), ("c", "b")]
    rows = np.array([[-1, 1, 0], [-1, 0, 1], [0, -1, 1]])
    covariance = rows * [np.var(y) for y in groups.values()] @ rows.T
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 400_000)
    largest = (normal**2 / covariance.diagonal()).max(axis=1)
    for k, (first, second) in enumerate(pairs):
        pair = ael.mean_difference(groups[first], groups[second], "el")
        assert found.names[k] == f"{first} - {second}"
        assert_allclose(found.statistic[k], pair.test(0).statistic)
        assert_allclose(found.pvalue[k], np.mean(largest > found.statistic[k]), atol=3e-3)
        for limit in (found.low[k], found.high[k]):
            assert_allclose(np.mean(largest <= pair.test(limit).statistic), 0.9, atol=2e-3)
    assert len(found.plot(ax=Figure().subplots()).get_yticklabels()) == 3


@pytest.mark.parametrize("right", ["0 + g + x", "C(g, Sum) + x", "x + C(g, ref='c')"])
def test_the_coding_does_not_change_a_comparison(frame, right):
    found, expected = (ael.lm(f"y ~ {r}", frame).compare("g") for r in (right, "g + x"))
    assert_allclose(found.to_frame(), expected.to_frame(), rtol=1e-6)


def test_a_factor_in_an_interaction_is_compared_on_average(frame):
    data = frame[7:]
    found = ael.lm("y ~ g * h", data, "el").compare("g", reference="b")
    means = data.groupby(["g", "h"]).y.mean().groupby("g").mean()
    assert found.names == ("a - b", "c - b")
    assert_allclose(found.estimate, (means - means["b"])[["a", "c"]])
    assert "averaged equally" in found.notes[0]
    found = ael.lm("y ~ h * x", data, "el").compare()
    centred = ael.lm("y ~ h * center(x)", data, "el")
    assert_allclose([*found.low, *found.high], limits(centred, parameters="h[T.v]"))


def test_a_category_of_one_row_is_left_out_of_the_family(frame):
    found = ael.lm("y ~ g", frame.assign(g=["E", *frame.g[1:]])).compare().to_frame()
    assert found.low.isna().tolist() == [True] * 3 + [False] * 3
    assert_allclose(found[3:], ael.lm("y ~ g", frame[1:]).compare().to_frame(), rtol=1e-6)


def test_any_contrasts_of_any_fit(frame):
    fit = ael.mean(frame[["x", "y", "z"]])
    assert fit.compare().names == ("y - x", "z - x", "z - y")
    alone, twice = fit.compare({"x": 1}), fit.compare([{"x": 1}, {"x": -2}])
    assert twice.names == ("x", "-2 x")
    assert_allclose([*alone.low, *alone.high], limits(fit, parameters="x"))
    assert_allclose(twice.to_frame()[:1], alone.to_frame())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: ael.mean(d.y).anova(), "terms of a formula"),
        (lambda d: ael.lm("y ~ 1", d).anova(), "terms of a formula"),
        (lambda d: ael.mean(d.y).compare(), "nothing to compare"),
        (lambda d: ael.mean(d.y).compare("g"), "no formula"),
        (lambda d: ael.lm("y ~ x", d).compare("x"), r"C\(x\)"),
        (lambda d: ael.lm("y ~ g + h", d).compare(), r"name one of \['g', 'h'\]"),
        (lambda d: ael.lm("y ~ g", d).compare(reference="A"), "unknown"),
        (lambda d: ael.lm("y ~ g", d).compare("g", 95), "between 0 and 1"),
        (lambda d: ael.lm("y ~ g", d, digits=20).compare(), "three digits"),
        (lambda d: ael.lm("y ~ x", d).contrast([0, 0]), "all zeros"),
        (lambda d: ael.lm("y ~ x", d).contrast({"xx": 1}), "did you mean 'x'"),
    ],
)
def test_bad_requests(call, message, frame):
    with pytest.raises(ValueError, match=message):
        call(frame)
