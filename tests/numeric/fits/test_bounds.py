"""Bounds on parameters."""

import math
import pickle

import mpmath
import numpy as np
import pytest

import ael
import ael.reference
from ael._errors import collected
from ael._generated.variance import model as variance

from .catalogue import X, Y, spread

MEAN, VARIANCE = np.mean(Y), np.var(Y)


def bounded(bounds, method="el", start=(4.4, 5), **options):
    return ael.fit(variance, {"x": Y}, start, method, bounds=bounds, **options)


def statistic(mean, spread):
    centred = np.subtract(Y, mean)
    return ael.moment_test(np.column_stack([centred, centred**2 - spread]), "el").statistic


@pytest.mark.parametrize("method", ["el", "ael", "auto"])
def test_distant_bounds_change_nothing(method):
    fit, free = bounded({"variance": (0, None), "mean": (-50, 50)}, method), bounded(None, method)
    with collected():
        assert fit.to_frame().to_numpy() == pytest.approx(free.to_frame().to_numpy())
        assert fit.test({"mean": 4}).pvalue == pytest.approx(free.test({"mean": 4}).pvalue)


def test_an_interval_ends_at_its_bound():
    fit = pickle.loads(pickle.dumps(bounded([(4, None), (None, None)])))
    high = bounded(None).confidence_interval(parameters="mean").high
    assert fit.confidence_interval(parameters="mean") == pytest.approx((4, high))
    assert fit.confidence_interval(parameters="mean", alternative="less").low == 4
    assert fit.transform("mean^2").confidence_interval() == pytest.approx((16, high**2))
    assert "outside the bounds" in fit.summary().notes[0]
    with pytest.raises(ValueError, match="3 is outside the bounds"):
        fit.test({"mean": 3})


def test_a_profiled_parameter_stays_within_its_bounds():
    fit = bounded({"mean": (4.3, 4.6)})
    low, high = fit.confidence_interval(parameters="variance")
    for limit in (low, high):
        least = min(statistic(mean, limit) for mean in np.linspace(4.3, 4.6, 7))
        assert least == pytest.approx(3.841459)
        assert fit.test({"variance": limit}).statistic == pytest.approx(3.841459)
    low, high = fit.transform("variance / mean").confidence_interval()
    for limit in (low, high):
        least = min(statistic(mean, limit * mean) for mean in np.linspace(4.3, 4.6, 7))
        assert least == pytest.approx(3.841459, rel=1e-4)


def test_an_estimate_at_its_bound():
    with pytest.warns(ael.AELWarning, match="'variance' is at its bound"):
        fit = bounded({"variance": (7, None)}, start=(4, 8))
    floor, at_nine = (ael.reference.profile(spread, [4, 5], 1, v, digits=10) for v in (7, 9))
    assert fit.params[1] == 7
    assert statistic(*fit.params) == pytest.approx(float(floor))
    assert fit.test({"variance": 9}).statistic == pytest.approx(float(at_nine - floor))
    assert fit.test({"variance": 7}).statistic == pytest.approx(0, abs=1e-9)
    low, high = fit.confidence_interval(parameters="variance")
    assert (low, fit.test({"variance": high}).pvalue) == (7, pytest.approx(0.05))
    for limit in fit.confidence_interval(parameters="mean"):
        least = min(statistic(limit, value) for value in np.linspace(7, 12, 200))
        assert least - float(floor) == pytest.approx(3.841459, rel=1e-4)


def test_bounds_choose_among_roots():
    def square(x, theta):
        return x - theta**2

    fit = ael.fit(square, np.array(Y), [0.01], "el", bounds=[(0, None)])
    assert fit.confidence_interval(parameters=0) == pytest.approx(
        np.sqrt(ael.mean(Y, "el").confidence_interval())
    )
    assert ael.fit(square, np.array(Y), [0], "el", bounds=[(None, 0)]).params == pytest.approx(
        [-math.sqrt(MEAN)]
    )


def test_a_function_need_not_work_beyond_the_bounds():
    def moments(x, theta):
        assert theta[1] > 0
        return np.column_stack([x - theta[0], (x - theta[0]) ** 2 / theta[1] ** 2 - 1])

    fit = ael.fit(moments, np.array(X), {"m": 0, "sd": 9}, "el", bounds={"sd": (1e-9, None)})
    expected = np.sqrt(ael.variance(X, "el").confidence_interval())
    assert fit.confidence_interval(parameters="sd") == pytest.approx(expected)


def test_digits():
    fit, free = (bounded(bounds, digits=20) for bounds in ({"mean": (4, 5)}, None))
    assert fit.confidence_interval(parameters="mean") == (4, 5)
    found, expected = (each.test({"variance": 6}).statistic for each in (fit, free))
    assert mpmath.almosteq(found, expected, 1e-20)
    with pytest.raises(ael.ConvergenceError, match="a bound holds in place"):
        fit.confidence_interval(0.99, parameters="variance")
    with pytest.raises(ael.ConvergenceError, match="a bound holds in place"):
        bounded({"mean": (4, 4.4)}, digits=20)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"Variance": (0, None)}, "did you mean 'variance'"),
        ({"variance": 0}, "must be a pair"),
        ({"variance": (5, 5)}, "leave no range"),
        ({"variance": (math.nan, 9)}, "leave no range"),
        ({"variance": (6, None)}, "start of 'variance'"),
        ([(0, 1)], "for each of"),
    ],
)
def test_refusals(bounds, message):
    with pytest.raises(ValueError, match=message):
        bounded(bounds)
