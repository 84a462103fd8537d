"""A wide set of fits, held to the answers of release dd8238f in `recorded.json`."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import ael
from ael._generated.asset_pricing_3 import model as asset_pricing

RECORDED = json.loads(Path(__file__).with_name("recorded.json").read_text())


def columns(rng, n, p, law):
    x = getattr(rng, law)(size=(n, p))
    return x, {f"x{j}": x[:, j] for j in range(p)}, "y ~ " + " + ".join(f"x{j}" for j in range(p))


def linear(rng, n, p, law, weighted=False):
    x, data, formula = columns(rng, n, p, law)
    data["y"] = x @ np.linspace(1, 0, p) + rng.standard_t(4, n) * np.sqrt(0.3 + x[:, 0] ** 2)
    return ael.lm(formula, data, "el", weights=rng.integers(0, 4, n) if weighted else None)


def generalised(rng, n, p, family):
    x, data, formula = columns(rng, n, p, "normal")
    rate = np.exp(x @ np.linspace(0.8, 0, p))
    data["y"] = rng.poisson(rate) if family == "poisson" else rng.binomial(1, rate / (1 + rate))
    return ael.glm(formula, data, family, "el")


def instrumented(rng, n):
    a, b, shock, noise = rng.normal(size=(4, n))
    x = a + b / 2 + shock
    return ael.iv("y ~ x | a + b", {"y": x + shock + noise, "x": x, "a": a, "b": b}, "el")


def counts(rng, n):
    def equations(x, rate):
        return np.column_stack([x - rate, (x - rate) ** 2 - rate])

    return ael.fit(equations, rng.poisson(3, n), 3, "el")


def prices(rng, n):
    data = np.column_stack([rng.normal(0, 0.4, (n, 2)), rng.chisquare(1, n)])
    return ael.fit(asset_pricing, data, 3, "el")


MODELS = {
    "line": lambda rng: linear(rng, 12, 1, "normal"),
    "four predictors": lambda rng: linear(rng, 30, 4, "normal"),
    "leverage": lambda rng: linear(rng, 40, 2, "lognormal"),
    "weighted": lambda rng: linear(rng, 40, 2, "exponential", weighted=True),
    "many rows": lambda rng: linear(rng, 300, 3, "normal"),
    "logistic": lambda rng: generalised(rng, 80, 2, "binomial"),
    "poisson": lambda rng: generalised(rng, 40, 2, "poisson"),
    "instruments": lambda rng: instrumented(rng, 60),
    "function": lambda rng: counts(rng, 40),
    "asset pricing": lambda rng: prices(rng, 100),
    "variance": lambda rng: ael.variance(rng.exponential(size=25), "el"),
    "correlation": lambda rng: ael.correlation(*rng.exponential(size=(2, 25)).cumsum(axis=0), "el"),
    "difference": lambda rng: ael.mean_difference(rng.exponential(size=10), rng.random(30), "el"),
}


def answers(model, seed, method):
    """For each parameter: its estimate, its limits, and the statistic of its test of 0."""
    with warnings.catch_warnings(action="ignore"):
        try:
            fit = MODELS[model](np.random.default_rng(seed)).with_method(method)
            tests = [fit.test({name: 0}).statistic for name in fit.names]
            return np.column_stack([fit.params, *fit.confidence_interval(), tests]).tolist()
        except (ValueError, ael.ConvergenceError):
            return None


@pytest.mark.parametrize(
    ("model", "seed", "method", "recorded"), RECORDED, ids=lambda x: "" if type(x) is list else None
)
def test_answers_are_as_recorded(model, seed, method, recorded):
    found = answers(model, seed, method)
    assert (found is None) == (recorded is None)
    if recorded is not None:
        np.testing.assert_allclose(found, recorded, rtol=1e-7, atol=1e-9)
