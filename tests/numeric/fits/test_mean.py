import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import ael

HOURS = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
X = np.random.default_rng(0).exponential(size=(25, 3)) @ np.triu(np.ones((3, 3)))


def test_the_mean_cases_of_the_public_data(cases):
    kinds = set()
    for case in json.loads((cases / "real_data.json").read_text()):
        if "columns" not in case:
            continue
        kinds.add(case["kind"])
        frame = pd.read_csv(cases / "data" / f"{case['data']}.csv")
        x, reference = frame[case["columns"]], case["reference"]
        weights = frame[case["weights"]] if "weights" in case else None
        fit = ael.mean(
            x,
            "ael0" if "a" in case else "el",
            weights=None if weights is None else weights / weights.mean(),
        )
        if "ci" in reference:
            found, expected = list(fit.confidence_interval(case["level"])), reference["ci"]
        elif "b_plugin" in reference:
            found, expected = [fit.bartlett_factor()], [reference["b_plugin"]]
        else:
            found, expected = [fit.test(case["null"]).statistic], [reference["statistic"]]
        assert found == pytest.approx(list(map(float, expected)), rel=1e-11), case["id"]
    assert len(kinds) == 5


def test_the_papers_best_method_on_public_data(cases):
    precip = ael.mean(pd.read_csv(cases / "data" / "precip.csv")["precip"], "ael*").test(38)
    assert (precip.factor, precip.statistic) == pytest.approx((1.4076441228, 3.676001573843), 1e-11)
    trees = ael.mean(pd.read_csv(cases / "data" / "trees.csv"), "ael*").test([13, 75, 30])
    assert trees.statistic == pytest.approx(4.033133902723, rel=1e-11)
    assert [2 * a for a in trees.levels] == pytest.approx([2.52318317, 0.08960510], abs=5e-9)


def test_proschans_data():
    interval = ael.mean(HOURS, "el").confidence_interval()
    assert interval == pytest.approx((55.0876724175, 208.4850982740), rel=1e-11)
    with pytest.warns(ael.AELWarning) as caught:
        fit = ael.mean(HOURS, "ael*")
        assert fit.confidence_interval(0.9) == (-math.inf, math.inf)
        assert fit.test(1e12).statistic == pytest.approx(1.740944894, rel=1e-9)
    assert any("levels off at 1.741" in str(warning.message) for warning in caught)


@given(
    st.integers(0, 2**32),
    st.integers(12, 300),
    st.sampled_from([1e-3, 0.5, 0.9, 0.95, 0.99]),
    st.sampled_from(["el", "bel", "auto", ael.AEL(level=0.3)]),
)
def test_limits_are_those_of_a_plain_root_finder(seed, n, level, method):
    x = np.random.default_rng(seed).lognormal(size=n)
    fit, critical = ael.mean(x, method), stats.chi2.ppf(level, 1)
    for limit in fit.confidence_interval(level):
        reach = limit - x.mean()
        expected = optimize.brentq(
            lambda share, reach=reach: fit.test(x.mean() + share * reach).statistic - critical,
            0.99,
            1.01,
            xtol=1e-15,
        )
        assert expected == pytest.approx(1, abs=1e-10)


def test_a_components_interval_profiles_out_the_others():
    fit = ael.mean(X, "el")
    interval = fit.confidence_interval()
    for j, limit in [(0, interval.low[0]), (2, interval.high[2])]:
        start = np.delete(fit.test({j: limit}).probabilities @ X, j) + 0.01
        least = optimize.minimize(
            lambda others, j=j, limit=limit: fit.test(np.insert(others, j, limit)).statistic, start
        )
        assert least.fun == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-8)


def test_a_linear_hypothesis_is_a_test_of_the_combination():
    result = ael.mean(X).test(0.5, lhs=[[-1, 1, 0]])
    assert result.df == 1
    assert result.statistic == pytest.approx(ael.moment_test(X[:, 1] - X[:, 0] - 0.5).statistic)


def test_the_estimate_keeps_its_digits_and_ignores_rows_of_no_weight():
    assert ael.mean([1.7e308, 1.7e308, -1.7e308, 1.7e308]).params == pytest.approx([0.85e308])
    assert ael.mean(1e15 + np.arange(1001.0)).params[0] == 1e15 + 500
    fit = ael.mean([1e-300, 2e-300, 6e-300, 1e300], "el", weights=[1, 1, 1, 0])
    expected = ael.mean([1, 2, 6], "el").confidence_interval()
    assert np.multiply(fit.confidence_interval(), 1e300) == pytest.approx(expected, rel=1e-12)


def test_a_fit_is_untouched_by_later_changes_to_the_data():
    x = X.copy()
    fit = ael.mean(x)
    x[:] = 0
    assert fit.params == pytest.approx(X.mean(axis=0))


def test_names_come_from_the_data():
    assert ael.mean(pd.Series(HOURS, name="hours")).names == ("hours",)
    assert ael.mean({"a": X[:, 0], "b": X[:, 1]}).names == ("a", "b")
    with pytest.raises(ValueError, match="same name"):
        ael.mean(pd.DataFrame(X, columns=["a", "b", "a"]))
