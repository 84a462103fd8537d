"""Every family with every link, offsets and trials."""

import pickle
from itertools import product

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from flint import arb
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.stats import chi2_contingency

import ael
from ael._models.families import LINKS, QuasiScore

L = sm.families.links
# Each link's inverse, and statsmodels' link.
INVERSES = {
    "identity": (lambda t: t, L.Identity),
    "log": (mp.exp, L.Log),
    "logit": (lambda t: 1 / (1 + mp.exp(-t)), L.Logit),
    "probit": (mp.ncdf, L.Probit),
    "cloglog": (lambda t: 1 - mp.exp(-mp.exp(t)), L.CLogLog),
    "inverse": (lambda t: 1 / t, L.InversePower),
    "inverse_squared": (lambda t: t**-0.5, L.InverseSquared),
    "sqrt": (lambda t: t * t, L.Sqrt),
}
VARIANCES = {
    "gaussian": (lambda m: 1, sm.families.Gaussian),
    "binomial": (lambda m: m * (1 - m), sm.families.Binomial),
    "poisson": (lambda m: m, sm.families.Poisson),
    "gamma": (lambda m: m**2, sm.families.Gamma),
    "inverse_gaussian": (lambda m: m**3, sm.families.InverseGaussian),
    "negative_binomial": (lambda m: m + m**2 * 0.75, sm.families.NegativeBinomial),
}
pairs = pytest.mark.parametrize(("family", "link"), list(product(VARIANCES, LINKS)))
precisions = pytest.mark.parametrize("digits", [None, 20])


def derivatives(family, link, y, index):
    inverse, variance = INVERSES[link][0], VARIANCES[family][0]

    def score(t):
        return (y - inverse(t)) * mp.diff(inverse, t) / variance(inverse(t))

    return [float(value) for value in mp.diffs(score, mp.mpf(index), 2)]


@pairs
def test_the_residual_and_its_derivatives_are_those_of_the_definition(family, link):
    score, response = QuasiScore.of(family, link), np.array([[0.25, 0.75]])
    index = LINKS[link].function(np.array([0.6]))
    with mp.workdps(30):
        expected = derivatives(family, link, 0.25, index[0])
    balls = np.frompyfunc(arb, 1, 1)
    for found in (score(response, index, 2), score(balls(response), balls(index), 2)):
        assert_allclose(np.ravel(found).astype(float), expected, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(("link", "index"), [("logit", 750), ("probit", 40), ("cloglog", 7)])
@pytest.mark.parametrize(("sign", "y"), list(product([-1, 1], [0, 1])))
def test_a_probability_within_rounding_of_0_or_1_keeps_its_residual(link, index, sign, y):
    found = QuasiScore.of("binomial", link)(
        np.array([[y, 1.0 - y]]), np.array([sign * index * 1.0]), 2
    )
    chances = {
        "logit": (INVERSES["logit"][0], lambda t: 1 / (1 + mp.exp(t))),
        "probit": (mp.ncdf, lambda t: mp.ncdf(-t)),
        "cloglog": (lambda t: -mp.expm1(-mp.exp(t)), lambda t: mp.exp(-mp.exp(t))),
    }
    likelihood = mp.diffs(lambda t: mp.log(chances[link][1 - y](t)), sign * index, 3)
    expected = [float(value) for value in likelihood][1:]
    assert_allclose(np.ravel(found), expected, rtol=1e-9, atol=1e-9)


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(5)
    x, t = rng.uniform(size=(2, 50))
    trials = rng.integers(20, 60, 50)
    yes = rng.binomial(trials, 0.3 + 0.2 * x)
    return pd.DataFrame({"x": x, "t": t / 20, "m": trials, "yes": yes, "p": yes / trials})


@pairs
@pytest.mark.filterwarnings("ignore:The .* link function does not respect")
def test_estimates_agree_with_statsmodels(family, link, frame):
    weights, counted = np.arange(50) % 3 + 1, family == "negative_binomial"
    peer = VARIANCES[family][1](
        INVERSES[link][1](), check_link=False, **{"alpha": 0.75} if counted else {}
    )
    model = sm.GLM(frame.p, sm.add_constant(frame.x), peer, offset=frame.t, freq_weights=weights)
    options = {"link": link, "weights": weights, "dispersion": 0.75 if counted else None}
    fit = ael.glm("p ~ x + offset(t)", frame, family, "el", **options)
    assert_allclose(fit.params, model.fit(tol=1e-14).params, rtol=1e-6)


@pytest.mark.parametrize(("family", "link"), [("gamma", "inverse"), ("poisson", "identity")])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_units_of_the_response_do_not_matter(family, link, scale, frame):
    fits = [ael.glm("p ~ x", frame.assign(p=frame.p * s), family, link=link) for s in (1, scale)]
    assert_allclose(*(fit.test({"x": 0}).statistic for fit in fits))


@precisions
@pytest.mark.parametrize(
    ("data", "formula", "options", "estimates", "name", "limits"),
    [
        ("Insurance", "Claims ~ C(District) + offset(log(Holders))", {"family": "poisson"},
         [-2.03284394, 0.02236521, 0.01325031, 0.22184337], 1, [-0.18164685, 0.2398271]),
        ("birthwt", "low ~ lwt + smoke", {"family": "binomial", "link": "probit"},
         [0.35412378, -0.00796902, 0.41803336], "lwt", [-0.0153279, -0.00133582]),
        ("birthwt", "low ~ lwt + smoke", {"family": "binomial", "link": "cloglog"},
         None, "lwt", [-0.02316575, -0.00139420]),
        ("Cars93", "Price ~ Horsepower + Weight", {"family": "gamma", "link": "log"},
         [np.nan, 0.00524094, np.nan], "Horsepower", [0.00359498, 0.00725619]),
        ("Cars93", "Price ~ Horsepower + Weight", {"family": "gaussian", "link": "log"},
         None, "Horsepower", [0.00289196, 0.00599728]),
    ],
)  # fmt: skip
def test_known_answers(cases, data, formula, options, estimates, name, limits, digits):
    frame = pd.read_csv(cases / "data" / f"{data}.csv")
    fit = pickle.loads(pickle.dumps(ael.glm(formula, frame, method="el", digits=digits, **options)))
    assert_allclose([*map(float, fit.confidence_interval(parameters=name))], limits, atol=1e-8)
    if estimates:
        known = ~np.isnan(estimates)
        assert_allclose(fit.params.astype(float)[known], np.array(estimates)[known], atol=1e-8)


@precisions
@pytest.mark.parametrize("family", ["binomial", "quasibinomial"])
def test_an_observation_is_a_trial_or_for_the_quasi_family_a_row(frame, family, digits):
    rows = frame = frame[:12]
    if family == "binomial":
        rows = frame.loc[frame.index.repeat(frame.m)]
        rows = rows.assign(yes=1 * (rows.groupby(level=0).cumcount() < rows.yes), m=1)
    design = np.column_stack([np.ones(len(rows)), rows.x])
    g = design * (rows.yes - rows.m / (1 + np.exp(-design @ [-0.8, 0.8]))).to_numpy()[:, None]
    expected = ael.moment_test(np.tile(g, (2, 1)), "ael0").statistic
    empty = pd.concat([frame[:1].assign(m=0, yes=0), frame[:1].assign(x=np.nan), frame])
    for formula, data, trials in [
        ("cbind(yes, m - yes) ~ x", empty, None),
        ("yes ~ .", frame[["yes", "x", "m"]], "m"),
        ("I(yes / m) ~ x", frame, frame.m[::-1]),
    ]:
        options = {"trials": trials, "weights": [2] * len(data), "nan_policy": "omit"}
        fit = ael.glm(formula, data, family, "ael0", digits=digits, **options)
        assert_allclose(float(fit.test([-0.8, 0.8]).statistic), expected)


def test_a_row_for_each_group_gives_the_likelihood_ratio_of_the_table():
    data = {"arm": ["a", "b"], "yes": [12, 25], "no": [38, 25]}
    fit = ael.glm("cbind(yes, no) ~ arm", data, "binomial", "el")
    table = chi2_contingency([data["yes"], data["no"]], False, "log-likelihood")
    assert_allclose(fit.test({"arm[T.b]": 0}).statistic, table.statistic)


@precisions
def test_the_ways_to_give_an_offset_agree(frame, digits):
    expected = ael.lm("I(p - log(m) - t) ~ x", frame).confidence_interval(parameters="x")
    data = frame.assign(both=np.log(frame.m) + frame.t)
    for right, offset in [
        ("x + offset(log(m)) + offset(t)", None),
        ("x + offset(t)", "log(m)"),
        ("x", "both"),
        ("x", data.both.tolist()),
    ]:
        fit = ael.lm(f"p ~ {right}", data, offset=offset, digits=digits)
        assert_allclose([*map(float, fit.confidence_interval(parameters="x"))], expected)


def test_the_estimate_has_the_digits_asked_for(frame):
    fit = ael.glm("yes ~ x", frame, "negative binomial", "el", dispersion=0.75, digits=40)
    with mp.workdps(60):
        means = [mp.exp(fit.params[0] + fit.params[1] * x) for x in frame.x]
        scores = [(y - mean) / (1 + 0.75 * mean) for y, mean in zip(frame.yes, means, strict=True)]
        assert abs(mp.fsum(scores)) + abs(mp.fdot(scores, frame.x)) < 1e-37


def test_the_search_does_not_cross_the_pole_of_the_inverse_link():
    x, noise = np.random.default_rng(1).normal(size=(2, 100))
    y = np.exp(1 + x) + noise
    fit = ael.glm("y ~ x", {"x": x, "y": y}, link="inverse")
    best = least_squares(lambda t: y - 1 / (t[0] + t[1] * x), [1 / y.mean(), 0], xtol=1e-12)
    assert_allclose(fit.params, best.x, rtol=1e-4)


def test_a_mean_at_the_edge_is_no_estimate():
    data = {"x": range(8), "y": [0, 0, 0, 0, 1, 3, 6, 9]}
    with pytest.raises(ael.ConvergenceError, match="edge"):
        ael.glm("y ~ x", data, "poisson", link="identity")


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("p ~ x", {"link": "logt"}, "link='logt' is unknown"),
        ("yes ~ x", {"family": "negative_binomial"}, "needs dispersion="),
        ("yes ~ x", {"family": "gamma", "dispersion": 2}, "leave it out"),
        ("yes ~ x", {"family": "poisson", "trials": "m"}, "need family='binomial'"),
        ("yes ~ x", {"family": "binomial"}, "give trials="),
        ("yes ~ x", {"family": "binomial", "trials": 10}, "where there are 10 trials"),
        ("p ~ x", {"family": "binomial", "trials": "-m"}, "0 or more"),
        ("cbind(yes, -m) ~ x", {"family": "binomial"}, "0 or more"),
        ("cbind(yes, m) ~ x", {"family": "binomial", "trials": "m"}, "leave trials= out"),
        ("p ~ x", {"offset": [1, 2]}, "same number of rows"),
        ("p ~ x", {"offset": "tt"}, "no column 'tt'"),
        ("p ~ x", {"offset": "log(t - 1)"}, "not defined"),
        ("p ~ x", {"offset": "log(t"}, "cannot be used"),
        ("p ~ x", {"offset": [np.nan] * 50}, "'offset='.*missing value"),
    ],
)
def test_bad_input(formula, options, message, frame):
    with pytest.raises(ValueError, match=message):
        ael.glm(formula, frame, **options)


@precisions
def test_trials_clustered_by_row_are_the_quasi_family(frame, digits):
    data, options = frame[:12], {"method": "el", "trials": "m", "digits": digits}
    clustered = ael.glm("yes ~ x", data, "binomial", cluster=range(12), **options)
    quasi = ael.glm("yes ~ x", data, "quasibinomial", **options)
    assert_allclose(*(float(fit.test({"x": 0}).statistic) for fit in (clustered, quasi)))
