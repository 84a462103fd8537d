"""The kernels that call a model's loops by address, against the step-by-step route."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import ael
import ael_symbolic
from ael._generated.asset_pricing_3 import model as asset_pricing
from ael._methods.adjustment import Adjustment
from ael._profile import descent, fused

RULES = 2.0, 1e-4, 1e-26, 1e-12, 1e-13


def prices(seed, n=200):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.normal(0, 0.4, (n, 2)), rng.chisquare(1, n)])


@pytest.fixture(scope="module", params=["curved", "linear"])
def case(request):
    rng = np.random.default_rng(3)
    if request.param == "linear":
        model = ael_symbolic.model(["x - a", "y - b", "z - a - b"], list("xyz"), ["a", "b"])
        return model, rng.normal([1, 2, 3], size=(53, 3)), [1, 2]
    equations = ["x - m", "(x - m)^2 - exp(s)", "(x - m)^3"]
    return ael_symbolic.model(equations, ["x"], ["m", "s"]), rng.normal(size=(53, 1)), [0, 0]


@pytest.fixture(params=[False, True], ids=["unweighted", "weighted"])
def located(case, request):
    weights = np.random.default_rng(4).uniform(0.5, 2, 53) if request.param else None
    fit = ael.fit(*case, "el", weights=weights)
    return fit._inference.fitted.objective(Adjustment()), fit.params


@pytest.mark.parametrize("columns", [1, 2])
def test_gliding_ends_where_single_steps_do(located, columns):
    objective, centre = located
    start = centre + objective.basis @ [0.7, -0.5]
    objective = objective.along(objective.basis[:, :columns].copy())
    expected = descent.minimise(objective, objective.at(start))
    found = fused.glide(objective, start, RULES)
    assert found.fall < 1e-11
    assert found.value == pytest.approx(expected.value, rel=1e-11)
    np.testing.assert_allclose(found.theta + found.step, expected.theta + expected.step, atol=1e-10)
    again = objective.at(found.theta)
    np.testing.assert_allclose(found.probabilities, again.probabilities, rtol=1e-10)
    np.testing.assert_allclose(found.multiplier, again.multiplier, atol=1e-10)


def test_a_long_step_is_left_to_the_caller(located):
    objective, centre = located
    start = centre + objective.basis @ [0.7, -0.5]
    found, expected = fused.glide(objective, start, (0.1, *RULES[1:])), objective.at(start)
    assert np.array_equal(found.theta, start)
    np.testing.assert_allclose(found.step, expected.step, rtol=1e-10)
    assert (found.fall, found.length) == pytest.approx((expected.fall, expected.length), rel=1e-10)


@pytest.mark.parametrize("far", [1e3, math.inf, math.nan])
def test_there_is_no_gliding_from_outside_the_hull_or_the_domain(located, far):
    objective, centre = located
    assert fused.glide(objective, centre + np.array([far, 0]), RULES) is None


def test_statistics_in_one_call_are_those_of_single_tests(located):
    objective, centre = located
    thetas = centre + np.array([[0, 0], [1, 2], [-3, 1], [90, 0]]) @ objective.basis.T
    expected = [
        ael.moment_test(objective.equations.values(theta), "el", weights=objective.weights)
        for theta in thetas
    ]
    assert expected[-1].statistic == math.inf
    found = fused.probe(objective, np.vstack([thetas, [math.nan, 0]]), math.inf)
    assert found[:-1] == pytest.approx([result.statistic for result in expected], rel=1e-12)
    assert math.isnan(found[-1])


def test_a_bound_stands_in_only_below_the_statistic_and_where_it_shows_a_rise(located):
    objective, centre = located
    steps = np.random.default_rng(5).normal(size=(200, 2)) * 2
    thetas = centre + steps @ objective.basis.T
    exact = np.array([objective.value(theta) for theta in thetas])
    found = np.array(fused.probe(objective, thetas, 1.0))
    bounded = ~np.isclose(found, exact, rtol=1e-10)
    assert bounded[1::2].sum() >= 5
    assert not bounded[::2].any()
    assert (found[bounded] < exact[bounded]).all()
    assert np.array_equal(found[1::2] >= found[::2] + 1, exact[1::2] >= exact[::2] + 1)


def test_an_adjusted_statistic_takes_no_shortcut(located):
    objective, centre = located
    objective = objective._replace(adjustment=Adjustment(None, (1.0,)))
    assert fused.glide(objective, centre, RULES) is None
    assert math.isnan(fused.probe(objective, centre[None], 1.0)[0])


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_the_minimum_of_the_reference_statistic(seed):
    data = prices(seed, 60)
    fit = ael.fit(asset_pricing, data, [3.0], "el")
    best = minimize_scalar(
        lambda theta: float(ael.reference.statistic(asset_pricing(data, theta))),
        bracket=fit.params[0] + np.array([-0.05, 0.01, 0.05]),
        tol=1e-8,
    )
    assert fit.params[0] == pytest.approx(best.x, rel=1e-6)
    assert fit.overidentification_test().statistic == pytest.approx(best.fun, rel=1e-10)


def test_addresses_are_found_anew_after_pickling_and_serve_threads(case):
    model, data, start = case
    expected = ael.fit(model, data, start, "el").params
    copy = pickle.loads(pickle.dumps(model))
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(lambda _: ael.fit(copy, data, start, "el").params, range(6)):
            assert np.array_equal(found, expected)


def test_a_fit_that_arrives_in_read_only_buffers_can_go_on():
    fit, buffers = ael.fit(asset_pricing, prices(0), [3.0], "el", weights=np.ones(200)), []
    stream = pickle.dumps(fit, protocol=5, buffer_callback=buffers.append)
    copy = pickle.loads(stream, buffers=[bytes(buffer) for buffer in buffers])
    assert copy.confidence_interval().low == fit.confidence_interval().low
