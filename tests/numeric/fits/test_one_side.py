"""One-sided tests and bounds."""

import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ael
import ael.reference
from ael._errors import collected

from .catalogue import DATA, EXAMPLES, Y

SIDES = ("less", "greater")
SMOOTH = [name for name, example in EXAMPLES.items() if example.g]


@pytest.fixture(autouse=True)
def quietly():
    with collected():
        yield


def test_precipitation(cases):
    fit = ael.mean(pd.read_csv(cases / "data" / "precip.csv").iloc[:, -1], "el")
    assert fit.test(38, alternative="less").pvalue == pytest.approx(0.026366, abs=5e-7)
    assert fit.confidence_interval(alternative="less") == pytest.approx((-math.inf, 37.53030049))


@pytest.mark.parametrize("name", ["two means", "poisson", "iv"])
def test_plain_el_uses_the_signed_root(name):
    example = EXAMPLES[name]
    fit = example.fit("el")
    for value in fit.params[1] * np.array([0.9, 1.1]):
        root = ael.reference.profile(example.g, fit.params, 1, value, signed=True, digits=10)
        less, greater = (fit.test({1: value}, alternative=side) for side in SIDES)
        assert less.signed_root == greater.signed_root == pytest.approx(float(root), rel=1e-7)
        assert less.pvalue == pytest.approx(stats.norm.cdf(float(root)), rel=1e-7)
        assert greater.pvalue == pytest.approx(stats.norm.sf(float(root)), rel=1e-7)


@pytest.mark.parametrize("method", ["el", "bel", "auto"])
@pytest.mark.parametrize("name", SMOOTH)
def test_a_bound_is_where_the_test_begins_to_reject(name, method):
    fit = EXAMPLES[name].fit(method)
    for level, side in [(0.8, "less"), (0.8, "greater"), (0.5, "less"), (0.3, "greater")]:
        limits = fit.confidence_interval(level, parameters=fit.names[-1], alternative=side)
        result = fit.test({fit.names[-1]: limits[side == "less"]}, alternative=side)
        assert result.pvalue == pytest.approx(1 - level, abs=1e-6)


@pytest.mark.parametrize("method", [ael.EL(calibration="f"), ael.EL(calibration="bootstrap")])
def test_other_calibrations(method):
    fit = ael.mean(Y, method, rng=1)
    _, high = fit.confidence_interval(0.9, alternative="less")
    assert fit.test(high, alternative="less").pvalue == pytest.approx(0.1, abs=5e-4)


def test_the_other_limit_is_the_end_of_the_range():
    assert ael.variance(Y).confidence_interval(alternative="less").low == 0
    assert ael.correlation(DATA["x"], Y).confidence_interval(alternative="greater").high == 1
    two_sided = ael.quantile(Y).confidence_interval(0.8)
    assert ael.quantile(Y).confidence_interval(0.9, alternative="less") == (-math.inf, two_sided[1])


@pytest.mark.parametrize("method", ["bel", "ael*", "auto", "el", "ael0"])
def test_only_corrected_methods_remove_the_mean_of_the_root(method):
    shift = 0 if method in ("el", "ael0") else -stats.skew(Y) / 6 / math.sqrt(len(Y))
    for result in (
        ael.mean(Y, method).test(4, alternative="less"),
        ael.lm("y ~ 1", DATA, method).test(4, alternative="less"),
        ael.moment_test(np.subtract(Y, 4), method, alternative="less"),
    ):
        assert result.signed_root == pytest.approx(math.sqrt(result.statistic) - shift)


@given(st.floats(0.01, 100), st.floats(-0.5, 0.5), st.sampled_from(SIDES))
def test_a_negative_multiple_swaps_the_sides(scale, offset, side):
    fit = ael.lm("y ~ x", DATA, "bel")
    value = fit.params[1] + offset
    direct = fit.test({"x": value}, alternative=side).pvalue
    swapped = fit.test(-scale * value, lhs={"x": -scale}, alternative=side).pvalue
    assert direct + swapped == pytest.approx(1, abs=1e-6)


def test_a_batch_with_weights_and_gaps():
    rng = np.random.default_rng(0)
    g, weights = rng.exponential(size=(2, 3, 15, 1)) - 1, rng.integers(0, 4, 15)
    g[1, 2, 4] = np.nan
    options = {"alternative": "greater", "weights": weights, "nan_policy": "omit"}
    batch, exact = (ael.moment_test(g, "bel", **options, digits=d) for d in (None, 20))
    assert exact.signed_root.astype(float) == pytest.approx(batch.signed_root)
    for index in np.ndindex(2, 3):
        rows = np.repeat(g[index][:, 0], weights)
        alone = ael.mean(rows[~np.isnan(rows)], "bel").test(0, alternative="greater")
        assert batch.pvalue[index] == pytest.approx(alone.pvalue)


@pytest.mark.parametrize("method", ["el", "bel"])
@pytest.mark.parametrize("name", ["mean", "variance", "poisson"])
def test_digits(name, method):
    exact, rough = (EXAMPLES[name].fit(method, digits=digits) for digits in (30, None))
    options = {"parameters": exact.names[-1], "alternative": "greater"}
    low, high = exact.confidence_interval(0.9, **options)
    assert (float(low), high) == pytest.approx(rough.confidence_interval(0.9, **options))
    pvalue = exact.test({exact.names[-1]: low}, alternative="greater").pvalue
    with mpmath.workdps(40):
        assert abs(10 * pvalue - 1) < 1e-28


@pytest.mark.parametrize("digits", [None, 20])
def test_beyond_the_data(digits):
    fit = ael.mean(Y, "bel", digits=digits)
    assert [fit.test(100, alternative=side).pvalue for side in SIDES] == [0, 1]


def test_a_summary():
    fit = ael.lm("y ~ x", DATA)
    summary = fit.summary(alternative="greater")
    line = summary.to_frame().loc["x"]
    assert line.pvalue == fit.test({"x": 0}, alternative="greater").pvalue
    assert (line.low, line.high) == fit.confidence_interval(parameters="x", alternative="greater")
    assert "a lower bound" in str(summary)


def test_refusals():
    with pytest.raises(ValueError, match="2 of them have no one side"):
        ael.lm("y ~ x", DATA).test([0, 1], alternative="less")
    with pytest.raises(ValueError, match="give one column"):
        ael.moment_test(np.eye(5, 2), alternative="less")
    with pytest.raises(ValueError, match="'larger' is unknown"):
        ael.mean(Y).confidence_interval(alternative="larger")
