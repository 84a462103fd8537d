"""Functions, generated models and ready models, bound to data."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ael._generated.variance import model
from ael._models import ready
from ael._models.binding import bind
from ael._models.identification import check_identified

X = np.array([1.0, 2, 4, 7, 11])
Y = np.array([3.0, 1, 4, 1, 9])


def moments(x, theta):
    return np.column_stack([x - theta[0], (x - theta[0]) ** 2 - theta[1]])


@given(st.integers(-9, 9), st.integers(-9, 9), st.sampled_from([0, 1e-9, 0.3, -2]))
def test_numerical_derivatives_do_not_depend_on_units(first, second, a):
    units, x = 10.0 ** np.array([first, second]), X / 10

    def g(x, theta):
        a, b = theta * units
        return np.column_stack([np.exp(a * x) - b, np.sin(a + b * x)])

    theta = np.array([a, 0.7]) / units
    equations = bind(g, x, theta).equations
    grown, cos, sin = np.exp(a * x), np.cos(a + 0.7 * x), np.sin(a + 0.7 * x)
    jacobian = np.array([[x * grown, -np.ones(5)], [cos, x * cos]]).transpose(2, 0, 1)
    hessian = [[x * x * grown - sin, -x * sin], [-x * sin, -x * x * sin]]
    np.testing.assert_allclose(equations.jacobian(theta) / units, jacobian, atol=1e-9)
    found = equations.curvature(theta, np.ones((5, 2))) / np.outer(units, units)
    np.testing.assert_allclose(found, np.sum(hessian, axis=2), atol=1e-6)


def test_a_start_may_name_the_parameters():
    assert bind(moments, X, [5, 13]).equations.names == ("theta0", "theta1")
    assert bind(moments, X, {"mu": 5, "s2": 13}).equations.names == ("mu", "s2")
    for start in ({"variance": 13, "mean": 5}, pd.Series({"variance": 13, "mean": 5})):
        np.testing.assert_array_equal(bind(model, X, start).start, [5, 13])


@pytest.mark.parametrize("given_model", [model, moments])
def test_omitted_rows_take_their_weights_along(given_model):
    problem = bind(given_model, [1, np.nan, 4, 7, 11], [5, 13], weights=Y, nan_policy="omit")
    assert problem.omitted == 1
    np.testing.assert_array_equal(problem.weights, Y[[0, 2, 3, 4]])
    np.testing.assert_array_equal(
        problem.equations.values(problem.start), moments(X[[0, 2, 3, 4]], [5, 13])
    )


@pytest.mark.parametrize("given_model", [model, moments])
def test_later_changes_to_the_data_do_not_reach_the_equations(given_model):
    data = X.copy()
    problem = bind(given_model, data, [5, 13])
    data[:] = 0
    np.testing.assert_array_equal(problem.equations.values(problem.start), moments(X, [5, 13]))


def test_leaving_the_domain_gives_nan_but_a_fault_in_the_function_shows():
    equations = bind(lambda x, t: x - math.log(t[0]), X, 1).equations
    assert np.isnan(equations.values(np.array([-1.0]))).all()
    equations = bind(lambda x, t: x - (t[0] if t[0] > 0 else int("typo")), X, 1).equations
    np.testing.assert_allclose(equations.jacobian(np.array([0.01])), -1)
    with pytest.raises(ValueError, match="typo"):
        equations.values(np.array([-1.0]))
    equations = bind(lambda x, t: x[x > t] - t, X, 0).equations
    with pytest.raises(ValueError, match="must not depend on θ"):
        equations.values(np.array([3.0]))


@pytest.mark.parametrize(
    ("given_model", "data", "start", "message"),
    [
        (lambda x, t: x - t.sum(), X, [0, 0], r"fewer equations \(q = 1\)"),
        (lambda x, t: moments(x, t).T, X, [0, 1], r"must have shape \(5, q\).*column_stack"),
        (lambda x, t: x.mean() - t[0], X, 0, r"returned shape \(\)"),
        (lambda x, t: np.ones((5, 2, 2)), X, 0, r"returned shape \(5, 2, 2\)"),
        (lambda x, t: None, X, 0, "returned None"),
        (lambda x, t: x * 1j - t, X, 0, "complex"),
        (lambda x, t: np.log(x - t), X, 1.5, "NaN at the start.*row 0"),
        (lambda x, t: 1 / (x - t), X, 4, "infinite at the start.*row 2"),
        (moments, [1, np.nan, 4, 7], [0, 1], "nan_policy"),
        (moments, X[:2], [0, 1], "more rows than equations"),
        (moments, X, [0, np.nan], "one finite number"),
        ("x - mu", X, 0, "ael_symbolic.model makes a Model"),
        (model, X, [0], "start has 1 values"),
        (model, X, {"mean": 0, "varaince": 1}, "unknown parameter 'varaince'"),
        (model, X, {"mean": 0}, "no value for 'variance'"),
        (model, {"X": X}, [0, 1], "no column 'x'; did you mean 'X'"),
        (model, np.ones((5, 2)), [0, 1], r"give an \(n, 1\) array"),
        (model, [1, np.inf, 4, 7], [0, 1], "'x'"),
        (model, list("abcd"), [0, 1], "column 'x'"),
        (model, [], [0, 1], "needs more rows"),
    ],
)
def test_bad_input(given_model, data, start, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bind(given_model, data, start)


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda x, t: moments(x, [t[0] + 1e6 * t[1], 13]), "combinations of 'a', 'b'"),
        (lambda x, t: moments(x, [t[0] * np.exp(t[1]), 13]), "combinations of 'a', 'b'"),
        (lambda x, t: moments(x, [t[0], 13]), "does not change with 'b'"),
    ],
)
def test_an_unidentified_model_names_its_parameters(g, message):
    problem = bind(g, X, {"a": 5, "b": 0})
    with pytest.raises(ValueError, match=f"not identified.*{message}"):
        check_identified(problem.equations, problem.start)


@pytest.mark.parametrize("start", [0, 3, 4, 50])
@pytest.mark.parametrize(
    "g",
    [
        lambda x, t: (x <= t) - 0.5,
        lambda x, t: np.column_stack([x - t, np.sign(x - t)]),
        lambda x, t: x - t + 3 * (x < t),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_a_step_function_is_not_taken_for_a_smooth_one(g, start, unit):
    problem = bind(lambda x, t: g(x, t / unit), X, {"median": start * unit})
    with pytest.raises(ValueError, match=r"g jumps as 'median' changes.*ael\.quantile"):
        check_identified(problem.equations, problem.start)


@pytest.mark.parametrize("start", [0.5, 3, 4, 50])
@pytest.mark.parametrize(
    "g",
    [
        lambda x, t: np.clip(x - t, -1.3, 1.3),
        lambda x, t: np.tanh(1e4 * (x - t)),
        lambda x, t: np.cbrt(x - t),
        lambda x, t: 1 / (x - t + 0.1) - 1,
        lambda x, t: np.log(np.abs(x - t + 0.1)),
        lambda x, t: np.exp(x * t / 10) - 2,
        lambda x, t: (x - t).astype(np.float32),
        lambda x, t: x - t if t > 0 else np.full(5, 1e3),
    ],
)
def test_kinks_poles_rounding_and_guards_are_no_steps(g, start):
    assert bind(g, X, start).equations.jumps == ()


@pytest.mark.parametrize("scale", [1, 1e12, 1e-12])
def test_ready_models_start_at_their_roots_in_any_units(scale):
    counts = np.array([2, 1, 3, 1, 2])
    x, y = np.repeat(X, counts), np.repeat(Y, counts)
    for problem, index, expected in [
        (ready.variance(X * scale, weights=counts), 1, x.var() * scale**2),
        (ready.correlation(X * scale, Y, weights=counts), 4, np.corrcoef(x, y)[0, 1]),
        (
            ready.mean_difference(
                *ready.two_samples(X * scale, Y[:3] * scale, (counts, [1, 1, 1]), "raise")
            ),
            0,
            (x.mean() - Y[:3].mean()) * scale,
        ),
    ]:
        assert problem.start[index] == pytest.approx(expected, rel=1e-13, abs=0)
        g = problem.equations.values(problem.start)
        assert (np.abs(problem.weights @ g) < 1e-13 * np.abs(g).max(axis=0)).all()
        check_identified(problem.equations, problem.start, problem.weights)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ready.variance([1, 1, 2, 2]), "2 different values"),
        (lambda: ready.variance(np.ones((4, 2))), "one value for each row"),
        (lambda: ready.correlation(X, 1 - 2 * X), "lie on a line"),
        (lambda: ready.correlation(X, Y[:4]), "same number of rows"),
        (lambda: ready.two_samples(X, Y, X, "raise"), "a pair"),
    ],
)
def test_bad_input_to_ready_models(call, message):
    with pytest.raises(ValueError, match=message):
        call()
