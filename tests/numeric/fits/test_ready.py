"""The ready models, against the definitions of their statistics."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import chi2

import ael

A = np.array([1.0, 2, 4, 7, 11])
X, Y = np.random.default_rng(0).gamma(3, size=(2, 40))
Y = Y + X
METHODS = ["el", "bel", "bel*", "ael", "ael*", "ael0", "auto", ael.AEL(3, trim=1, calibration="f")]
READY = {
    "variance": lambda x, y, *a, **k: ael.variance(x, *a, **k),
    "correlation": ael.correlation,
    "difference": ael.mean_difference,
}


def el(g):
    return ael.moment_test(g, "el").statistic


def test_variance():
    fit = ael.variance(X, "el")
    least = minimize_scalar(
        lambda m: el(np.column_stack([X - m, (X - m) ** 2 - 2])), bounds=(2, 4)
    ).fun
    assert (fit.names, fit.params) == (("variance",), pytest.approx([X.var()]))
    assert fit.test(2).statistic == pytest.approx(least)


def test_correlation():
    def statistic(t):
        u, v = (X - t[0]) / t[2], (Y - t[1]) / t[3]
        return min(el(np.column_stack([u, v, u * u - 1, v * v - 1, u * v - 0.6])), 1e6)

    fit = ael.correlation(X, Y, "el")
    least = minimize(statistic, [X.mean(), Y.mean(), X.std(), Y.std()], method="Powell", tol=1e-9)
    assert fit.params == pytest.approx([np.corrcoef(X, Y)[0, 1]])
    assert fit.test(0.6).statistic == pytest.approx(least.fun)


def test_a_difference_of_means_adds_the_two_samples_statistics():
    least = minimize_scalar(lambda m: el(Y[:25] - m - 2) + el(X - m), bounds=(2.5, 4.5)).fun
    assert ael.mean_difference(Y[:25], X, "el").test(2).statistic == pytest.approx(least)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("name", READY)
def test_every_method_s_interval_inverts_its_test(name, method):
    fit = READY[name](X, Y, method)
    low, high = fit.confidence_interval()
    assert isinstance(low, float)
    assert [fit.test(low).pvalue, fit.test({name: high}).pvalue] == pytest.approx([0.05, 0.05])


@pytest.mark.parametrize(("scale", "origin"), [(1, 2.0**30), (2.0**300, 0), (2.0**-300, 0)])
@pytest.mark.parametrize(
    ("name", "power"), [("variance", 2), ("correlation", 0), ("difference", 1)]
)
def test_units_and_origin(name, power, scale, origin):
    x, y = np.round(X * 1024), np.round(Y * 1024)
    moved = READY[name](x * scale + origin, y * scale + origin).confidence_interval()
    expected = READY[name](x, y).confidence_interval()
    assert np.array(moved) / scale**power == pytest.approx(expected, rel=1e-9)


def test_limits_stay_where_the_parameter_can_be():
    with pytest.warns(ael.AELWarning, match="end of its range|unbounded above"):
        assert ael.variance(A, "ael0").confidence_interval() == (0, np.inf)
    with pytest.warns(ael.AELWarning, match="end of its range"):
        assert ael.correlation(X[:9], Y[:9], ael.AEL(level=3)).confidence_interval() == (-1, 1)


def binomial(k, n, p):
    return 2 * (k * np.log(k / (n * p)) + (n - k) * np.log((n - k) / (n * (1 - p))))


@pytest.mark.parametrize("p", [0.1, 0.5, 0.83])
def test_a_quantile_s_limits_are_the_order_statistics_of_the_binomial_ratio(p):
    counts = np.arange(1, 40)
    accepted = counts[binomial(counts, 40, p) <= chi2.ppf(0.95, 1)]
    fit, ordered = ael.quantile(X, p), np.sort(X)
    assert fit.confidence_interval() == (ordered[accepted[0] - 1], ordered[accepted[-1]])
    assert fit.params == pytest.approx(np.quantile(X, p, method="averaged_inverted_cdf"))
    assert fit.test(2.5).statistic == pytest.approx(binomial((X < 2.5).sum(), 40, p))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("start", [3, 0, 500])
def test_a_step_function_given_to_fit(sign, start):
    fit = ael.fit(lambda x, t: sign * ((x <= t) - 0.5), A, start, "el")
    assert [*fit.params, *np.ravel(fit.confidence_interval())] == [4, 1, 11]


def test_a_quantile_with_ties_weights_and_gaps():
    fit = ael.quantile([0, 1, 2, np.nan], weights=[10, 80, 10, 1], nan_policy="omit")
    assert (fit.omitted, fit.n, fit.test(1).pvalue) == (1, 100, pytest.approx(1))
    with pytest.warns(ael.AELWarning, match="one point"):
        assert fit.confidence_interval() == (1, 1)


def test_a_quantile_s_adjusted_interval_can_be_unbounded():
    with pytest.warns(ael.AELWarning, match="unbounded"):
        assert ael.quantile(A, 0.5, "ael0").confidence_interval() == (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ael.quantile(A, method="bel"), "no Bartlett factor"),
        (lambda: ael.quantile(A).bartlett_factor(), "no Bartlett factor"),
        (lambda: ael.quantile(A, method=ael.EL(calibration="bootstrap")), "calibration='chi2'"),
        (lambda: ael.quantile(A, 50), "between 0 and 1"),
        (lambda: ael.quantile([[1, 2], [3, 4]]), "one column"),
        (lambda: ael.variance(A).overidentification_test(), "nothing over-identified"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
