"""The hard inputs again, for regressions and models. `digits=` is the judge of float64."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import ael
from ael._errors import collected

A = np.array([1.0, 2, 4, 7, 11])
D = {"x": np.arange(8.0), "y": np.array([1.1, 1.9, 3.2, 3.8, 5.3, 5.9, 7.4, 7.7])}
_rng = np.random.default_rng(6)
X, Z, NOISE = _rng.integers(-9, 10, size=(3, 28)).astype(float)
Y, COUNTS = 3 + X - Z + NOISE, _rng.poisson(np.exp(1 + X / 10))

METHODS = ["el", "bel", "bel*", "ael", "ael*", "ael0", "auto"]
every_method = pytest.mark.parametrize("method", METHODS)

# The columns of y ~ x + z, and a value of z's coefficient that is neither near nor far.
DESIGNS = {
    "huge": ({"y": Y * 1e150, "x": X, "z": Z}, -0.8e150),
    "tiny": ({"y": Y * 1e-150, "x": X * 1e-12, "z": Z * 1e-150}, -0.8),
    "mixed": ({"y": Y, "x": X * 1e12, "z": Z * 1e-12}, -0.8e12),
    "distant": ({"y": Y + 1e9, "x": X + 1e9, "z": Z}, -0.8),
    "nearly collinear": ({"y": Y, "x": X, "z": X + Z * 2.0**-30}, -0.8 * 2**30),
    "nearly exact": ({"y": X - Z + NOISE * 2.0**-30, "x": X, "z": Z}, -1 + 0.2 * 2.0**-30),
    "tied": ({"y": np.sign(Y), "x": X > 0, "z": (Z > 0) * 1.0}, -0.5),
}


def close(found, expected):
    return np.array(found, float) == approx(np.array(expected, float), rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["el", "bel*", "auto"])
@pytest.mark.parametrize("design", DESIGNS)
def test_scales_origins_and_near_collinearity(design, method):
    data, value = DESIGNS[design]

    def results(digits):
        with collected():
            fit = ael.lm("y ~ x + z", data, method, digits=digits)
            test = fit.test({"z": value})
            return test.statistic, test.factor or 0, *fit.confidence_interval(parameters="z")

    assert close(results(None), results(15))


@pytest.mark.parametrize("method", ["ael", "ael*"])
@pytest.mark.parametrize(("scale", "origin"), [(1e12, 0), (1e-150, 0), (1, 1e9)])
def test_a_glm_s_slope_moves_with_its_predictor(method, scale, origin):
    plain, moved = (
        ael.glm("y ~ x", {"y": COUNTS, "x": x}, family="poisson", method=method)
        for x in (X, X * scale + origin)
    )
    assert close(moved.test({"x": 0.12 / scale}).statistic, plain.test({"x": 0.12}).statistic)
    limits = [np.array(fit.confidence_interval(parameters="x")) for fit in (moved, plain)]
    assert close(limits[0] * scale, limits[1])


@every_method
@pytest.mark.parametrize("null", [3, 5, 5 + 2.0**-30, 1 + 2.0**-40, 11, 12, 1e9])
def test_a_regression_on_a_constant_is_a_mean_from_centre_to_far_outside(method, null):
    with collected():
        found, expected = (
            fit.test(null) for fit in (ael.lm("y ~ 1", {"y": A}, method), ael.mean(A, method))
        )
    assert found.status == expected.status
    assert close(found.statistic, expected.statistic)


@pytest.mark.parametrize("distance", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("method", ["el", "auto"])
def test_tiny_profiled_statistics(method, distance):
    rough, exact = (ael.lm("y ~ x", D, method, digits=digits) for digits in (None, 15))
    value = {"x": rough.params[1] + distance}
    # The rounding of g(θ) itself puts a floor under the error of the statistic's root.
    roots = [math.sqrt(fit.test(value).statistic) for fit in (rough, exact)]
    assert roots[0] == approx(roots[1], rel=5e-10, abs=1e-14)


@pytest.mark.parametrize("digits", [None, 15])
def test_no_feasible_nuisance_value(digits):
    result = ael.lm("y ~ x", D, "el", digits=digits).test({"x": 5})
    assert (result.statistic, result.pvalue, result.status) == (math.inf, 0, "outside_hull")


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_a_profile_near_the_edge_of_what_is_feasible(gap):
    # No reweighting gives a slope above that of the steepest pair of points, 1.5.
    rough, exact = (ael.lm("y ~ x", D, "el", digits=d).test({"x": 1.5 - gap}) for d in (None, 15))
    assert rough.status == "ok"
    assert close(rough.statistic, exact.statistic)


def test_a_step_function():
    fit = ael.fit(lambda x, theta: (x <= theta) - 0.5, A, [4.0], "el")
    assert fit.confidence_interval(parameters=0) == (1, 11)


@pytest.mark.parametrize("method", ["el", "ael0", "auto"])
def test_degrees_of_freedom(method):
    x = np.array([-2, -1, -1, *[0] * 6, 1, 1, 2.0])
    fit = ael.fit(lambda x, t: np.c_[x - t, (x - t) ** 2 - 1, (x - t) ** 3], x, [0.2], method)
    result = fit.overidentification_test()
    assert (fit.params[0], result.statistic, result.df) == approx((0, 0, 2), abs=1e-12)


@every_method
def test_weights_are_frequencies_and_omitted_rows_are_counted(method):
    data, counts = pd.DataFrame({"y": Y, "x": X}), np.arange(28) % 3
    repeated = ael.lm("y ~ x", data[1:27].loc[data.index[1:27].repeat(counts[1:27])], method)
    data.loc[[0, 27], "x"] = np.nan
    weighted = ael.lm("y ~ x", data, method, weights=counts, nan_policy="omit")
    assert weighted.test({"x": 0.8}).omitted == 2
    for value in ({"x": 0.8}, [2, 0.8]):
        assert close(weighted.test(value).statistic, repeated.test(value).statistic)
    assert close(weighted.confidence_interval(), repeated.confidence_interval())


@pytest.mark.parametrize("digits", [None, 15])
@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame])
def test_tables_of_any_dtype(table, digits):
    data = table({"y": Y.astype("f4"), "x": X.astype("i1"), "z": Z.repeat(2)[::2]})
    plain = ael.lm("y ~ x + z", {"y": Y, "x": X, "z": Z})
    fit = ael.lm("y ~ x + z", data, digits=digits)
    assert close(fit.test({"x": 0.8}).statistic, plain.test({"x": 0.8}).statistic)
    assert np.array_equal(data["y"], Y)


@pytest.mark.parametrize("digits", [None, 15])
@pytest.mark.parametrize(
    "data",
    [
        {"y": Y, "x": X, "z": 2 * X},
        {"y": Y, "x": X, "z": 0 * X + 5},
        {"y": Y[:3], "x": X[:3], "z": Z[:3]},
        {"y": X - Z, "x": X, "z": Z},
    ],
    ids=["collinear", "constant", "too few rows", "no residual"],
)
def test_a_degenerate_design_is_refused(data, digits):
    with pytest.raises(ValueError, match=r"collinear|constant|rows|exact"):
        ael.lm("y ~ x + z", data, digits=digits)
