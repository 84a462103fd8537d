"""Inputs on which empirical likelihood software goes wrong: known answers, then each whole kind."""

import json
import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ael
from ael._errors import collected

from . import checks, problems

A = np.array([1.0, 2, 4, 7, 11])
AT_3 = 2.068747149089099311664
LEVEL_1 = ael.AEL(level=1)
# Integers, so that shifts and combinations of the columns are exact.
X = np.random.default_rng(3).poisson(30, size=(24, 3)).astype(float)
NULL = np.array([29.0, 31, 30])

every_method = pytest.mark.parametrize("method", problems.METHODS, ids=str)
both_arithmetics = pytest.mark.parametrize("digits", [None, 20])


def close(found, expected, accuracy=1e-9):
    return np.array(found, float) == approx(np.array(expected, float), rel=accuracy, abs=0)


@both_arithmetics
@pytest.mark.parametrize(
    ("x", "weights", "method", "null", "expected"),
    [
        (A, None, "el", 3, AT_3),
        (A, None, LEVEL_1, 12, 2.6733247762692),
        (A, None, LEVEL_1, 1e9, 2.91103166032369),
        (A, None, "el", 1 + 2.0**-40, 227.188987245582),
        ([0] * 99 + [11], None, "el", 1, 12.4668992758836),
        ([1, 2, 7, 11, 100], [2, 1, 3, 1, 0], "el", 3, 3.01667050022649),
        ([1, 2, 7, 11, 100], [2, 1, 3, 1, 0], LEVEL_1, 3, 1.88953260254331),
    ],
)
def test_known_statistics(x, weights, method, null, expected, digits):
    fit = ael.mean(x, method, weights=weights, digits=digits)
    assert close(fit.test(null).statistic, expected, 1e-12)


@both_arithmetics
@pytest.mark.parametrize(
    ("scale", "origin"), [(1, 0), (1e12, 0), (1e-12, 0), (1e150, 0), (1e-150, 0), (1, 1e9)]
)
def test_the_interval_moves_with_the_data(scale, origin, digits):
    fit = ael.mean(A * scale + origin, "el", digits=digits)
    assert close(fit.test(3 * scale + origin).statistic, AT_3, 1e-12)
    expected = np.array([2.46181671571476, 8.33894819160333]) * scale + origin
    assert close(fit.confidence_interval(), expected, 1e-14)


@both_arithmetics
def test_two_points_give_an_interval(digits):
    interval = ael.mean([0, 1], "el", digits=digits).confidence_interval()
    assert close(interval, [0.0380746988110751, 0.961925301188925], 1e-13)


@both_arithmetics
@pytest.mark.parametrize("null", [11, 12, 1, -1e300])
@pytest.mark.parametrize("method", ["el", "bel", ael.AEL(level=0)], ids=str)
def test_on_or_outside_the_hull(null, method, digits):
    result = ael.mean(A, method, digits=digits).test(null)
    assert (result.statistic, result.pvalue, result.status) == (math.inf, 0, "outside_hull")


@both_arithmetics
def test_an_unbounded_interval_says_why(digits):
    with pytest.warns(ael.AELWarning, match="unbounded.*levels off at 2.911") as caught:
        assert ael.mean(A, LEVEL_1, digits=digits).confidence_interval() == (-math.inf, math.inf)
    assert len(caught) == 1


@both_arithmetics
@pytest.mark.parametrize("q", [1, 2, 3])
def test_p_values_far_in_the_tail(q, digits):
    assert close(ael.mean(A, "el", digits=digits).test(1 + 2.0**-40).pvalue, 2.4456e-51, 1e-4)
    result = ael.mean(X[:, :q], "el", weights=np.full(24, 50), digits=digits).test(NULL[:q] - 1)
    with mpmath.workdps(30):
        expected = mpmath.gammainc(q / 2, result.statistic / 2, regularized=True)
    assert 0 < result.pvalue < 1e-15
    assert close(result.pvalue, expected, 1e-12)


@every_method
@pytest.mark.parametrize("kind", problems.KINDS, ids=lambda kind: kind.__name__)
def test_each_kind_by_each_method(kind, method):
    rng = np.random.default_rng(7)
    problem = problems.Problem(kind.__name__, *kind(rng, 12, 2), None, method, rng)
    checks.agrees_with_the_proof(problem, checks.answer(problem))


@every_method
@pytest.mark.parametrize(("scale", "origin"), [(1e12, 0), (1e-150, 0), (1e150, 0), (1, 1e9)])
def test_units_and_origin(method, scale, origin):
    plain, moved = ael.mean(X, method), ael.mean(X * scale + origin, method)
    assert close(moved.test(NULL * scale + origin).statistic, plain.test(NULL).statistic)
    expected = np.array(plain.confidence_interval()) * scale + origin
    assert close(moved.confidence_interval(), expected, 1e-12)


@every_method
@both_arithmetics
def test_weights_are_frequencies(method, digits):
    counts = np.arange(24) % 4
    weighted = ael.mean(X, method, weights=counts, digits=digits)
    repeated = ael.mean(X.repeat(counts, axis=0), method, digits=digits)
    found, expected = weighted.test(NULL), repeated.test(NULL)
    for name in ("statistic", "pvalue", "multiplier", "levels"):
        assert close(getattr(found, name), getattr(expected, name), 1e-11)
    assert close(found.factor or 0, expected.factor or 0, 1e-11)
    assert close(*(fit.confidence_interval(parameters=0) for fit in (weighted, repeated)), 1e-11)


@every_method
@both_arithmetics
def test_rows_with_nan_are_refused_or_omitted_and_counted(method, digits):
    g, weights = X - NULL, np.linspace(1, 2, 24)
    g[3, 1] = g[8, 0] = weights[5] = np.nan
    with pytest.raises(ValueError, match=r"row 3.*nan_policy='omit'"):
        ael.moment_test(g, method, weights=weights, digits=digits)
    kept = np.delete(np.arange(24), [3, 5, 8])
    expected = ael.moment_test(g[kept], method, weights=weights[kept])
    options = {"weights": weights, "nan_policy": "omit", "digits": digits}
    single, batch = (ael.moment_test(rows, method, **options) for rows in (g, np.stack([g, g])))
    for found in (single, batch, ael.mean(g, method, **options).test([0, 0, 0])):
        assert np.all(found.omitted == 3)
        assert close(np.ravel(found.statistic)[-1], expected.statistic, 1e-11)
    factor = ael.bartlett_factor(g[kept], "reduced-bias", weights=weights[kept])
    assert close(ael.bartlett_factor(g, "reduced-bias", **options), factor, 1e-11)


@every_method
@both_arithmetics
@pytest.mark.parametrize("extra", [lambda x: 2 * x, lambda x: 0 * x + 5], ids=["twice", "constant"])
def test_a_redundant_column(method, extra, digits):
    fit = ael.mean(np.c_[X[:, 0], extra(X[:, 0])], method, digits=digits)
    with pytest.warns(ael.AELWarning, match="df = 1"):
        result = fit.test([29, extra(29)])
    assert result.df == 1
    assert close(result.statistic, ael.mean(X[:, 0], method).test(29).statistic)
    with collected():
        broken = fit.test([29, extra(29) + 1])
    reaches = any(level > 0 for level in broken.levels)
    assert broken.status == ("ok" if reaches else "outside_hull")
    assert broken.pvalue < 1e-3


@every_method
@both_arithmetics
def test_as_many_columns_as_rows_are_refused(method, digits):
    with pytest.raises(ValueError, match="too few rows"):
        ael.moment_test(X[:3] - NULL, method, digits=digits)


@both_arithmetics
@pytest.mark.parametrize("method", ["el", "bel", "bel*", "ael", "ael*", "ael0", "auto"])
def test_a_mean_of_exactly_zero(method, digits):
    result = ael.moment_test(np.vstack([X - NULL, NULL - X]), method, digits=digits)
    assert (result.statistic, result.pvalue, result.df) == (0, 1, 3)
    assert not any(result.multiplier)


@both_arithmetics
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: ael.mean([], digits=d), "x is empty"),
        (lambda d: ael.mean(3.0, digits=d), "x is a single number"),
        (lambda d: ael.mean([1, np.nan, 2], digits=d), "x has a missing value.*omit"),
        (lambda d: ael.mean([1, np.inf, 2], digits=d, nan_policy="omit"), "x .*infinite"),
        (lambda d: ael.mean([[1, 2], [3]], digits=d), "x has rows of"),
        (lambda d: ael.mean(A, weights=[1, 1, -1, 1, 1], digits=d), "weights is negative"),
        (lambda d: ael.mean(A, weights=[1, 1], digits=d), "weights has shape"),
        (lambda d: ael.mean(A, weights=[0] * 5, digits=d), "weights are all zero"),
        (lambda d: ael.mean(A, nan_policy="drop", digits=d), "nan_policy='drop'.*omit"),
        (lambda d: ael.mean(A, digits=d).confidence_interval(95), "confidence_level.*0.95"),
        (lambda d: ael.mean(A, digits=d).test(np.nan), "value"),
        (lambda d: ael.mean({"slope": A}, digits=d).test({"slpoe": 0}), "slpoe.*slope"),
    ],
)
def test_nonsense_names_the_argument(call, message, digits):
    with pytest.raises(ValueError, match=message):
        call(digits)


@both_arithmetics
def test_one_row_has_no_f_calibration(digits):
    with collected(), pytest.raises(ValueError, match="calibration='f' needs more rows"):
        ael.moment_test([0, 1], ael.EL(calibration="f"), weights=[1, 0], digits=digits)


@both_arithmetics
def test_the_weighted_case_of_real_data(cases, digits):
    case = next(c for c in json.loads((cases / "real_data.json").read_text()) if "weights" in c)
    data = pd.read_csv(cases / "data" / f"{case['data']}.csv")
    weights = data[case["weights"]] / data[case["weights"]].mean()
    fit = ael.mean(data[case["columns"]], "el", weights=weights, digits=digits)
    assert close(fit.test(case["null"]).statistic, case["reference"]["statistic"], 1e-12)
