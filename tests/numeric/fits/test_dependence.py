"""Clusters and blocks, against EL on sums that the tests form themselves."""

import pickle
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from scipy.stats import chi2

import ael

DATA = Path(__file__).parents[4] / "shared" / "cases" / "data"
CRITICAL = chi2.ppf(0.95, 1)


def panel(seed=0, clusters=14):
    rng = np.random.default_rng(seed)
    school = rng.permutation(np.repeat(np.arange(clusters), rng.integers(2, 7, clusters)))
    x, z, noise = rng.normal(size=(3, len(school)))
    y = x / 2 + rng.normal(size=clusters)[school] + noise
    columns = {"x": x, "z": x + z, "y": y, "count": rng.poisson(np.exp(y / 3))}
    return pd.DataFrame({**columns, "school": [f"s{k}" for k in school]})


def sums(g, labels):
    return pd.DataFrame(g).groupby(np.asarray(labels)).sum().to_numpy()


def runs(g, length):
    return np.array([g[k : k + length].mean(axis=0) for k in range(len(g) - length + 1)])


def series(n, rho, seed=0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n))


@pytest.mark.skipif(not DATA.is_dir(), reason="the public data are in ../shared/cases")
def test_chick_weights():
    fit = ael.lm("weight ~ Time", pd.read_csv(DATA / "ChickWeight.csv"), "el", cluster="Chick")
    assert fit.params[1] == pytest.approx(8.80303927, abs=1e-8)
    assert fit.confidence_interval(parameters="Time") == pytest.approx((7.77048702, 9.8528082))
    assert "Rows: 578, in 50 clusters" in str(fit.summary())


@pytest.mark.parametrize("grouping", ["cluster", "block"])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_limits_are_where_the_profile_of_the_sums_is_critical(family, grouping):
    data, inverse = panel(), np.exp if family == "poisson" else np.positive
    design, n = np.column_stack([np.ones(len(data)), data.x]), len(data)
    option = {grouping: "school" if grouping == "cluster" else 3}
    fit = ael.glm("count ~ x", data, family, "el", **option)

    def statistic(intercept, slope):
        g = design * (data["count"].to_numpy() - inverse(design @ [intercept, slope]))[:, None]
        if grouping == "cluster":
            return min(ael.moment_test(sums(g, data.school), "el").statistic, 1e3)
        return min(ael.moment_test(runs(g, 3), "el").statistic * n / (3 * (n - 2)), 1e3)

    assert statistic(*fit.params) == pytest.approx(0, abs=1e-16)
    for limit in fit.confidence_interval(parameters="x"):
        bounds = fit.params[0] + np.array([-0.4, 0.4])
        least = minimize_scalar(statistic, bounds=bounds, args=(limit,), options={"xatol": 1e-9})
        assert least.fun == pytest.approx(CRITICAL, rel=1e-8)


FITS = {
    "mean": lambda d, *a, **k: ael.mean(d.y, *a, **k),
    "means": lambda d, *a, **k: ael.mean(d[["x", "y"]], *a, **k),
    "lm": lambda d, *a, **k: ael.lm("y ~ x", d, *a, **k),
    "offset lm": lambda d, *a, **k: ael.lm("y ~ I(x + 1e5)", d, *a, **k),
    "poisson": lambda d, *a, **k: ael.glm("count ~ x", d, "poisson", *a, **k),
    "iv": lambda d, *a, **k: ael.iv("y ~ x | z + I(z^3)", d, *a, **k),
    "variance": lambda d, *a, **k: ael.variance(d.y, *a, **k),
    "correlation": lambda d, *a, **k: ael.correlation(d.x, d.y, *a, **k),
    "function": lambda d, *a, **k: ael.fit(lambda y, t: y - t**3, d.y + 3, 1.0, *a, **k),
    "quantile": lambda d, *a, **k: ael.quantile(d.y, 0.4, *a, **k),
}


def limits(fit):
    return np.array(fit.confidence_interval(0.8), dtype=float)


@pytest.mark.parametrize("name", FITS)
def test_units_of_one_row_change_nothing(name):
    data = panel()
    expected = limits(FITS[name](data, "el"))
    for option in ({"cluster": range(len(data))}, {"block": 1}):
        assert limits(FITS[name](data, "el", **option)) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", FITS)
@settings(max_examples=2)
@given(seed=st.integers(0, 1000))
def test_weights_are_repeated_rows_in_any_order(name, seed):
    data, rng = panel(clusters=30), np.random.default_rng(seed)
    weights = rng.integers(0, 4, len(data))
    repeated = data.loc[rng.permutation(data.index.repeat(weights))].reset_index(drop=True)
    fit = FITS[name](data, cluster=data.school, weights=weights)
    other = FITS[name](repeated, cluster=list(repeated.school))
    assert fit.n == other.n == weights.sum()
    assert limits(fit) == pytest.approx(limits(other), rel=1e-7)


@pytest.mark.parametrize("method", ["bel", "ael*", "ael0", ael.EL(calibration="f")], ids=str)
def test_methods_count_clusters(method):
    data = panel()
    equal = data.groupby("school").head(2)
    expected = ael.mean(equal.groupby("school").y.mean(), method).confidence_interval(0.8)
    fit = ael.mean(equal[["y", "school"]], method, cluster="school")
    assert fit.confidence_interval(0.8) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["mean", "lm", "poisson", "iv", "variance"])
@pytest.mark.parametrize("grouping", ["cluster", "block"])
def test_digits_agree(name, grouping):
    data = panel()
    option = {"cluster": data.school, "weights": 1 + np.arange(len(data)) % 3 / 2}
    option = option if grouping == "cluster" else {"block": 3}
    rough, exact = (FITS[name](data, **option, digits=digits) for digits in (None, 25))
    assert limits(exact) == pytest.approx(limits(rough), rel=1e-9)
    assert limits(pickle.loads(pickle.dumps(rough))) == pytest.approx(limits(rough), rel=1e-12)


def test_blocks_agree_with_the_reference_to_many_digits():
    x = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3, 2, 3]
    found = ael.mean(x, "el", block=3, digits=30).test(4).statistic
    with mpmath.workdps(40):
        expected = ael.reference.statistic([sum(x[k : k + 3]) - 12 for k in range(16)]) * 18 / 48
        assert abs(found / expected - 1) < 1e-29


def test_trials_of_a_row_stay_in_its_unit():
    data = panel().assign(yes=lambda d: np.minimum(d["count"], 3))
    trials = data.loc[data.index.repeat(3)].assign(
        yes=lambda d: d.yes > d.groupby(level=0).cumcount()
    )
    fit = ael.glm("yes ~ x", data, "binomial", "el", trials=3, cluster="school")
    expected = ael.glm("yes ~ x", trials, "binomial", "el", cluster="school")
    assert limits(fit) == pytest.approx(limits(expected), rel=1e-8)


def test_two_samples_may_share_clusters():
    data = panel()
    x, y = data[data.x > 0], data[data.x <= 0]
    fit = ael.mean_difference(x.y, y.y, "el", cluster=(x.school, y.school))
    expected = ael.lm("y ~ I(x > 0)", data, "el", cluster="school")
    assert limits(fit) == pytest.approx(limits(expected)[:, 1], rel=1e-8)


def test_rows_without_a_label_are_refused_or_omitted():
    data = panel()
    gappy = data.assign(school=data.school.mask(data.index == 5), y=data.y.mask(data.index == 2))
    with pytest.raises(ValueError, match="no label in row 5"):
        ael.lm("x ~ z", gappy, cluster="school")
    fit = ael.lm("y ~ x", gappy, cluster="school", nan_policy="omit")
    assert (fit.n, fit.omitted) == (len(data) - 2, 2)
    assert limits(fit) == pytest.approx(limits(ael.lm("y ~ x", gappy.dropna(), cluster="school")))


@pytest.mark.parametrize(("rho", "low", "high"), [(0, 1, 4), (0.5, 15, 20), (0.8, 42, 56)])
def test_the_chosen_length_is_that_of_the_true_correlation(rho, low, high):
    """Andrews's rule gives 0, 17.5 and 49.1 at the true ρ."""
    x = series(2000 if rho < 0.8 else 4000, rho)
    text = str(ael.mean(1e6 * x + 7, block="auto").summary())
    assert low <= int(text.split("blocks of ")[1].split()[0]) <= high


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x", {"cluster": "school", "block": 3}, "not both"),
        ("y ~ x", {"cluster": "shcool"}, "did you mean 'school'"),
        ("y ~ x", {"cluster": [1, 2, 3]}, "3 labels for"),
        ("y ~ x", {"cluster": panel()[["school", "count"]]}, "join them"),
        ("y ~ x + school", {"cluster": "school"}, "too few clusters"),
        ("y ~ x + I(school == 's1')", {"cluster": "school"}, "one cluster alone"),
        ("y ~ x", {"block": 0}, "no length"),
        ("y ~ x", {"block": 2.5}, "no length"),
        ("y ~ x", {"block": 40}, "too long"),
        ("y ~ x", {"block": 3, "weights": "count"}, "leave out weights or block"),
    ],
)
def test_what_makes_no_sense_is_refused(formula, options, message):
    with pytest.raises(ValueError, match=message):
        ael.lm(formula, panel(), **options)


@pytest.mark.parametrize("extra", [-1, 1])
def test_labels_are_counted_for_a_dict_too(extra):
    data = panel().to_dict("list")
    with pytest.raises(ValueError, match="labels for"):
        ael.lm("y ~ x", data, cluster=np.arange(len(data["y"]) + extra) // 3)


@pytest.mark.parametrize("option", [{"cluster": np.arange(50) % 5}, {"block": 10}])
def test_a_few_units_are_reported(option):
    with pytest.warns(ael.AELWarning, match="only 5"):
        fit = ael.mean(series(50, 0.3), **option)
    assert any("only 5" in note for note in fit.summary().notes)


def test_a_gap_in_a_series_is_reported():
    with pytest.warns(ael.AELWarning, match="close up"):
        ael.mean(np.where(np.arange(50) == 9, np.nan, series(50, 0.3)), block=3, nan_policy="omit")
