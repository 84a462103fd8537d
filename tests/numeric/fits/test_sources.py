"""The profiling kernels, on each kind of model that they read."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import ael
import ael_symbolic
from ael._generated.asset_pricing_3 import model as asset_pricing
from ael._methods.adjustment import Adjustment, Fade


def prices(seed, n=200):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.normal(0, 0.4, (n, 2)), rng.chisquare(1, n)])


def moments(x, theta):
    return np.column_stack(
        [x - theta[0], (x - theta[0]) ** 2 - np.exp(theta[1]), (x - theta[0]) ** 3]
    )


@pytest.fixture(scope="module", params=["curved", "linear", "function"])
def case(request):
    rng = np.random.default_rng(3)
    if request.param == "linear":
        model = ael_symbolic.model(["x - a", "y - b", "z - a - b"], list("xyz"), ["a", "b"])
        return model, rng.normal([1, 2, 3], size=(53, 3)), [1, 2]
    if request.param == "function":
        return moments, rng.normal(size=53), [0, 0]
    equations = ["x - m", "(x - m)^2 - exp(s)", "(x - m)^3"]
    return ael_symbolic.model(equations, ["x"], ["m", "s"]), rng.normal(size=(53, 1)), [0, 0]


@pytest.fixture(params=[False, True], ids=["unweighted", "weighted"])
def located(case, request):
    weights = np.random.default_rng(4).uniform(0.5, 2, 53) if request.param else None
    fit = ael.fit(*case, "el", weights=weights)
    return fit._inference.fitted.objective(Adjustment()), fit.params


@pytest.mark.parametrize(
    "adjustment",
    [Adjustment(), Adjustment(None, (2.0, 0.5)), Adjustment(None, (3.0,), 1, Fade(40.0))],
)
def test_the_step_and_the_path_follow_from_differences_of_the_statistic(located, adjustment):
    plain, centre = located
    objective = plain._replace(adjustment=adjustment, whitener=np.eye(3), driven=True)
    theta, basis, h = centre + plain.basis @ [0.7, -0.5], plain.basis, 1e-3
    grid = np.array(
        [[objective.value(theta + basis @ [s, t]) for t in (-h, 0, h)] for s in (-h, 0, h)]
    )
    first, second, middle = np.array([-1, 0, 1]) / (2 * h), np.array([1, -2, 1]) / h**2, [0, 1, 0]
    free, driven, mixed = second @ grid @ middle, middle @ grid @ second, first @ grid @ first
    point, gradient = objective.at(theta), (first @ grid @ middle, middle @ grid @ first)
    assert point.step == pytest.approx(basis[:, 0] * -gradient[0] / free, rel=1e-4, abs=1e-7)
    assert point.tangent == pytest.approx(basis @ [-mixed / free, 1], rel=1e-4, abs=1e-7)
    assert point.slope == pytest.approx(gradient[1] - mixed * gradient[0] / free, rel=1e-4)
    assert point.curvature == pytest.approx(driven - mixed**2 / free, rel=1e-4)
    before, after = (objective.at(theta + side * h * point.tangent) for side in (-1, 1))
    change = (after.multiplier - before.multiplier) / (2 * h)
    assert point.multipliers[2] == pytest.approx(change, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("far", [1e3, math.inf, math.nan])
def test_there_is_no_point_outside_the_hull_or_the_domain(located, far):
    objective, centre = located
    assert objective.at(centre + np.array([far, 0])) is None


def test_values_are_those_of_single_tests_unless_they_pass_the_ceiling(located):
    objective, centre = located
    equations, weights = objective.units.equations, objective.units.weights
    for theta in centre + np.array([[0, 0], [1, 2], [-3, 1], [90, 0]]) @ objective.basis.T:
        expected = ael.moment_test(equations.values(theta), "el", weights=weights).statistic
        assert objective.value(theta) == pytest.approx(expected, rel=1e-11)
        assert objective.value(theta, 1.001 * expected) == pytest.approx(expected, rel=1e-11)
        assert objective.value(theta, 0.999 * expected) == math.inf


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_what_a_model_raises_inside_a_kernel_reaches_the_caller(error):
    broken = []

    def equations(x, theta):
        if broken:
            raise error("on purpose")
        return moments(x, theta)

    fit = ael.fit(equations, np.random.default_rng(0).normal(size=50), [0, 0], "el")
    expected = fit.test({"theta0": 0.1}).statistic
    broken.append(True)
    with pytest.raises(error, match="on purpose"):
        fit.test({"theta0": 0.1})
    broken.clear()
    assert fit.test({"theta0": 0.1}).statistic == expected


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
