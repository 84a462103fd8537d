"""What must hold for every regression and every method."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

import ael

seeds = st.integers(0, 10**6)
invariant_methods = st.sampled_from(["el", "bel", "ael", "ael0", "auto", ael.AEL("unit-free")])
families = st.sampled_from(["gaussian", "poisson"])


def sample(seed, n=50):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(-1, 1, (2, n))
    return {"y": rng.poisson(np.exp(1.5 + a / 2)).astype(float), "a": a, "b": b}


@settings(max_examples=20)
@given(seeds, invariant_methods, families)
def test_limits_have_the_critical_value_and_the_estimate_has_none(seed, method, family):
    fit = ael.glm("y ~ a + b", sample(seed), family, method)
    low, high = fit.confidence_interval(0.9, parameters="a")
    assert low < fit.params[1] < high
    statistics = [fit.test({"a": value}).statistic for value in (low, fit.params[1], high)]
    assert statistics == pytest.approx(chi2.ppf(0.9, 1) * np.array([1, 0, 1]), rel=1e-9, abs=1e-20)


@settings(max_examples=20)
@given(seeds, invariant_methods, families, st.floats(-2, 2))
def test_a_linear_hypothesis_is_a_coefficient_of_another_formula(seed, method, family, mix):
    data = sample(seed)
    fit = ael.glm("y ~ a + b", data, family, method)
    rows = np.random.default_rng(seed).permutation(50)
    other = {"y": data["y"], "a": data["a"] * 1e3, "b": data["b"] - mix * data["a"] + 7}
    refit = ael.glm("y ~ a + b", {k: v[rows] for k, v in other.items()}, family, method)
    value = refit.confidence_interval(0.5, parameters="a").high
    test = fit.test(value * 1e3, lhs={"a": 1, "b": mix})
    assert test.statistic == pytest.approx(chi2.ppf(0.5, 1), rel=1e-8)


@settings(max_examples=20)
@given(seeds, families)
def test_probabilities_meet_the_hypothesis(seed, family):
    data = sample(seed)
    fit = ael.glm("y ~ a + b", data, family, "el")
    null = fit.params[1] * 1.1
    test = fit.test({"a": null})
    assert test.probabilities.min() > 0
    assert test.probabilities.sum() == pytest.approx(1)
    assert test.statistic == pytest.approx(-2 * np.log(50 * test.probabilities).sum())
    reweighted = ael.glm("y ~ a + b", data, family, "el", weights=50 * test.probabilities)
    assert reweighted.params[1] == pytest.approx(null, rel=1e-9)
    assert fit.with_method("ael0").test({"a": null}).statistic < test.statistic
    assert test.statistic <= fit.test({"a": null, "b": fit.params[2]}).statistic


@settings(max_examples=15)
@given(seeds, st.sampled_from(["el", "bel*", "ael*", "auto", ael.AEL(2, trim=3)]))
def test_weights_repeat_rows_with_spare_equations_too(seed, method):
    data = sample(seed, 60)
    data["z"] = data["a"] ** 3
    counts = np.random.default_rng(seed).integers(0, 4, 60)
    repeated = {name: np.repeat(column, counts) for name, column in data.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the estimated Bartlett factor")
        weighted = ael.iv("y ~ a | a + z + b", data, method, weights=counts)
        plain = ael.iv("y ~ a | a + z + b", repeated, method)
        assert weighted.params == pytest.approx(plain.params, rel=1e-8)
        for ask in (ael.Fit.overidentification_test, lambda fit: fit.test({"a": 2})):
            assert ask(weighted).statistic == pytest.approx(ask(plain).statistic, rel=1e-7)
        assert not weighted.test({"a": 2}).probabilities[:60][counts == 0].any()


@pytest.mark.parametrize(
    "method",
    [
        *["el", "bel", "bel*", "ael", "ael*", "ael0", "auto"],
        *[ael.AEL("bootstrap"), ael.AEL(3, trim=2), ael.BEL("unit-free", calibration="f")],
        ael.AEL(calibration="bootstrap"),
    ],
    ids=str,
)
def test_the_equations_of_a_mean_give_what_the_mean_gives(method):
    x = np.random.default_rng(0).exponential(size=(40, 2))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the estimated Bartlett factor")
        fit, mean = (
            ael.fit(lambda x, t: x - t, x, [0, 0], method, rng=1),
            ael.mean(x, method, rng=1),
        )
        ours, theirs = fit.test([1.3, 0.9]), mean.test([1.3, 0.9])
        assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))
        line = ael.lm("x ~ 1", {"x": x[:, 0]}, method, rng=1).confidence_interval(parameters=0)
        assert line == pytest.approx(ael.mean(x[:, 0], method, rng=1).confidence_interval())
