"""Regressions and generated models: against float64, exact answers and published cases."""

import json
import pickle
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pandas as pd
import pytest
from flint import arb

import ael
from ael import reference
from ael._digits.likelihood import Likelihood
from ael._errors import collected
from ael._generated.asset_pricing_2 import model as asset_pricing
from ael._generated.variance import model as variance_model
from ael._methods.adjustment import Adjustment, Fade
from ael._models.binding import bind
from ael._precise.matrices import balls, vector
from ael._precise.numbers import as_fractions, as_rationals, to_fraction
from ael._precise.precision import Goal, working_precision

D = {"x": list(range(8)), "y": ["1.1", "1.9", "3.2", "3.8", "5.3", "5.9", "7.4", "7.7"]}
METHODS = ["el", "bel*", "ael", "ael*", "auto", ael.AEL("unit-free")]
TRIMMED = ael.AEL(level=1, trim=2)


def simulated(n=30):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["x", "z", "u"])
    return data.assign(
        y=1 + data.x + rng.exponential(size=n),
        count=rng.poisson(np.exp(1 + data.x / 3)),
        yes=rng.random(n) < 0.5 + data.x / 8,
        e=data.x + data.z + data.u,
    )


DATA = simulated()
FITS = {
    "lm": lambda **options: ael.lm("y ~ x", DATA, **options),
    "poisson": lambda **options: ael.glm(
        "count ~ x", DATA, family="poisson", weights=np.arange(30) % 4, **options
    ),
    "logit": lambda **options: ael.glm("yes ~ x", DATA, family="binomial", **options),
    "iv": lambda **options: ael.iv("y ~ e | z + u + x", DATA, **options),
    "variance": lambda **options: ael.variance(DATA.y, **options),
}


def agree(found, expected, digits):
    pairs = zip(*(as_fractions(x, "").ravel() for x in (found, expected)), strict=True)
    return all(abs(a - b) <= abs(b) / 10**digits for a, b in pairs)


def results(fit, value):
    tests = [fit.test(value), fit.test({0: value[0]})]
    tests += [fit.overidentification_test()] if fit._inference.overidentifying_df else []
    numbers = [x for t in tests for x in (t.statistic, t.pvalue, *t.levels, *t.probabilities)]
    return [*fit.params, *numbers, *fit.confidence_interval(parameters=0), fit.bartlett_factor(0)]


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *product(["lm", "iv"], [*METHODS, TRIMMED]),
        *product(["poisson", "logit"], ["el", "ael*", TRIMMED]),
        *product(["variance"], ["auto", TRIMMED]),
    ],
    ids=str,
)
def test_float64_agrees(name, method):
    with collected():
        rough = FITS[name](method=method)
        value = rough.params * 1.1
        assert agree(results(rough, value), results(FITS[name](method=method, digits=20), value), 9)


def test_more_digits_change_none_of_the_first():
    value = FITS["iv"]().params * 1.1
    assert agree(*(results(FITS["iv"](digits=digits), value) for digits in (40, 80)), 40)


def test_a_minimum_at_a_jump_of_the_trimmed_statistic_is_refused():
    data, method = np.random.default_rng(0).normal(0, 0.4, (60, 2)), ael.AEL(10, trim=5)
    with pytest.raises(ael.ConvergenceError, match="jumps"):
        ael.fit(asset_pricing, data, 3, method, digits=20).confidence_interval()


@pytest.mark.parametrize("digits", [30, 100, 300, 1000])
def test_a_joint_test_is_the_reference_statistic_of_its_rows(digits):
    fit = ael.lm("y ~ x", D, "el", digits=digits)
    x, y = as_fractions(D["x"], "x"), as_fractions(D["y"], "y")
    slope = ((x - x.mean()) @ y) / ((x - x.mean()) @ x)
    assert agree(fit.params, [y.mean() - slope * x.mean(), slope], digits)
    residuals = y - 1 - Fraction("0.99") * x
    expected = reference.statistic(np.c_[residuals, x * residuals], digits=digits + 20)
    low, high = map(to_fraction, fit.test([1, "0.99"]).enclosure)
    assert low < to_fraction(expected) < high
    assert agree(low, high, digits)


@pytest.mark.parametrize("digits", [30, 100, 300])
def test_profiling_out_the_variance_leaves_the_test_of_the_mean(digits):
    x = DATA.y.to_numpy()[:12]
    fit = ael.fit(variance_model, x, [2, 1], "el", digits=digits)
    expected = reference.statistic(as_fractions(x, "x") - 2, digits=digits + 10)
    assert agree(fit.test({"mean": 2}).statistic, expected, digits)
    limits = ael.mean(x, "el", digits=digits).confidence_interval()
    assert agree(fit.confidence_interval(parameters="mean"), limits, digits)


def test_an_over_identified_estimate_minimises_the_reference_statistic():
    x = np.random.default_rng(1).normal(0, 0.4, size=(25, 2))
    fit = ael.fit(asset_pricing, x, [3], "el", digits=60)

    def statistic(offset):
        with mpmath.workdps(100):
            theta, (x1, x2) = fit.params[0] + offset, np.frompyfunc(mpmath.mpf, 1, 1)(x.T)
            index = 3 * x2 - (x1 + x2) * theta - mpmath.mpf("0.72")
            first = np.frompyfunc(mpmath.exp, 1, 1)(index) - 1
            return reference.statistic(np.c_[first, x2 * first], digits=90)

    least = statistic(0)
    assert agree(fit.overidentification_test().statistic, least, 60)
    assert statistic(-1e-40) > least < statistic(1e-40)


@pytest.mark.parametrize("method", ["el", "bel*", "ael", "ael0", "auto"])
def test_a_regression_on_a_constant_is_a_mean(method):
    value = [Fraction(7, 4)]
    fits = ael.lm("y ~ 1", DATA, method, digits=50), ael.mean(DATA.y, method, digits=50)
    assert agree(*(results(fit, value) for fit in fits), 50)


def test_a_limit_has_the_critical_value_to_a_thousand_digits():
    fit = ael.lm("y ~ x", D, digits=1000)
    high = fit.confidence_interval(0.9, parameters="x").high
    assert agree(fit.test({"x": high}).pvalue, "0.1", 996)


def test_a_linear_hypothesis_is_a_change_of_parameters():
    moved = {"x": [x - Fraction(1, 3) for x in D["x"]], "y": D["y"]}
    found = ael.lm("y ~ x", D, digits=40).test("3.9", lhs=[3, 1])
    assert agree(found.statistic, ael.lm("y ~ x", moved, digits=40).test({0: "1.3"}).statistic, 40)


@pytest.mark.parametrize("method", ["el", "auto"])
def test_exact_zeros(method):
    fit = ael.lm("y ~ x", {"x": [-2, -1, 0, 1, 2, 0], "y": [1, 3, 2, 3, 1, 5]}, method, digits=30)
    assert fit.params.tolist() == [2.5, 0]
    assert fit.test({"x": 0}).statistic == fit.test([2.5, 0]).statistic == 0


def test_only_a_joint_test_proves_that_it_is_outside_the_hull():
    fit = ael.lm("y ~ x", D, "el", digits=30)
    assert fit.test([1, 5]).enclosure == (mpmath.inf, mpmath.inf)
    profiled = fit.test({"x": 5})
    assert (profiled.status, profiled.enclosure) == ("outside_hull", (0, mpmath.inf))


def test_on_the_hull_and_just_inside_it():
    fit = ael.lm("y ~ 1", D, "el", digits=30)
    assert fit.test("1.1").status == "outside_hull"
    null = Fraction("1.1") + Fraction(1, 10**60)
    expected = reference.statistic(as_fractions(D["y"], "y") - null, digits=40)
    assert agree(fit.test(null).statistic, expected, 30)


def test_omitted_rows_take_their_weights_with_them():
    holed = {"x": [3, *D["x"]], "y": [None, *D["y"]]}
    weights = [Fraction(k, 3) for k in range(1, 10)]
    found = ael.lm("y ~ x", holed, weights=weights, nan_policy="omit", digits=30)
    expected = pickle.loads(pickle.dumps(ael.lm("y ~ x", D, weights=weights[1:], digits=30)))
    assert found.test({"x": 1}).statistic == expected.test({"x": 1}).statistic


def test_a_plain_function_has_no_more_digits():
    with pytest.raises(ValueError, match=r"ael_symbolic\.model"):
        ael.fit(lambda x, theta: x - theta, DATA.y.to_numpy(), [1.0], digits=30)


def test_the_hessian_that_the_proof_rests_on_is_the_derivative_of_the_gradient():
    equations = bind(variance_model, DATA.y.to_numpy()[:8], [2, 1]).equations
    with working_precision(300):
        adjustment = Adjustment(None, (arb(2), arb(0.5)), 1, Fade(arb(3)), 1)
        metric = balls(np.array([[2, 1], [1, 3]], object))
        weights = as_rationals(np.arange(1, 9), "weights")
        likelihood = Likelihood(equations, weights, Goal(100), adjustment, metric)
        point, step = vector(map(arb, (0.02, -0.01, 1.8, 1.1))), arb(2) ** -100
        likelihood.trim_at(point[2:])
        centre = likelihood.expand(point[:2], point[2:])
        for j, move in enumerate(np.eye(4, dtype=object) * step):
            moved = likelihood.expand(*np.split(point + move, 2))
            assert abs((moved.value - centre.value) / step - centre.gradient[j]) < 1e-25
            assert (
                abs((moved.gradient - centre.gradient) / step - centre.hessian[j]) < 1e-25
            ).all()


def test_the_published_cases_to_all_their_digits(cases):
    checked = 0
    for case in json.loads((cases / "real_data.json").read_text()):
        if "formula" not in case:
            continue
        data = pd.read_csv(cases / "data" / f"{case['data']}.csv", dtype=str)
        columns = {name: as_fractions(data[name], name) for name in data if name in case["formula"]}
        fit = ael.glm(case["formula"], columns, family=case["family"], method="el", digits=30)
        if "null" in case:
            value = dict(zip(case["tested"], map(str, case["null"]), strict=True))
            assert agree(fit.test(value).statistic, case["reference"]["statistic"], 23)
        else:
            limits = np.transpose(fit.confidence_interval(case["level"]))
            assert agree(limits, case["reference"]["ci"], 23)
        checked += 1
    assert checked == 6
