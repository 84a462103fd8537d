"""The default's rule for models, against its formulas in plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ael

LINE = {"x": range(8), "y": [1.1, 1.9, 3.2, 3.8, 5.3, 5.9, 7.4, 7.7]}


def sample(seed, n=30):
    rng = np.random.default_rng(seed)
    a, b = rng.gamma(2, size=(2, n))
    return {
        "a": a,
        "b": b,
        "y": a * (rng.exponential(size=n) - 1),
        "unit": rng.integers(12, size=n),
    }


def documented_cut_off(data, tested, units, b, statistic):
    """The plain EL statistic that the default reports as `statistic`."""
    x = np.column_stack([np.ones(len(units)), data["a"], data["b"]])
    inverse, sums = np.linalg.pinv(x), 1.0 * (np.unique(units)[:, None] == units)
    residuals = data["y"] - x @ inverse @ data["y"]
    own_fit = (x @ inverse) * (sums.T @ sums) @ residuals
    e, hidden = (sums @ (inverse[tested] * r).T for r in (residuals, own_fit))
    n, k = e.shape
    whitener = np.linalg.inv(np.linalg.cholesky(e.T @ e)).T
    e, hidden = e @ whitener, hidden @ whitener
    kappa, h = np.square((e * e).sum(1)).sum() / k, (e * hidden).sum() / k
    gamma = np.square(np.einsum("ir,is,it->rst", e, e, e)).sum() / k
    assert b > 0 and h > 0
    divisor, tail = 1 + b / (n + b) * (1 + 7 * kappa), 2.5 * kappa * h / (1 + h) + 4 * gamma**2
    return divisor * statistic * (1 + tail * statistic / k)


@pytest.mark.parametrize("cluster", [None, "unit"])
@pytest.mark.parametrize("null", [{"a": 0.1}, {"a": 0.1, "b": 0}], ids=len)
def test_the_statistic_is_the_documented_one(null, cluster):
    data = sample(1)
    fit = ael.lm("y ~ a + b", data, cluster=cluster)
    result, units = fit.test(null), data[cluster] if cluster else np.arange(30)
    expected = documented_cut_off(data, [1, 2][: len(null)], units, result.factor, result.statistic)
    assert fit.with_method("el").test(null).statistic == pytest.approx(expected, rel=1e-8)
    assert result.factor == pytest.approx(fit.with_method("bel").test(null).factor)
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, len(null)))


def test_the_interval_ends_where_the_test_rejects():
    fit = ael.lm("y ~ a + b", sample(2))
    for limit in fit.confidence_interval(0.99, parameters="a"):
        assert fit.test({"a": limit}).pvalue == pytest.approx(0.01, rel=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_a_function_with_mixed_equations_gets_what_lm_gets(seed):
    data, mix = sample(seed), np.array([[1, 2, 0], [0, 1e3, 5], [-1e-2, 0, 1e-2]])
    rows = np.column_stack([np.ones(30), data["a"], data["b"], data["y"]])
    fit = ael.lm("y ~ a + b", data)
    own = ael.fit(lambda d, t: d[:, :3] * (d[:, 3] - d[:, :3] @ t)[:, None] @ mix, rows, [0, 0, 0])
    value = {1: fit.params[1] + 0.1}
    assert own.test(value).statistic == pytest.approx(fit.test(value).statistic, rel=1e-5)


def test_a_mean_gets_the_means_rule_however_it_is_written():
    y = sample(3)["y"]
    expected = tuple(ael.mean(y).confidence_interval())
    for fit in ael.lm("y ~ 1", {"y": y}), ael.fit(lambda x, t: t - x, y, [0]):
        assert tuple(fit.confidence_interval(parameters=0)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ x"])
def test_an_interval_is_finite_where_plain_els_is(formula):
    counts = {"x": [0, 1, 2, 3, 4, 5, 6, 20], "y": [0, 0, 1, 0, 0, 0, 1, 30]}
    fit = ael.glm(formula, counts, "poisson")
    ours, plain = (f.confidence_interval(0.99) for f in (fit, fit.with_method("el")))
    assert np.isfinite([ours.low, ours.high]).all()
    assert (ours.low < plain.low).all() and (plain.high < ours.high).all()


def test_the_statistic_stays_finite_and_rises_across_the_hull():
    fit = ael.lm("y ~ x", LINE)
    slopes = [1.1, 1.3, 1.49, 1.5 - 1e-9, 1.5, 1.51, 2, 5, 500]  # No two rows have more than 1.5.
    results = [fit.test({"x": slope}) for slope in slopes]
    statistics = [result.statistic for result in results]
    assert np.isfinite(statistics).all() and (np.diff(statistics) > 0).all()
    assert results[0].levels == () and len(results[-1].levels) == 1
    assert fit.with_method("el").test({"x": 2}).status == "outside_hull"


@pytest.mark.parametrize("slope", [1.1, 5])
def test_digits_agree_on_both_sides_of_the_hull(slope):
    rough, exact = (ael.lm("y ~ x", LINE, digits=d).test({"x": slope}) for d in (None, 25))
    assert float(exact.statistic) == pytest.approx(rough.statistic, rel=1e-9)


def test_the_first_rule_gives_what_it_gave():
    fit = ael.lm("y ~ x", LINE, "auto-1")
    assert tuple(fit.confidence_interval(parameters="x")) == pytest.approx(
        (0.9034375416, 1.086841062), rel=1e-8
    )
    assert fit.test({"x": 1}).method == "auto-1"


def test_a_summary_names_the_coefficients_that_few_rows_decide():
    y, rare = np.tile([-1.0, 1.0], 20), np.arange(40) < 4
    (note,) = ael.lm("y ~ rare", {"y": y, "rare": 1.0 * rare}).summary().notes
    # Four rows have the share 0.9/4 each, and the other 36 have 0.1/36.
    assert f"few effective rows, out of 40, for rare ({1 / (0.81 / 4 + 0.01 / 36):.1f})." in note
    assert not ael.lm("y ~ x", {"y": y, "x": range(40)}).summary().notes
