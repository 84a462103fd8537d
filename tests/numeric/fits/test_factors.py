"""Bartlett factors, resampling and calibrations of fits."""

import numpy as np
import pytest
from scipy.stats import chi2, f

import ael
from ael._generated.asset_pricing_2 import model as asset_pricing


def normal_rule(rows):
    """Points whose weighted moments are exactly the normal law's."""
    points, weights = np.polynomial.hermite_e.hermegauss(12)
    return points, rows * weights / weights.sum()


def unit_variance(x, theta):
    return np.column_stack([x - theta, x**2 - theta**2 - 1])


def line(n=40):
    x, noise = np.random.default_rng(4).normal(size=(2, n))
    return {"x": x, "y": x + noise, "w": np.cos(x)}


def test_known_factors_under_the_normal_law():
    x, weights = normal_rule(1000)
    assert ael.variance(x, weights=weights).bartlett_factor() == pytest.approx(19 / 3)
    assert ael.fit(unit_variance, x, 0.1, weights=weights).bartlett_factor() == pytest.approx(3)


@pytest.mark.parametrize("estimator", ["moment", "reduced-bias", "unit-free"])
def test_a_profiled_mean_has_the_factor_of_its_own_column(estimator):
    x = np.random.default_rng(0).exponential(size=(30, 2))
    fit = ael.fit(lambda x, t: x - t, x, [0, 0], "el")
    assert fit.bartlett_factor(1, estimator) == pytest.approx(
        ael.bartlett_factor(x[:, 1], estimator)
    )


@pytest.mark.parametrize("null", [0.5, 1.6])
def test_the_default_leans_toward_the_hypothesis_as_for_a_mean(null):
    x = np.random.default_rng(0).exponential(size=(30, 2))
    adjustment = ael.fit(lambda x, t: x - t, x, [0, 0])._inference.adjustment([[0, 1]], [null])
    mean = ael.mean(x[:, 1]).test(null)
    distance = (x[:, 1].mean() - null) ** 2 / x[:, 1].var()
    assert adjustment.levels_at(distance) == pytest.approx(mean.levels)


def test_the_bootstrap_factor_matches_separate_fits_to_the_same_resamples():
    data, n = np.random.default_rng(0).normal(0, 0.4, (150, 2)), 150
    fit = ael.fit(asset_pricing, data, 3, "ael0", rng=7)
    law = ael.moment_test(asset_pricing(data, fit.params), "el").probabilities
    rng = np.random.default_rng([fit._inference.fitted.seed, 0])
    statistics = [
        ael.fit(asset_pricing, data, fit.params, "el", weights=counts).test(fit.params).statistic
        for counts in rng.multinomial(n, law, 300)
    ]
    expected = n * (np.median(statistics) / chi2.median(1) - 1)
    assert fit.bartlett_factor(estimator="bootstrap") == pytest.approx(expected, abs=1e-2)


def test_the_hypothesis_holds_in_resamples_of_a_model_that_the_data_reject():
    data = line(300)
    data["y"] = data["y"] + 0.7 * data["w"]
    fit = ael.iv("y ~ x | x + w", data, ael.EL(calibration="bootstrap"), rng=0)
    test = fit.overidentification_test()
    assert test.statistic > 10
    assert test.pvalue < 0.01
    assert np.median(test._calibration.statistics) == pytest.approx(chi2.median(1), rel=0.2)


def test_bootstrap_calibration_is_seeded_and_its_interval_inverts_its_test():
    method = ael.EL(calibration="bootstrap")
    fit = ael.lm("y ~ x", line(), method, rng=3)
    low, high = fit.confidence_interval(parameters="x")
    assert fit.test({"x": high - 1e-6}).pvalue > 0.05 >= fit.test({"x": high + 1e-6}).pvalue
    assert ael.lm("y ~ x", line(), method, rng=3).confidence_interval(parameters="x") == (low, high)


def test_f_calibration():
    fit = ael.lm("y ~ x", line(), ael.EL(calibration="f"))
    test = fit.test({"x": fit.confidence_interval(parameters="x").low})
    assert (test.statistic, test.pvalue) == pytest.approx((f.ppf(0.95, 1, 39), 0.05))


@pytest.mark.parametrize(
    ("n", "low", "high", "fault"), [(300, -np.inf, 0, "negative"), (8, 4, np.inf, "comparable")]
)
def test_a_meaningless_estimate_is_never_silent(n, low, high, fault):
    fits = (ael.lm("y ~ x", line(n), "el", rng=seed) for seed in range(40))
    fit = next(fit for fit in fits if low < fit.bartlett_factor("x", "bootstrap") < high)
    corrected = fit.with_method(ael.BEL("bootstrap"))
    for ask in (
        lambda: corrected.test({"x": 1}),
        lambda: corrected.confidence_interval(parameters=1),
    ):
        with pytest.warns(ael.AELWarning, match=fault):
            ask()
    assert any(fault in note for note in corrected.summary().notes)


def test_a_model_that_no_weights_fit_is_rejected_or_refused():
    x = np.random.default_rng(0).normal(size=(30, 2)) + np.array([0, 12])
    assert ael.fit(lambda x, t: x - t, x, 0).overidentification_test().pvalue < 1e-6
    with pytest.raises(ael.ConvergenceError, match="there is no estimate"):
        ael.fit(lambda x, t: x - t, x, 0, "el")
    with pytest.raises(ValueError, match="no law to take a factor"):
        ael.fit(lambda x, t: x - t, x, 0, "ael")
