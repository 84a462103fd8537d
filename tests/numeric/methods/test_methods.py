"""Each method is its definition, spelled out here with NumPy and the plain reference."""

import math
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from scipy import stats

import ael
from ael._kernels.state import IMPRECISE
from ael._solver.dual import attempt

pytestmark = pytest.mark.filterwarnings("ignore:the estimated Bartlett factor")

HOURS = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
G = np.array([-2.0, -1, 1, 4, 8])


def sample(n, q, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.exponential(size=(n, q)) - 0.9) @ rng.normal(size=(q, q))


def moment_factor(g):
    centred = g - g.mean(axis=0)
    products = centred @ np.linalg.solve(centred.T @ centred / len(g), centred.T)
    return (np.mean(products.diagonal() ** 2) / 2 - np.mean(products**3) / 3) / g.shape[1]


def reference(g, *levels):
    return float(ael.reference.statistic(g, levels, 20))


@pytest.mark.parametrize("q", [1, 2, 5, 14])
def test_the_moment_factor(q):
    g = sample(60, q)
    assert ael.bartlett_factor(g) == pytest.approx(moment_factor(g), rel=1e-11)


@pytest.mark.parametrize("q", [1, 3])
def test_named_methods(q):
    g = sample(25, q)
    b, plain = moment_factor(g), reference(g)
    expected = {
        "el": plain,
        "bel": plain / (1 + b / 25),
        "ael0": reference(g, math.log(25) / 2),
        ael.BEL(factor=3.17): plain / (1 + 3.17 / 25),
        ael.AEL(factor=3.17): reference(g, 3.17 / 2),
        ael.AEL(level=0.7): reference(g, 0.7),
    }
    for method, statistic in expected.items():
        result = ael.moment_test(g, method)
        assert result.statistic == pytest.approx(statistic, rel=1e-11)
        assert result.pvalue == pytest.approx(stats.chi2.sf(statistic, q), rel=1e-10)


@pytest.mark.parametrize(("method", "estimator"), [("ael", "moment"), ("ael*", "reduced-bias")])
@pytest.mark.parametrize("q", [1, 2, 3])
def test_an_estimated_factor_adds_two_pseudo_observations_only_for_several_equations(
    method, estimator, q
):
    g = sample(30, q)
    result = ael.moment_test(g, method)
    assert len(result.levels) == min(q, 2) == len(result.probabilities) - 30
    difference = result.levels[0] - sum(result.levels[1:])
    assert 2 * difference == pytest.approx(ael.bartlett_factor(g, estimator), rel=1e-12)
    assert result.statistic == pytest.approx(reference(g, *result.levels), rel=1e-11)


def test_a_trimmed_pseudo_observation_leaves_out_the_longest_rows():
    g = sample(30, 2)
    anchor = g[np.argsort(np.linalg.norm(g, axis=1))[:-5]].mean(axis=0)
    result = ael.moment_test(g, ael.AEL(level=2, trim=5))
    assert result.statistic == pytest.approx(reference(np.vstack([g, -2 * anchor])), rel=1e-11)


def test_the_printed_estimator_on_proschans_data():
    assert ael.bartlett_factor(HOURS, "reduced-bias") == pytest.approx(7.495148411588, rel=1e-12)


def test_the_unit_free_estimate_takes_out_the_normal_bias():
    n, q = 20_000, 2
    g = np.random.default_rng(0).normal(size=(40, n, q))
    moment, corrected = (ael.moment_test(g, ael.BEL(e)).factor for e in ("moment", "unit-free"))
    removed = n * (corrected - moment)
    assert removed.mean() == pytest.approx((q + 2) * (q + 4) / 3, abs=4 * stats.sem(removed))
    assert stats.sem(removed) < 0.2


def test_f_calibration_is_hotellings_law():
    result = ael.moment_test(sample(20, 3), ael.EL(calibration="f"))
    expected = stats.f.sf(result.statistic * 17 / (3 * 19), 3, 17)
    assert result.pvalue == pytest.approx(expected, rel=1e-12)


def test_bootstrap_calibration_agrees_with_resampling_by_hand():
    g = sample(20, 1)[:, 0] + 0.1
    result = ael.moment_test(g, ael.EL(calibration="bootstrap"), rng=1)
    resamples = np.random.default_rng(2).choice(g - g.mean(), (20_000, 20, 1))
    expected = np.mean(ael.moment_test(resamples, "el").statistic >= result.statistic)
    assert result.pvalue == pytest.approx(expected, abs=4 * math.sqrt(0.25 / 1999))
    assert ael.moment_test(g, ael.EL(calibration="bootstrap"), rng=1).pvalue == result.pvalue


def test_a_meaningless_factor_is_never_silent():
    with pytest.warns(ael.AELWarning, match="comparable with n"):
        ael.moment_test(np.array(HOURS) - 100, "ael*")


def test_a_result_is_frozen_and_travels():
    result = ael.moment_test(G)
    with pytest.raises(FrozenInstanceError):
        result.pvalue = 0.5
    assert pickle.loads(pickle.dumps(result)).pvalue == result.pvalue
    assert result.to_frame().loc[0, "statistic"] == result.statistic
    assert f"{result.statistic:.6g}" in result._repr_html_()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ael.moment_test([]), "empty"),
        (lambda: ael.moment_test(3.0), "single number"),
        (lambda: ael.moment_test(["a", "b"]), "not numeric"),
        (lambda: ael.moment_test([1j, 2]), "complex"),
        (lambda: ael.moment_test([[1, 2], [3]]), "different lengths"),
        (lambda: ael.moment_test([1, math.nan, -1]), "NaN. in row 1.*nan_policy"),
        (lambda: ael.moment_test([1, -1, math.inf], nan_policy="omit"), "infinite in row 2"),
        (lambda: ael.moment_test(np.eye(3)), "too few rows"),
        (lambda: ael.moment_test([1, -2, 3], "ael*"), "too few rows"),
        (lambda: ael.moment_test(np.ones((3, 501))), "limit is 500"),
        (lambda: ael.moment_test(G, "eel"), "use one of el"),
        (lambda: ael.moment_test(G, nan_policy="drop"), "'omit'"),
        (lambda: ael.moment_test(G, weights=[1, 1, -1, 1, 1]), "negative in row 2"),
        (lambda: ael.moment_test(G, weights=[1, 1]), "one for each row"),
        (lambda: ael.moment_test(G, ael.BEL(factor=-5)), "above -n"),
        (lambda: ael.moment_test(G, ael.AEL(level=1, trim=5)), "trim fewer"),
        (lambda: ael.bartlett_factor([2, 2, 2]), "constant"),
        (lambda: ael.bartlett_factor(G, "exact"), "unknown"),
        (lambda: ael.AEL(factor=1, level=1), "not both"),
        (lambda: ael.AEL(level=-1), "negative"),
        (lambda: ael.EL(calibration="t"), "unknown"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


@pytest.mark.parametrize(("method", "value"), [("el", 2), ("el", 4), ("auto", 7), ("ael0", 7)])
def test_a_frequency_table_far_from_its_mean_needs_no_rescue(method, value, monkeypatch):
    g, counts = np.arange(6.0) - value, [900, 400, 120, 30, 5, 1]
    proven = ael.moment_test(g, method, weights=counts, digits=15)
    monkeypatch.setattr("ael._solver.rescue.rescue", None)
    found = ael.moment_test(g, method, weights=counts)
    assert found.statistic == pytest.approx(float(proven.statistic), rel=1e-12)
    np.testing.assert_allclose(found.probabilities, proven.probabilities.astype(float), rtol=1e-11)


@pytest.mark.parametrize("rows", [4, 600_000])
def test_the_kernel_does_not_vouch_for_a_probability_that_cancellation_blurs(rows):
    g, weights = np.ones((rows, 1)), np.full(rows, 1e7 / rows)
    g[-1], weights[-1] = -1, 1
    assert attempt(g, weights, (), None, None)[0] == IMPRECISE
