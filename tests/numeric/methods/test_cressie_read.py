"""The Cressie–Read family against its definition, closed forms and published values."""

from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import ael
from ael import reference

A = np.array([1, 2, 4, 7, 11.0])
CLOUD = np.random.default_rng(3).gamma(2, size=(14, 2))
INDICES = [-3, -2, -1.5, -1, -0.5, Fraction(2, 3)]


@pytest.mark.parametrize("index", [-3, -1.5, -0.5, 1])
def test_the_statistic_is_the_least_divergence(index):
    g = CLOUD - [1.4, 2.4]
    found = optimize.minimize(
        lambda r: 2 * (r**-index - 1).sum() / (index * (index + 1)),
        np.ones(14),
        method="SLSQP",
        bounds=[(1e-12, None)] * 14,
        constraints={"type": "eq", "fun": lambda r: [r.sum() - 14, *r @ g]},
        options={"ftol": 1e-13},
    )
    result = ael.moment_test(g, ael.CressieRead(index))
    assert result.statistic == pytest.approx(found.fun, rel=1e-7)
    assert result.probabilities == pytest.approx(found.x / 14, abs=1e-5)


@pytest.mark.parametrize("null", [[2, 2], [30, -5], [1e7, 1e7]])
def test_cue_is_hotelling_s_statistic_even_outside_the_hull(null):
    gap = CLOUD.mean(axis=0) - null
    expected = 14 * gap @ np.linalg.solve(np.cov(CLOUD.T, bias=True), gap)
    assert ael.mean(CLOUD, "cue").test(null).statistic == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("digits", [None, 20])
def test_on_the_hull_a_negative_index_is_finite(digits):
    result = ael.mean(A, "et", digits=digits).test(11)
    assert float(result.statistic) == pytest.approx(10 * np.log(5), rel=1e-14)
    assert list(result.probabilities) == [0, 0, 0, 0, 1]
    assert ael.mean(A, "et", digits=digits).test(11.5).status == "outside_hull"
    assert ael.mean(A, ael.CressieRead(1), digits=digits).test(11).status == "outside_hull"
    with pytest.warns(ael.AELWarning, match="last observation"):
        assert ael.mean([0, 1], "et", digits=digits).confidence_interval() == (0, 1)


@pytest.mark.parametrize("index", INDICES, ids=str)
def test_fifty_digits(index):
    g, weights = CLOUD - [1.4, 2.4], np.arange(14) % 4 / 2
    method = ael.CressieRead(index, level=Fraction(1, 3))
    result = ael.moment_test(g, method, weights=weights, digits=50)
    expected = reference.statistic(g, [Fraction(1, 3)], 55, weights=weights, index=index)
    with mpmath.workdps(60):
        assert abs(result.statistic / expected - 1) < 1e-50


@pytest.mark.parametrize("index", INDICES, ids=str)
def test_a_batch_and_a_large_sample_equal_the_small_problems_that_they_hold(index):
    method, batch = ael.CressieRead(index), CLOUD - np.linspace(1, 7, 11)[:, None, None]
    alone = [ael.moment_test(g, method).statistic for g in batch]
    assert ael.moment_test(batch, method).statistic == pytest.approx(alone, rel=1e-9)
    large = ael.moment_test(np.tile(batch[1], (20_000, 1)), method)
    assert large.statistic == pytest.approx(20_000 * alone[1], rel=1e-9)


def test_the_family_is_continuous_in_its_index():
    for index, name in ((0, "el"), (-1, "et"), (-2, "cue")):
        expected = ael.mean(A, name).test(4).statistic
        assert ael.mean(A, ael.CressieRead(index)).test(4).statistic == expected
        for near in (index - 1e-10, index + 1e-10):
            found = ael.mean(A, ael.CressieRead(near)).test(4).statistic
            assert found == pytest.approx(expected, rel=1e-9)


def test_a_pseudo_observation_bounds_the_statistic():
    fit = ael.mean(A, ael.CressieRead(-1, level=1))
    far = float(reference.statistic([1, -1], weights=[5, 1], index=-1))
    assert fit.test(1e12).statistic == pytest.approx(far, rel=1e-9)
    with pytest.warns(ael.AELWarning, match=f"levels off at {far:.4g}"):
        assert fit.confidence_interval() == (-np.inf, np.inf)


def test_a_small_category_may_be_dropped_and_the_test_says_so():
    x, noise = np.random.default_rng(0).normal(size=(2, 10))
    fit = ael.lm("y ~ x + g", {"x": x, "y": x + noise, "g": [0, 0] + [1] * 8}, "et")
    with pytest.warns(ael.AELWarning, match="small category"):
        assert fit.test({"g": 20}).statistic == pytest.approx(20 * np.log(10 / 8))


def test_a_bartlett_correction_is_refused_with_the_reason():
    with pytest.raises(ValueError, match=r"no Bartlett correction.*cumulants"):
        ael.CressieRead(-1, factor="moment")
    with pytest.raises(ValueError, match="no Bartlett correction"):
        ael.mean(A, "cue").bartlett_factor()
    assert ael.mean(A, ael.CressieRead(0)).bartlett_factor() == ael.bartlett_factor(A)


@pytest.mark.parametrize(
    "options", [{"index": "et"}, {"index": np.nan}, {"index": 11}, {"index": 1, "level": -1}]
)
def test_nonsense_is_refused(options):
    with pytest.raises((TypeError, ValueError), match=list(options)[-1]):
        ael.CressieRead(**options)


@pytest.mark.parametrize(
    ("method", "statistic", "slope"),
    [("et", 3.75594513, 0.06033878), ("cue", 3.66607415, 0.06070839)],
)
def test_published_data(cases, method, statistic, slope):
    precip, mroz = (pd.read_csv(cases / "data" / f"{name}.csv") for name in ("precip", "Mroz"))
    assert ael.mean(precip.precip, method).test(38).statistic == pytest.approx(statistic, abs=1e-8)
    formula = "log(wage) ~ educ + exper + I(exper^2) | exper + I(exper^2) + motheduc + fatheduc"
    assert ael.iv(formula, mroz, method).params[1] == pytest.approx(slope, abs=1e-8)
