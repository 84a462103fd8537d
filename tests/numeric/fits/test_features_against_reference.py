"""Families, links, clusters and blocks against `ael.reference`, in float64 and with `digits=`."""

from functools import partial

import numpy as np
import pytest
from mpmath import mp

import ael
from ael import reference

from .catalogue import COUNT, DATA, EXAMPLES, GROUPED, Example, X, Z, regression, rows
from .test_against_reference import DIGITS, assert_agree, check_interval, check_test, fits, model

# Each link's mean, and its derivative.
LINKS = {
    "identity": lambda eta: (eta, 1),
    "log": lambda eta: (mp.exp(eta),) * 2,
    "logit": lambda eta: (mp.sigmoid(eta), mp.sigmoid(eta) * mp.sigmoid(-eta)),
    "probit": lambda eta: (mp.ncdf(eta), mp.npdf(eta)),
    "cloglog": lambda eta: (1 - mp.exp(-mp.exp(eta)), mp.exp(eta - mp.exp(eta))),
    "inverse": lambda eta: (1 / eta, -1 / eta**2),
    "inverse_squared": lambda eta: (1 / mp.sqrt(eta), -1 / (2 * eta * mp.sqrt(eta))),
    "sqrt": lambda eta: (eta * eta, 2 * eta),
}
VARIANCES = {
    "gaussian": lambda mu: 1,
    "binomial": lambda mu: mu * (1 - mu),
    "poisson": lambda mu: mu,
    "gamma": lambda mu: mu**2,
    "inverse_gaussian": lambda mu: mu**3,
    "negative_binomial": lambda mu: mu + mu * mu / 2,
}
TRIALS = [count + 1 + place % 4 for place, count in enumerate(COUNT)]


def score(family, link, y, eta):
    mean, slope = LINKS[link](eta)
    return (y - mean) * slope / VARIANCES[family](mean)


def glm(family, link):
    name = {"binomial": "yes", "poisson": "count", "negative_binomial": "count"}.get(family, "y")
    options = {"dispersion": 0.5} if family == "negative_binomial" else {}
    fit = partial(ael.glm, f"{name} ~ x", DATA, family, link=link, **options)
    return Example(fit, regression(partial(score, family, link), DATA[name]))


def with_offset(y, x, z, a, b):
    error = y - mp.exp(a + b * x + z / 4)
    return error, error * x


def with_trials(y, m, x, a, b):
    error = score("binomial", "probit", mp.mpf(y) / m, a + b * x) * m
    return error, error * x


FEATURES = {
    **{
        f"{family}, {link}": glm(family, link)
        for family, link in [
            ("gaussian", "log"),
            ("binomial", "probit"),
            ("binomial", "cloglog"),
            ("poisson", "identity"),
            ("poisson", "sqrt"),
            ("gamma", "inverse"),
            ("inverse_gaussian", "inverse_squared"),
            ("negative_binomial", "log"),
        ]
    },
    "offset": Example(
        partial(ael.glm, "count ~ x + offset(z/4)", DATA, "poisson"), rows(with_offset, COUNT, X, Z)
    ),
    "trials as rows": Example(
        partial(ael.glm, "count ~ x", DATA, "quasibinomial", link="probit", trials=TRIALS),
        rows(with_trials, COUNT, TRIALS, X),
    ),
    "trials one by one": Example(
        partial(ael.glm, "count ~ x", DATA, "binomial", trials=TRIALS),
        rows(
            lambda y, x, a, b: np.array([1, x]) * (y - mp.sigmoid(a + b * x)),
            [1] * 12 + [0] * 12,
            X * 2,
        ),
        options={"weights": COUNT + np.subtract(TRIALS, COUNT).tolist()},
    ),
    **{name: EXAMPLES[name] for name in GROUPED},
}


@pytest.mark.parametrize("name", FEATURES)
def test_the_profile(name):
    check_test(FEATURES[name], "el")


@pytest.mark.parametrize("name", ["binomial, cloglog", *GROUPED])
def test_the_interval(name):
    check_interval(FEATURES[name], "el")


@pytest.mark.parametrize("name", ["gamma, inverse", "clusters"])
def test_the_factor(name):
    example = FEATURES[name]
    expected = reference.bartlett_factor(*model(example), digits=DIGITS, **(example.options or {}))
    for fit, accuracy in fits(example, "el"):
        assert_agree(fit.bartlett_factor(fit.names[-1]), expected, accuracy)


def test_clusters_with_weights_and_another_divergence():
    method, weights = ael.CressieRead(-1, level=0.5), [1 + place % 3 for place in range(12)]
    check_test(FEATURES["clusters"], method, {"weights": weights}, levels=[0.5], index=-1)
