"""One bad corner of the data costs only its own coefficients."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import ael

Y = [2.1, 0.9, 5.2, 3.1, 1.2, 4.8, 5.1, 2.9]


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(3)
    x, z = rng.normal(size=(2, 60))
    columns = {"g": list("abc") * 20, "h": list("uuuvvv") * 10, "x": x, "z": z + x}
    counts = {"won": 1 * (rng.logistic(size=60) < x), "count": rng.poisson(np.exp(1 + x / 2))}
    return pd.DataFrame({**columns, **counts, "y": x + rng.exponential(size=60)})


def limits(fit, name):
    return [float(limit) for limit in fit.confidence_interval(parameters=name)]


@pytest.mark.parametrize("options", [{"method": "el"}, {}, {"method": "el", "digits": 20}])
def test_a_category_of_one_car_leaves_horsepower_as_it_is_without_that_car(cases, options):
    cars, formula = pd.read_csv(cases / "data/Cars93.csv"), "Price ~ Horsepower + C(Cylinders)"
    fit = ael.lm(formula, cars, **options)
    without = ael.lm(formula, cars[cars.Cylinders != "rotary"], **options)
    assert_allclose(limits(fit, "Horsepower"), limits(without, "Horsepower"), rtol=1e-10)
    with pytest.warns(ael.AELWarning, match="rotary.*one row"):
        assert np.isnan(limits(fit, "C(Cylinders)[T.rotary]")).all()
    if "digits" not in options:
        assert_allclose(fit.params, smf.ols(formula, cars).fit().params[list(fit.names)])
        assert any("rotary" in note for note in fit.summary().notes)


@pytest.mark.parametrize("label", ["E", "d"])  # The first becomes the reference.
@pytest.mark.parametrize(
    ("response", "family"), [("y", "gaussian"), ("won", "binomial"), ("count", "poisson")]
)
def test_a_category_of_one_row_in_any_family(frame, label, response, family):
    data, weights = frame.assign(g=[label, *frame.g[1:]]), np.arange(60) % 3 + 2
    fit = ael.glm(f"{response} ~ x + g", data, family, weights=weights)
    without = ael.glm(f"{response} ~ x + g", data[1:], family, weights=weights[1:])
    assert_allclose(limits(pickle.loads(pickle.dumps(fit)), "x"), limits(without, "x"))
    contrast = {"g[T.b]": 1, "g[T.c]": -1}
    assert_allclose(fit.test(0, lhs=contrast).statistic, without.test(0, lhs=contrast).statistic)
    with pytest.raises(ValueError, match="no interval or test"):
        fit.test(np.zeros(5))
    assert ("reference" in fit.summary().notes[0]) == (label == "E")


def test_a_category_without_events(frame):
    data = frame.assign(count=frame["count"] * (frame.g != "c"))
    fit, without = (ael.glm("count ~ x + g", d, "poisson") for d in (data, data[data.g != "c"]))
    table = fit.summary().to_frame()
    assert table.loc["g[T.c]"].isna().all()
    assert_allclose(table.drop("g[T.c]"), without.summary().to_frame())
    assert len(fit.plot(ax=Figure().subplots(3))) == 3


def test_a_category_of_one_row_among_instruments(frame):
    data, formula = frame.assign(g=["d", *frame.g[1:]]), "y ~ x + g | z + I(z^3) + g"
    fit, without = ael.iv(formula, data, "el"), ael.iv(formula, data[1:], "el")
    assert_allclose(limits(fit, "x"), limits(without, "x"))
    assert "Over-identification" in repr(fit.summary())


@pytest.mark.parametrize(
    ("cell", "lost"),
    [
        ("cv", {"g[T.c]:h[T.v]"}),
        ("cu", {"g[T.c]", "g[T.c]:h[T.v]"}),
        ("av", {"h[T.v]", "g[T.b]:h[T.v]", "g[T.c]:h[T.v]"}),
    ],
)
def test_an_empty_cell_costs_the_coefficients_that_involve_it(frame, cell, lost):
    data = frame.assign(cell=frame.g + frame.h).query("cell != @cell")
    fit, cells = ael.lm("y ~ x + g * h", data, "el"), ael.lm("y ~ x + cell", data, "el")
    table = fit.summary().to_frame()
    assert set(table.index[table.low.isna()]) == set(table.index[table.estimate.isna()]) == lost
    assert_allclose(limits(fit, "x"), limits(cells, "x"))
    assert_allclose(limits(fit, "g[T.b]"), limits(cells, "cell[T.bu]"))


@pytest.mark.parametrize("digits", [None, 25])
def test_a_constant_group_leaves_the_interval_of_the_other_mean(digits):
    low, high = map(float, ael.mean(Y, "el").confidence_interval())
    with pytest.warns(ael.AELWarning, match="x is constant"):
        fit = ael.mean_difference([0] * 10, Y, "el", digits=digits)
    assert_allclose(limits(fit, 0), [-high, -low])
    assert fit.names == ael.mean_difference(Y, Y).names
    assert "x is constant" in fit.summary().notes[0]
    with pytest.warns(ael.AELWarning, match="y is constant"):
        fit = ael.mean_difference(Y, [9, 2], "el", weights=([1] * 8, [0, 4]), digits=digits)
    assert_allclose(limits(fit, 0), [low - 2, high - 2])


@pytest.mark.parametrize(("x", "y"), [([1, 1], [2, 2]), ([1], Y)])
def test_two_constant_groups_or_a_group_of_one_are_refused(x, y):
    with pytest.raises(ValueError, match="x takes 1 different value"):
        ael.mean_difference(x, y)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(("sign", "side"), [(1, "below"), (-1, "above")])
def test_a_limit_beyond_the_data_says_so(digits, sign, side):
    fit = ael.mean(
        sign * np.array([0, 50, -9]), ael.AEL(level=10), weights=[99, 1, 0], digits=digits
    )
    with pytest.warns(ael.AELWarning, match=f"{side} every observation"):
        fit.confidence_interval()
    assert f"{side} every observation" in fit.summary().notes[0]
    assert not fit.with_method("el").summary().notes[1:]


def test_the_values_of_a_dict_of_parameters_are_not_silently_dropped(frame):
    with pytest.warns(ael.AELWarning, match=r"fit.contrast\(\{'x': 1, 'z': -1\}\)"):
        ael.lm("y ~ x + z", frame).confidence_interval(parameters={"x": 1, "z": -1})
