"""What users see of a fit: errors, hypotheses, text, tables and pickles."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ael
from ael._generated.asset_pricing_2 import model as asset_pricing

X, NOISE = np.random.default_rng(0).normal(size=(2, 30))
DATA = {"x": X, "y": 2 * X + NOISE, "z": X**2, "sign": (X > 0) * 1}
stack = np.column_stack


def line():
    return ael.lm("y ~ x", DATA, "el")


@pytest.mark.parametrize(
    ("g", "start", "message"),
    [
        (lambda x, t: stack([x - t.sum(), (x - t.sum()) ** 3]), [1, 1], "not identified"),
        (lambda x, t: stack([x - t[0], x**2 - 1]), [1, 1], "not identified.*'theta1'"),
        (lambda x, t: stack([x - t[0], 2 * (x - t[0]) + 0 * t[1]]), [1, 1], "not identified"),
        (lambda x, t: x - t[0] * t[1], [1, 1], "fewer equations"),
        (lambda x, t: np.array([x - t, x**2 - t]), 1, "shape"),
        (lambda x, t: np.log(x - t), 0, "NaN"),
        (lambda x, t: stack([x - t, x - t - 1]), 0, "inconsistent"),
        (lambda x, t: 0 * x + 1 - t, 0, "same in every row"),
        (lambda x, t: stack([x - t[0], np.sign(x - t[1])]), [0, 0], "jumps"),
    ],
)
def test_a_faulty_model_gives_a_clear_error(g, start, message):
    with pytest.raises(ValueError, match=message):
        ael.fit(g, X, start)


def test_equations_without_a_solution_are_an_error_and_not_a_number():
    with pytest.raises(ael.ConvergenceError, match="no estimate was found"):
        ael.fit(lambda x, t: x + 5 + t**2, X, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ael.glm("sign ~ x", DATA, "binomial"), "perfect separation"),
        (lambda: ael.lm("y ~ w", DATA), "no column 'w'"),
        (lambda: ael.lm("y ~ x", DATA, "fast"), "method='fast' is unknown"),
        (lambda: line().test({"intercpet": 0}), "did you mean 'Intercept'"),
        (lambda: line().test([1, 2, 3]), "one number for each"),
        (lambda: line().test({"x": np.nan}), "finite"),
        (lambda: line().test([0, 1], lhs=[[0, 1], [0, 2]]), "contradicts"),
        (lambda: line().confidence_interval(95), "give 0.95"),
        (lambda: line().confidence_region("x"), "two parameters"),
        (lambda: line().overidentification_test(), "nothing over-identified"),
        (lambda: line().bartlett_factor(estimator="best"), "unknown"),
        (lambda: ael.lm("y ~ x", DATA, ael.AEL(2, trim=30)), "trim fewer"),
        (lambda: ael.fit(lambda x, t: x + 3 - np.sqrt(t), X, 1).test(-1), "not finite"),
    ],
)
def test_a_faulty_request_gives_a_clear_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_repeated_equation_is_left_out_with_a_warning():
    with pytest.warns(ael.AELWarning, match=r"equations \[1\].*collinear"):
        fit = ael.fit(lambda x, t: stack([x - t, 2 * (x - t), (x - t) ** 3]), X, 0, "el")
    plain = ael.fit(lambda x, t: stack([x - t, (x - t) ** 3]), X, 0, "el")
    ours, expected = fit.overidentification_test(), plain.overidentification_test()
    assert (ours.statistic, ours.df) == (pytest.approx(expected.statistic), 1)


def test_the_ways_to_state_a_hypothesis_agree():
    fit = line()
    expected = fit.test({"x": 1.8}).statistic
    assert fit.test({1: 1.8}).statistic == fit.test(pd.Series({"x": 1.8})).statistic == expected
    assert fit.test(-3.6, lhs=[0, -2]).statistic == pytest.approx(expected)
    with pytest.warns(ael.AELWarning, match="df=1"):
        assert fit.test([1.8, 3.6], lhs=[{"x": 1}, {"x": 2}]).statistic == pytest.approx(expected)
    joint = fit.test([1.9, -1.7], lhs=[[1, 1], [1, -1]])
    assert (joint.statistic, joint.df) == (pytest.approx(fit.test([0.1, 1.8]).statistic), 2)


def test_a_fit_is_not_changed_by_changing_its_inputs():
    data, weights = {name: column.copy() for name, column in DATA.items()}, np.arange(1.0, 31)
    fits = [ael.lm("y ~ x", data, weights=weights), ael.quantile(data["y"], weights=weights)]
    before = [np.array(pickle.loads(pickle.dumps(fit)).confidence_interval()) for fit in fits]
    data["y"][:], data["x"][:], weights[:] = 0, 0, 1
    for fit, expected in zip(fits, before, strict=True):
        fit.params[:] = 0
        assert np.array_equal(fit.confidence_interval(), expected)


@pytest.mark.parametrize(
    "build",
    [
        line,
        lambda: ael.iv("y ~ x | x + z", DATA),
        lambda: ael.fit(asset_pricing, 0.4 * stack([X, NOISE]), 3, "el"),
        lambda: ael.variance(X + 1e9),
        lambda: ael.quantile(X),
    ],
)
def test_results_print_convert_and_pickle(build):
    fit = build()
    results = [fit, fit.test(fit.params * 1.01), fit.confidence_interval(), fit.summary()]
    results += [fit.confidence_region(points=4)] if len(fit.names) == 2 else []
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result)
        assert " at 0x" not in repr(result)
        assert result._repr_html_().startswith("<table>")
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
    assert list(fit.to_frame().index) == list(fit.names)


def test_a_pickled_fit_keeps_its_resamples():
    fit = ael.lm("y ~ x", DATA, ael.BEL("bootstrap"))
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.bartlett_factor("x", "bootstrap") == fit.bartlett_factor("x", "bootstrap")


def test_a_summary_says_what_was_done_and_keeps_names_as_text():
    data = {"y": DATA["y"], "<b>": np.append(X[1:], np.nan)}
    summary = ael.lm("y ~ `<b>`", data, "bel", nan_policy="omit").summary(0.9)
    for words in ("29 (1 with missing values omitted)", "Bartlett-corrected", "90% low", "factor"):
        assert words in repr(summary)
    assert "<b>" not in summary._repr_html_()
    assert "Over-identification: statistic" in repr(ael.iv("y ~ x | x + z", DATA).summary())
