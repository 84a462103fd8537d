"""The equations and estimates of regressions."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from flint import arb

from ael._models.binding import bind
from ael._models.identification import check_identified
from ael._models.regression import instrumental, regression

FAMILIES = {
    "gaussian": ("y", sm.families.Gaussian),
    "binomial": ("won", sm.families.Binomial),
    "poisson": ("count", sm.families.Poisson),
}


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(2)
    a, b, z, noise = rng.normal(size=(4, 50))
    a += z
    responses = {
        "y": a - b + noise,
        "won": 1 * (a > 2 * noise),
        "count": rng.poisson(np.exp(a / 2)),
    }
    return pd.DataFrame({"a": a, "b": b, "z": z, **responses})


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("scale", [1, 1e6, 1e-6])
def test_estimates_agree_with_statsmodels(family, scale, frame):
    (response, peer), weights = FAMILIES[family], np.arange(50) % 3 + 1
    design = sm.add_constant(frame[["a", "b"]])
    expected = sm.GLM(frame[response], design, peer(), freq_weights=weights).fit(tol=1e-13).params
    scaled = frame.assign(a=frame.a * scale)
    problem = regression(f"{response} ~ a + b", scaled, family, weights=weights)
    np.testing.assert_allclose(problem.start * [1, scale, 1], expected, rtol=1e-9)
    check_identified(problem.equations, problem.start, problem.weights)


@pytest.mark.parametrize("family", FAMILIES)
def test_derivatives_agree_with_differences_and_balls(family, frame):
    problem = regression(f"{FAMILIES[family][0]} ~ a + b", frame, family)
    rows = np.array([7, 3, 3, 20, 41])
    equations, theta = pickle.loads(pickle.dumps(problem.equations.take(rows))), problem.start
    plain = bind(lambda _, t: problem.equations.values(t)[rows], rows, theta).equations
    coefficients = np.arange(15.0).reshape(5, 3)
    for at in (theta, np.array([*map(arb, theta)])):
        np.testing.assert_allclose(equations.values(at).astype(float), plain.values(theta))
        derivatives = equations.derivatives(at)
        first = derivatives.rows(slice(None), *[np.eye(3, dtype=at.dtype)] * 2).astype(float)
        np.testing.assert_allclose(first, plain.jacobian(theta), rtol=1e-8)
        second = derivatives.curvature(coefficients, np.eye(3)).astype(float)
        np.testing.assert_allclose(second, plain.curvature(theta, coefficients), atol=1e-5)


def test_instruments_start_from_two_stage_least_squares(frame):
    problem = instrumental("y ~ a | z + b", frame)
    x, z = (sm.add_constant(frame[columns]).to_numpy() for columns in (["a"], ["z", "b"]))
    expected = np.linalg.lstsq(z @ np.linalg.lstsq(z, x)[0], frame.y)[0]
    np.testing.assert_allclose(problem.start, expected)
    assert (problem.equations.q, problem.solved) == (3, False)


def test_a_response_of_two_categories_counts_the_later_as_one(frame):
    labelled = frame.assign(won=np.where(frame.won, "yes", "no"))
    expected = regression("won ~ a", frame, "binomial").start
    for data in (labelled, frame.assign(won=frame.won == 1)):
        np.testing.assert_allclose(regression("won ~ a", data, "binomial").start, expected)


def test_too_few_rows(frame):
    with pytest.raises(ValueError, match="more rows than equations"):
        regression("y ~ a + b", frame, weights=np.arange(50) < 3)


def test_near_separation_still_has_an_estimate():
    y = np.arange(40) >= 20
    y[[19, 20]] = y[[20, 19]]
    problem = regression("y ~ x", {"y": y, "x": np.arange(40)}, "binomial")
    assert np.abs(problem.equations.values(problem.start).sum(axis=0)).max() < 1e-10


@pytest.mark.parametrize(
    ("formula", "family", "message"),
    [
        ("y ~ a + I(2 * a)", "gaussian", r"not identified.*'a', 'I\(2 \* a\)' are collinear"),
        ("y ~ a + one", "gaussian", "not identified.*'Intercept', 'one'"),
        ("positive ~ a", "binomial", "perfect separation"),
        ("won ~ b + rare", "binomial", "perfect separation"),
        ("one ~ a", "binomial", "separation"),
        ("count ~ rare", "poisson", "separation.*zero counts"),
        ("count ~ a", "binomial", "0, 1 or proportions"),
        ("y ~ a", "poisson", "0 or more"),
        ("y ~ a", "gama", "family='gama' is unknown"),
        ("label ~ a", "gaussian", "the response has categories"),
        ("y + b ~ a", "gaussian", "one column"),
        ("y ~ 0", "gaussian", "no predictor"),
        ("y ~ a | z", "gaussian", "only instrumental"),
        ("one ~ a", "gaussian", "fits every row exactly"),
        ("y ~ C(a)", "gaussian", "50 categories in 50 rows"),
    ],
)
def test_bad_models(formula, family, message, frame):
    data = frame.assign(
        one=1,
        positive=frame.a > 0,
        rare=(frame.won == 0) & (frame["count"] == 0),
        label=["u"] + ["v"] * 49,
    )
    with pytest.raises(ValueError, match=message):
        regression(formula, data, family)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a", r"needs one '\|'"),
        ("y ~ a + b | z", "3 parameters but only 2 instruments"),
        ("y ~ a | z + I(-z)", "instruments .* are collinear"),
        ("y ~ even | half", "uncorrelated with every instrument"),
    ],
)
def test_bad_instruments(formula, message, frame):
    data = frame[:48].assign(even=np.arange(48) % 2, half=np.arange(48) // 24)
    with pytest.raises(ValueError, match=message):
        instrumental(formula, data)
