"""Functions of parameters."""

import math
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import special

import ael
import ael.reference
from ael._errors import collected
from ael._methods.adjustment import Adjustment
from ael._models.equations import Equations
from ael._models.transform.chart import Reparametrised

from .catalogue import COUNT, DATA, EXAMPLES, X, Y, Z

# Each function as text, and again for the reference.
FUNCTIONS = {
    "lm": ("-Intercept / x", lambda t: -t[0] / t[1]),
    "two means": ("sqrt(x^2 + y^2)", lambda t: mpmath.hypot(*t)),
    "iv": ("x * exp(Intercept / 5)", lambda t: t[1] * mpmath.exp(t[0] / 5)),
    "poisson": ("exp(Intercept + 3*x)", lambda t: mpmath.exp(t[0] + 3 * t[1])),
    "generated": ("sqrt(variance) / mean", lambda t: mpmath.sqrt(t[1]) / t[0]),
}


def centred(seed, n, means):
    """Independent columns with these means, in standard errors."""
    x = np.random.default_rng(seed).normal(size=(n, len(means)))
    return dict(zip("abc", ((x - x.mean(0)) / x.std(0) + np.divide(means, n**0.5)).T, strict=False))


def test_where_a_line_crosses_zero(cases):
    fit = ael.lm("dist ~ speed", pd.read_csv(cases / "data" / "cars.csv"), "el")
    crossing = fit.transform(lambda p: -p["Intercept"] / p["speed"])
    assert crossing.params == pytest.approx([4.47031221])
    assert crossing.confidence_interval() == pytest.approx((2.2553399, 6.33260474))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_limits_agree_with_the_reference(name):
    fit, (text, function) = EXAMPLES[name].fit("el"), FUNCTIONS[name]
    expected = ael.reference.interval(EXAMPLES[name].g, fit.params, function, 0.8, digits=8)
    assert fit.transform(text).confidence_interval(0.8) == pytest.approx(np.float64(expected))


@pytest.mark.parametrize("name", ["lm", "two means"])
def test_the_factor_and_the_adjusted_statistic_agree_with_the_reference(name):
    fit, (text, function), g = EXAMPLES[name].fit("ael"), FUNCTIONS[name], EXAMPLES[name].g
    factor = ael.reference.bartlett_factor(g, fit.params, function, digits=8)
    derived = fit.transform(text)
    result = derived.test(value := derived.params[0] + 0.4)
    assert result.factor == derived.bartlett_factor() == pytest.approx(float(factor))
    expected = ael.reference.profile(g, fit.params, function, value, levels=[factor / 2], digits=8)
    assert result.statistic == pytest.approx(float(expected))


@pytest.mark.parametrize("method", ["el", "bel"])
@pytest.mark.parametrize("options", [{"weights": COUNT}, {"cluster": np.arange(12) // 2}])
def test_a_ratio_of_means_is_the_ready_model(method, options):
    derived = ael.mean({"x": X, "y": Y, "z": Z}, method, **options).transform("y / x")
    ready = ael.ratio(Y, X, method, **options)
    assert derived.n == ready.n
    for side in ("two-sided", "less"):
        expected = ready.confidence_interval(alternative=side)
        assert derived.confidence_interval(alternative=side) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["mean", "variance", "logistic", "quantile", "function"])
def test_a_monotone_function_maps_the_interval(name):
    fit = EXAMPLES[name].fit("el")
    last, derived = fit.names[-1], fit.transform(lambda p: np.exp(-p[-1]))
    low, high = fit.confidence_interval(parameters=last)
    assert derived.confidence_interval() == pytest.approx(np.exp([-high, -low]))
    value = (low + fit.params[-1]) / 2
    expected = fit.test({last: value}, alternative="greater").pvalue
    assert derived.test(math.exp(-value), alternative="less").pvalue == pytest.approx(expected)
    assert derived.confidence_interval(alternative="less").low == 0


@pytest.mark.parametrize(
    "function",
    [
        "exp(log(y) - log(x))",
        "`y` * x^-1",
        lambda p: math.exp(math.log(p["y"]) - math.log(p["x"])),
        lambda p: p[1] / p[0] if p[0] > 0 else 0,
        lambda p: np.exp(np.array([-1, 1]) @ np.log(p)),
        lambda p: special.logit(special.expit(np.float64(2) * p[1] / p[0])) / 2,
        lambda p: 1 / np.tan(np.arctan(np.divide(*p))),
    ],
)
def test_how_a_function_is_written_changes_nothing(function):
    fit = ael.mean({"x": X, "y": Y}, "bel")
    expected = ael.ratio(Y, X, "bel").confidence_interval()
    assert fit.transform(function).confidence_interval() == pytest.approx(expected, rel=1e-6)


@settings(max_examples=15, phases=[Phase.generate])
@given(st.integers(-100, 100), st.integers(-100, 100))
def test_units_change_nothing(up, down):
    data = {"y": np.multiply(Y, 10.0**up), "x": np.multiply(X, 10.0 ** (down / 2))}
    limits = ael.lm("y ~ x", data).transform("-Intercept / x").confidence_interval()
    expected = ael.lm("y ~ x", DATA).transform("-Intercept / x").confidence_interval()
    assert np.divide(limits, 10.0 ** (down / 2)) == pytest.approx(expected)


def test_a_turning_point_far_from_the_origin():
    rng = np.random.default_rng(0)
    x = rng.uniform(-3, 3, 40)
    y = (x - 1) ** 2 + rng.normal(size=40)
    near, far = (ael.lm("y ~ x + I(x^2)", {"x": x + year, "y": y}) for year in (0, 2000))
    near, far = (f.transform(f"-x / (2 * {f.names[2]})").confidence_interval() for f in (near, far))
    assert np.subtract(far, 2000) == pytest.approx(near, rel=1e-6)


def test_a_ratio_whose_denominator_may_be_zero():
    data = centred(0, 40, [5, 1])
    for fit in (ael.mean(data, "el").transform("a / b"), ael.ratio(data["a"], data["b"], "el")):
        with collected() as messages:
            low, high = fit.confidence_interval()
        assert high == math.inf
        assert ael.moment_test(data["a"] - low * data["b"], "el").pvalue == pytest.approx(0.05)
        assert "unbounded above" in messages[0]
        assert "only the piece" in messages[1]
        for value in (0, -50, 1e6):
            expected = ael.moment_test(data["a"] - value * data["b"], "el").statistic
            assert fit.test(value).statistic == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_a_product_is_zero_if_either_factor_is(seed):
    fit = ael.mean(centred(seed, 30, [1.5, 1.51]), "el")
    product = fit.transform("a * b")
    least = min(fit.test({name: 0}).statistic for name in "ab")
    assert product.test(0).statistic == pytest.approx(least)
    values = fit.confidence_region(confidence_level=1 - math.exp(-3.841459 / 2), points=90)
    values = values.boundary.prod(axis=1)
    assert product.confidence_interval() == pytest.approx((min(values), max(values)), rel=0.02)


def test_one_parameter_through_a_turning_point_and_a_pole():
    fit = ael.mean({"a": np.subtract(Y, 4.4)}, "el")
    low, high = fit.confidence_interval()
    assert fit.transform("a^2").confidence_interval() == pytest.approx((0, max(low**2, high**2)))
    assert fit.transform("a^2").test(0).statistic == pytest.approx(fit.test(0).statistic)
    least = min(fit.test(value).statistic for value in (-0.8, 1.2))
    assert fit.transform("(a - 0.2)^2").test(1).statistic == pytest.approx(least)
    assert fit.transform("1/a").test(-2).statistic == pytest.approx(fit.test(-0.5).statistic)
    for text, expected in [
        ("1 / (a + 0.3)", (1 / (high + 0.3), math.inf)),
        ("1 / a", (1 / high, math.inf)),
        ("sqrt(a + 0.3)", (0, math.sqrt(high + 0.3))),
        ("log(a)", (-math.inf, math.log(high))),
    ]:
        with pytest.warns(ael.AELWarning, match="only the piece"):
            assert fit.transform(text).confidence_interval() == pytest.approx(expected, abs=1e-7)


def test_a_function_that_turns_back_says_so():
    with collected() as messages:
        ael.mean(centred(0, 40, [1, 0.5]), "el").transform("a^2 + b^2").confidence_interval()
    assert any("turns back" in message for message in messages)


def test_several_functions():
    fit = ael.mean({"x": X, "y": Y, "z": Z}, "el")
    both = fit.transform({"first": "y / x", "second": lambda p: p["z"] / p["x"]})
    rows = np.column_stack([Y - 1.2 * np.array(X), Z - 0.7 * np.array(X)])
    assert both.names == ("first", "second")
    assert both.test([1.2, 0.7]).statistic == pytest.approx(ael.moment_test(rows, "el").statistic)
    expected = fit.transform("(y - z) / x").confidence_interval()
    assert both.contrast([1, -1]).confidence_interval() == pytest.approx(expected)
    expected = ael.ratio(Y, Z, "el").confidence_interval()
    assert both.transform("first / second").confidence_interval() == pytest.approx(expected)
    each = fit.contrast({"u": {"y": 1}, "v": {"z": 1}})
    assert each.transform("u / v").confidence_interval() == pytest.approx(expected)
    with pytest.raises(ValueError, match="not independent"):
        fit.transform(["y / x", "x / y"]).test([1, 1])


def test_digits():
    derived = ael.mean({"x": X, "y": Y}, "bel", digits=30).transform("y / x")
    ready = ael.ratio(Y, X, "bel", digits=30)
    found, expected = ([*fit.params, *fit.confidence_interval()] for fit in (derived, ready))
    with mpmath.workdps(40):
        assert mpmath.norm(mpmath.matrix(found) - mpmath.matrix(expected)) < 1e-30
        fit = ael.variance(Y, "el", digits=30)
        root = fit.transform("sqrt(0.1 * variance)").confidence_interval().low
        assert abs(10 * root**2 - fit.confidence_interval().low) < 1e-29
    with pytest.raises(ValueError, match=r"np\.exp, not math\.exp"):
        fit.transform(lambda p: math.exp(p[0]))


def test_a_summary_of_a_function_that_is_never_zero():
    summary = EXAMPLES["logistic"].fit("bel").transform("exp(x)").summary()
    assert summary.to_frame().factor.item() > 0
    assert "never equals 0" in summary.notes[0]


def test_a_recorded_function_is_the_fits_own():
    scale = [1]
    derived = ael.lm("y ~ x", DATA).transform(lambda p: scale[0] * p[0] / p[1])
    expected, scale[0] = derived.confidence_interval(), 2
    assert pickle.loads(pickle.dumps(derived)).confidence_interval() == expected


def test_text_names_the_terms_of_a_formula():
    fit = ael.lm("y ~ C(yes) * log(x)", DATA)
    value = fit.transform(f"{fit.names[3]} / {fit.names[1]} - log(x) - exp(log(x))").params
    _, b, c, d = fit.params
    assert value == pytest.approx([d / b - c - math.exp(c)])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("__import__('os').getcwd()", "neither a parameter nor a known function"),
        ("x.real", "no parameter 'x.real'"),
        ("intercept / x", "did you mean 'Intercept'"),
        ("x[0]", "has no meaning"),
        ("2 x", "is missing"),
        ("exp()", "is missing"),
        ("", "is missing"),
        ("(" * 500 + "x" + ")" * 500, "nested too deeply"),
        ("x - x + 1", "does not depend"),
        ("log(-x)", "is nan at the estimate"),
        ("x * 9^9^9", "at the estimate"),
        (lambda p: p["slope"], "no parameter 'slope'"),
        (lambda p: None, "must return a number"),
        (3, "function must be text"),
    ],
)
def test_refusals(function, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ael.lm("y ~ x", DATA).transform(function)


@pytest.mark.parametrize("name", ["lm", "poisson", "generated", "two means"])
def test_the_compiled_chart_agrees_with_the_one_in_python(name, monkeypatch):
    def expansion():
        derived = EXAMPLES[name].fit("el").transform(lambda p: np.exp(p[0] / 9) / (p[1] + 1))
        fitted = derived._inference._part(np.eye(1)).inner.fitted
        objective = fitted.objective(Adjustment(None, (1.0,)))._replace(driven=True)
        point = objective.at(fitted.linearisation.theta + objective.basis @ [0.5, -0.4])
        return [point.value, point.slope, point.curvature, *point.step, *point.tangent]

    compiled = expansion()
    monkeypatch.setattr(Reparametrised, "source", Equations.source)
    assert compiled == pytest.approx(expansion(), rel=1e-9)


@pytest.mark.parametrize("text", ["a / b - 0.6", "exp(a) - 2.1"])
def test_a_summary_glances_at_a_remote_zero(text):
    data = centred(0, 2000, [40, 60, 0])
    data["y"] = data["a"] + data["b"] + data["c"]
    derived = ael.lm("y ~ a + b", data, "el").transform(text)
    assert "< 1e-16" in str(derived.summary())
    assert derived.test(0).pvalue < 1e-16


@pytest.mark.parametrize("value", [-0.5, 0, 0.3, 1, 3])
def test_a_ratio_of_combinations_is_a_linear_hypothesis(value):
    fit = ael.mean(centred(1, 40, [2, 3, 1]), "el")
    expected = fit.test(0, lhs=[1 - value, -value, 1 - value]).statistic
    assert fit.transform("(a + c) / (a + b + c)").test(value).statistic == pytest.approx(expected)


def test_a_factor_that_is_not_affine_may_be_the_one_that_vanishes():
    data = centred(2, 40, [8, 1])
    fit = ael.mean(data, "el")
    expected = fit.test({"b": 0}).statistic
    assert fit.transform("a * expm1(b)").test(0).statistic == pytest.approx(expected)
