"""The general Bartlett factor under a law on the rows."""

import flint
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ael
from ael._generated import asset_pricing_2, variance
from ael._models import general_factor as factor
from ael._models.binding import bind
from ael._models.general_factor import Whitened
from ael._models.regression import regression

NODES, MASSES = np.polynomial.hermite_e.hermegauss(40)  # The normal law, by quadrature.
balls = np.frompyfunc(flint.arb, 1, 1)


def general_factor(equations, theta, probabilities, lhs):
    theta = np.asarray(theta)
    like = balls if theta.dtype == object else np.asarray
    weights = like(np.ones(equations.n)) if probabilities is None else probabilities
    tested = None if lhs is None else np.array([like(np.array(row, dtype=float)) for row in lhs])
    return Whitened(equations, theta, weights).factor(tested)


def of(problem, lhs, probabilities=None):
    return general_factor(problem.equations, problem.start, probabilities, lhs)


def sample(seed=0, n=60):
    rng = np.random.default_rng(seed)
    a, b = rng.exponential(size=n), rng.normal(size=n)
    return {"a": a, "b": b, "y": rng.poisson(np.exp(0.3 * a - 0.5 * b)), "z": rng.random(n)}


def test_known_factors():
    assert of(bind(variance.model, NODES, [0, 1]), [[0, 1]], MASSES) == pytest.approx(19 / 3)
    surplus = bind(lambda x, t: np.column_stack([x - t, x**2 - t**2 - 1]), NODES, [0])
    assert of(surplus, [[1]], MASSES) == pytest.approx(3)
    grid = 0.4 * np.array(np.meshgrid(NODES, NODES)).reshape(2, -1).T
    pricing, masses = bind(asset_pricing_2.model, grid, [3]), np.outer(MASSES, MASSES).ravel()
    assert of(pricing, [[1]], masses) == pytest.approx(757.115, abs=5e-4)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_for_a_mean_it_is_the_papers_factor_of_the_tested_combinations(seed, df):
    rng = np.random.default_rng(seed)
    x, lhs = rng.exponential(size=(25, 3)), rng.normal(size=(df, 3))
    problem = bind(np.subtract, x, x.mean(axis=0))
    assert of(problem, lhs) == pytest.approx(ael.bartlett_factor(x @ lhs.T), rel=1e-7)


@pytest.mark.parametrize(
    ("family", "response", "mean"),
    [
        ("gaussian", "y", lambda index: index),
        ("poisson", "y", np.exp),
        ("binomial", "z", lambda index: 1 / (1 + np.exp(-index))),
    ],
)
@pytest.mark.parametrize("lhs", [[[0, 1, 0]], [[1, 0, 2], [0, 1, -1]]])
def test_a_regression_agrees_with_its_equations_as_a_function_and_in_balls(
    family, response, mean, lhs
):
    data = sample()
    problem = regression(f"{response} ~ a + b", data, family)
    design = problem.equations.design

    def g(y, theta):
        return design * (y - mean(design @ theta))[:, None]

    b = of(problem, lhs)
    assert b == pytest.approx(of(bind(g, data[response], problem.start), lhs), rel=1e-6)
    with flint.ctx.workprec(200):
        ball = general_factor(problem.equations, balls(problem.start), None, lhs)
    assert ball.rad() < 1e-40
    assert float(ball) == pytest.approx(b, rel=1e-12)


def test_balls_of_a_generated_model():
    with flint.ctx.workprec(200):
        equations = bind(variance.model, np.array([-1, 0, 0, 0, 0, 1.0]), [0, 1]).equations
        theta = np.array([flint.arb(0), flint.arb(1) / 3])
        ball = general_factor(equations, theta, None, [[1, 0]])
        assert abs(ball - flint.arb(3) / 2) < 1e-40  # Half the kurtosis.


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize(("scale", "offset"), [(1e6, 0), (1e-6, 0), (1e100, 0), (1, 1e7)])
def test_units_and_origin_change_nothing(family, scale, offset):
    data = sample()
    moved = {**data, "a": data["a"] * scale + offset}
    for lhs in ([[0, 1, 0]], [[0, 0, 1]], np.eye(3)):
        before, after = (of(regression("y ~ a + b", d, family), lhs) for d in (data, moved))
        assert after == pytest.approx(before, rel=1e-6 if offset else 1e-11)


def test_probabilities_act_as_repeated_rows_and_blocks_add_up(monkeypatch):
    data, counts = sample(), np.arange(60) % 7
    weighted = regression("y ~ a + b", data, "poisson", weights=counts)
    repeated = regression(
        "y ~ a + b", {k: np.repeat(v, counts) for k, v in data.items()}, "poisson"
    )
    expected = of(weighted, [[0, 1, 0]], counts * 5.0)
    monkeypatch.setattr(factor, "_BLOCK_ENTRIES", 1)
    assert of(repeated, [[0, 1, 0]]) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda x, t: np.column_stack([x - t[0], x**2 - t[1], 2 * (x - t[0])]), "collinear"),
        (lambda x, t: np.column_stack([x - t[0], x**2 - 1]), "not identified"),
        (lambda x, t: np.column_stack([x - np.sqrt(t[0]), x**2 - t[1]]), "not finite"),
    ],
)
def test_no_number_where_there_is_no_factor(g, message):
    with pytest.raises(ValueError, match=message):
        of(bind(g, NODES, [0, 1]), [[0, 1]], MASSES)
