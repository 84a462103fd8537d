"""Profiled statistics and limits against searches that share no code with the profiler."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import chi2

import ael
from ael._generated.asset_pricing_2 import model as asset_pricing
from ael._methods.adjustment import Adjustment, Fade
from ael._profile.objective import Objective

CRITICAL = chi2.ppf(0.95, 1)
A = np.array([1.0, 2, 4, 7, 11])


def line(seed, n):
    rng = np.random.default_rng([seed, n])
    x = rng.standard_t(3, n)
    return {"x": x, "y": x + rng.standard_t(2, n)}


def scores(data, intercept, slope):
    residuals = data["y"] - np.asarray(intercept)[..., None] - slope * data["x"]
    return np.stack([residuals, residuals * data["x"]], axis=-1)


def by_grid(rows, method, grid):
    """The least statistic of rows(t) over a grid of t, refined between its neighbours."""
    best = np.argmin(ael.moment_test(rows(grid), method).statistic)
    return minimize_scalar(
        lambda t: min(ael.moment_test(rows(t), method).statistic, 1e9),
        bounds=grid[[best - 1, best + 1]],
        options={"xatol": 1e-10},
    ).fun


def prices(seed, n):
    return np.random.default_rng(seed).normal(0, 0.4, (n, 2))


@pytest.mark.parametrize("method", ["el", ael.AEL(level=0.3), ael.BEL(3)], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_limits_and_far_tests_are_the_least_over_a_grid_of_intercepts(seed, method):
    data = line(seed, 12)
    fit, grid = ael.lm("y ~ x", data, method), np.linspace(-12, 12, 1201)
    for limit in fit.confidence_interval(parameters="x"):
        least = by_grid(lambda t, slope=limit: scores(data, t, slope), method, grid)
        assert least == pytest.approx(CRITICAL, rel=1e-8)
        far = limit + (limit - fit.params[1]) / 2
        least = by_grid(lambda t, slope=far: scores(data, t, slope), method, grid)
        assert fit.test({"x": far}).statistic == pytest.approx(least, rel=1e-8)


@pytest.mark.parametrize("seed", [10, 24])
def test_of_two_local_minima_the_lower_is_found(seed):
    data = line(seed, 8)
    fit = ael.lm("y ~ x", data, "el")
    limit = fit.confidence_interval(parameters=0)[seed // 2 % 2]
    far = fit.params[0] + 2.2 * (limit - fit.params[0])
    least = by_grid(
        lambda t: scores(data, far, np.asarray(t)[..., None]), "el", np.linspace(-20, 20, 8001)
    )
    assert fit.test({0: far}).statistic == pytest.approx(least, rel=1e-7)


def test_a_limit_is_the_extreme_estimate_over_all_likely_weights():
    rng = np.random.default_rng(5)
    design = np.column_stack([np.ones(15), rng.normal(size=(15, 2))])
    y = design.sum(axis=1) + rng.exponential(size=15)

    def slope(logs):
        root = np.exp(logs / 2)
        return np.linalg.lstsq(design * root[:, None], y * root)[0][1]

    def slack(logs):
        return CRITICAL + 2 * np.sum(logs - np.log(np.exp(logs).mean()))

    likely = {"type": "ineq", "fun": slack}
    highest = -minimize(lambda w: -slope(w), np.zeros(15), constraints=likely, tol=1e-12).fun
    fit = ael.lm("y ~ a + b", {"y": y, "a": design[:, 1], "b": design[:, 2]}, "el")
    assert fit.confidence_interval(parameters="a").high == pytest.approx(highest, rel=1e-7)


@pytest.mark.parametrize("levels", [(), (2.0,)])
def test_an_over_identified_statistic_is_a_difference_of_reference_statistics(levels):
    data = prices(0, 40)
    fit = ael.fit(asset_pricing, data, 3, ael.AEL(level=levels[0]) if levels else "el")
    at_estimate, beside, at_null = (
        float(ael.reference.statistic(asset_pricing(data, theta), levels, 20))
        for theta in (fit.params, fit.params + 1e-4, 2.5)
    )
    assert at_estimate < beside < at_estimate + 1e-6
    assert fit.overidentification_test().statistic == pytest.approx(at_estimate, rel=1e-10)
    assert fit.test(2.5).statistic == pytest.approx(at_null - at_estimate, rel=1e-10)


@pytest.mark.parametrize("start", [-2, 0, 3, 9])
def test_the_estimate_is_the_global_minimum_from_any_start(start):
    grid = np.linspace(-1, 10, 221)
    for seed in range(8):
        data = prices(seed, 50)
        least = ael.moment_test([asset_pricing(data, t) for t in grid[30:]], "el").statistic.min()
        found = ael.fit(asset_pricing, data, start, "el").overidentification_test().statistic
        assert found <= least + 1e-9


def test_a_trimmed_statistic_is_measured_from_its_least_value():
    data, method = prices(1, 60), ael.AEL(10, trim=5)
    fit = ael.fit(asset_pricing, data, 3, method)
    grid = np.append(fit.params + np.linspace(-0.5, 0.5, 401), 3)
    *near, at_null = ael.moment_test([asset_pricing(data, t) for t in grid], method).statistic
    assert fit.test(3).statistic == pytest.approx(at_null - min(near), rel=1e-9)


@pytest.mark.parametrize(
    "adjustment",
    [Adjustment(), Adjustment(None, (2.0, 0.5)), Adjustment(None, (3.0,), 1, Fade(40.0), 2)],
)
def test_the_expansion_has_the_statistic_s_derivatives(adjustment):
    rng = np.random.default_rng(2)
    data = {"x": rng.normal(size=300), "y": rng.poisson(2, 300)}
    weights = rng.uniform(0.5, 2, 300)
    fitted = ael.glm("y ~ x", data, "poisson", "el", weights=weights)._inference.fitted
    way, h = fitted.linearisation.basis @ [0.6, 0.8], 1e-3
    objective: Objective = fitted.objective(adjustment).along(way[:, None].copy(), True)
    theta = fitted.linearisation.theta + 5 * fitted.linearisation.basis[:, 0]
    point = objective.at(theta)
    down, up = (objective.value(theta + side * h * way) for side in (-1, 1))
    assert point.slope == pytest.approx((up - down) / (2 * h), rel=1e-6)
    assert point.curvature == pytest.approx((up + down - 2 * point.value) / h**2, rel=1e-5)


@pytest.mark.parametrize(("scale", "origin"), [(1, 1e9), (1e150, 0), (1e-150, 0)])
def test_a_function_s_limits_move_with_the_data(scale, origin):
    fit = ael.fit(lambda x, t: x - t, A * scale + origin, 0, "el")
    limits = (np.ravel(fit.confidence_interval()) - origin) / scale
    assert limits == pytest.approx([2.46181671571476, 8.33894819160333], abs=origin * 2e-16 + 1e-9)


def test_tied_predictors_on_the_hull_do_not_round_their_way_inside():
    data = {"x": [1.1, 2.3, 3.44, 3.44, 3.44, 4.7, 5.9], "y": [3, 1, 4.1, 1.7, 5.3, 9, 2]}
    fit = ael.lm("y ~ x", data, "el")
    for slope in (30, 1e3, 1e6, 1e9):
        assert fit.test({"x": slope}).status == "outside_hull"
        for level in np.linspace(2, 5, 7):
            assert fit.test([level - 3.44 * slope, slope]).status == "outside_hull"


def test_a_set_in_pieces_is_spanned_and_reported():
    with pytest.warns(ael.AELWarning, match="in pieces"):
        limits = ael.fit(lambda x, t: x - t**2, A, 1, "el").confidence_interval()
    assert np.ravel(limits) == pytest.approx(np.sqrt(8.33894819160333) * np.array([-1, 1]))


@pytest.mark.parametrize(
    ("link", "low", "message"), [(np.exp, -np.inf, "unbounded below"), (np.sqrt, 0, "not defined")]
)
def test_a_limit_that_the_model_never_reaches(link, low, message):
    with pytest.warns(ael.AELWarning, match=message):
        limits = ael.fit(lambda x, t: x - 3 - link(t), A, 1, "el").confidence_interval()
    assert limits.low == pytest.approx(low, abs=1e-12)
    assert 3 + link(limits.high) == pytest.approx(8.33894819160333)


def test_a_limit_very_many_standard_errors_away_is_finite():
    limits = ael.fit(lambda x, t: 10 * x - np.log(t), A, 1e21, "el").confidence_interval()
    assert np.log(np.ravel(limits)) == pytest.approx([24.6181671571476, 83.3894819160333])


@pytest.mark.parametrize("seed", [68, 69])
def test_an_exponential_model_s_plateau_gives_neither_the_estimate_nor_a_limit(seed):
    data = prices(seed, 30)
    with pytest.warns(ael.AELWarning, match="unbounded"):
        fit = ael.fit(asset_pricing, data, 3, ael.AEL(level=6))
        limits = np.ravel(fit.confidence_interval())
    assert fit.params == pytest.approx(ael.fit(asset_pricing, data, 3, "el").params, abs=0.5)
    assert ((abs(limits) < 10) | np.isinf(limits)).all()


def test_a_plateau_below_the_critical_value_makes_everything_unbounded():
    fit = ael.lm("y ~ x", line(0, 6), ael.AEL(level=1.5))
    with pytest.warns(ael.AELWarning, match="unbounded below and above.*levels off"):
        assert fit.confidence_interval(parameters="x") == (-np.inf, np.inf)
    with pytest.warns(ael.AELWarning, match="unbounded"):
        assert not fit.confidence_region(points=8).bounded


def test_a_weak_instrument_s_far_values_are_reported():
    z, shock, noise = np.random.default_rng(1).normal(size=(3, 80))
    x = 0.12 * z + shock
    fit = ael.iv("y ~ 0 + x | 0 + z", {"y": shock + noise / 5 + 0.5 * z, "x": x, "z": z}, "el")
    with pytest.warns(ael.AELWarning) as caught:
        low, high = fit.confidence_interval(parameters="x")
    assert any("only the piece" in str(warning.message) for warning in caught)
    assert np.isinf(low) != np.isinf(high)
    assert max(fit.test(far).statistic for far in (-1e6, 1e6)) < CRITICAL


def test_a_region_s_boundary_has_the_critical_value():
    rng = np.random.default_rng(3)
    a, b, noise = rng.normal(size=(3, 120))
    fit = ael.lm("y ~ a + b", {"y": a + noise, "a": a, "b": a + b})
    region = fit.confidence_region(("a", "b"), points=8)
    statistics = [fit.test({"a": a, "b": b}).statistic for a, b in region.boundary]
    assert statistics == pytest.approx([chi2.ppf(0.95, 2)] * 8)
    assert region.bounded and region.connected and fit.params[1:] in region
