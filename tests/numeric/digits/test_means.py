"""Every digit of a test, a factor and an interval for a mean, against plain mpmath."""

import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import ael
from ael import reference
from ael._errors import collected
from ael._precise.numbers import as_fractions, to_fraction

from ..properties import textbook

A = [1, 2, 4, 7, 11]
AT_3 = Fraction("2.068747149089099311664188630266103994969475474145631")
G = np.random.default_rng(0).gamma(4, size=(14, 3)) - 4


def agree(found, expected, digits):
    found, expected = to_fraction(found), to_fraction(expected)
    return abs(found - expected) <= abs(expected) / 10**digits


def encloses(result, expected, digits):
    low, high = map(to_fraction, result.enclosure)
    assert low <= to_fraction(result.statistic) <= high
    return low <= to_fraction(expected) <= high and agree(low, high, digits)


@pytest.mark.parametrize("digits", [30, 100, 300])
@pytest.mark.parametrize("method", textbook.METHODS)
def test_named_methods(method, digits):
    for g in (G, G[:, :1]):
        with collected():
            result = ael.moment_test(g, method, digits=digits)
        assert isinstance(result.statistic, mpmath.mpf)
        assert encloses(result, textbook.statistic(g, method, digits + 20), digits)


@pytest.mark.parametrize("digits", [30, 100, 300])
@pytest.mark.parametrize(
    "method", ["auto", ael.AEL("unit-free"), ael.AEL(level=Fraction(1, 3))], ids=str
)
def test_other_methods_with_weights(method, digits):
    weights = [Fraction(k, 3) for k in range(14)]
    result = ael.moment_test(G, method, weights=weights, digits=digits)
    finer = ael.moment_test(G, method, weights=weights, digits=digits + 30)
    assert encloses(
        result, reference.statistic(G, finer.levels, digits + 20, weights=weights), digits
    )
    assert agree(result.levels[0], finer.levels[0], digits)


def test_the_other_fields_have_every_digit():
    result = ael.moment_test(G, "el", digits=60)
    _, multiplier = reference._solve(G, (), 140, None)
    with mpmath.workdps(80):
        probabilities = 1 / (14 * (1 + G.astype(object) @ np.array(multiplier)))
        pvalue = mpmath.gammainc(1.5, result.statistic / 2, regularized=True)
        f_tail = mpmath.betainc(5.5, 1.5, 0, 13 / (13 + result.statistic), regularized=True)
    found = [*result.multiplier, *result.probabilities, result.pvalue]
    found.append(ael.moment_test(G, ael.EL(calibration="f"), digits=60).pvalue)
    expected = [*multiplier, *probabilities, pvalue, f_tail]
    assert all(agree(a, b, 60) for a, b in zip(found, expected, strict=True))


def test_a_thousand_digits():
    fit = ael.mean([0, 1], "el", digits=1000)
    with mpmath.workdps(1030):
        assert encloses(fit.test("0.1"), -2 * mpmath.log(mpmath.mpf("0.36")), 1000)
        low = fit.confidence_interval().low
        level = mpmath.erf(mpmath.sqrt(-mpmath.log(4 * low * (1 - low))))
    assert agree(level, "0.95", 1000)


@pytest.mark.parametrize("method", ["el", "bel*", "ael", "auto", ael.AEL(level=1, trim=1)], ids=str)
def test_limits_are_bracketed_by_tests(method):
    x = np.random.default_rng(1).gamma(5, size=25)
    limits = ael.mean(x, method, digits=100).confidence_interval(0.9)
    finer = ael.mean(x, method, digits=120)
    for limit, side in zip(map(to_fraction, limits), (-1, 1), strict=True):
        step = side * limit / 10**100
        inner, outer = (to_fraction(finer.test(limit + s).pvalue) for s in (-step, step))
        assert outer < Fraction(1, 10) < inner


@pytest.mark.parametrize("kind", [str, Decimal, Fraction])
def test_decimals_are_exact(kind):
    fit = ael.mean([kind(f"{x / 10}") for x in A], "el", digits=50)
    assert agree(fit.test(kind("0.3")).statistic, AT_3, 50)
    assert fit.params[0] == 0.5
    assert not agree(fit.test(0.3).statistic, AT_3, 20)


@pytest.mark.parametrize(
    ("scale", "origin"),
    [(Fraction(1, 10**80), 1), (10**400, 0), (Fraction(1, 10**400), 0)],
    ids=range(3),
)
def test_data_that_float64_cannot_hold(scale, origin):
    fit = ael.mean([x * scale + origin for x in A], "el", digits=100)
    assert agree(fit.test(3 * scale + origin).statistic, AT_3, 50)
    low = (to_fraction(fit.confidence_interval().low) - origin) / scale
    assert agree(low, "2.46181671571476", 14)


@pytest.mark.parametrize("method", ["el", "bel", "ael0", "auto"])
def test_columns_that_differ_in_the_hundredth_digit(method):
    g = as_fractions(G[:, :2], "g")
    thin = np.c_[g[:, 0], g[:, 0] + g[:, 1] / 10**100]
    found, expected = (ael.moment_test(x, method, digits=40).statistic for x in (thin, g))
    assert agree(found, expected, 40)


@pytest.mark.parametrize(
    "null", [1 + Fraction(1, 10**200), 5 + Fraction(1, 10**200)], ids=["hull", "mean"]
)
def test_huge_and_tiny_statistics(null):
    result = ael.mean(A, "el", digits=30).test(null)
    assert encloses(result, reference.statistic([x - null for x in A], digits=50), 30)


@pytest.mark.parametrize("estimator", ["moment", "reduced-bias"])
def test_factors(estimator):
    mp = mpmath.MPContext()
    mp.dps = 130
    for g in (G, G * [1e-30, 1, 1e5], np.array([[0.0], [1], [1], [1], [0], [0]])):
        one, two = textbook.factor_parts(mp, g, reduced=estimator != "moment")
        assert agree(ael.bartlett_factor(g, estimator, digits=50), one - two, 50)


def test_tied_eigenvalues_leave_the_moment_factor_well_defined():
    corners = np.vstack([np.eye(3), -np.eye(3), np.ones(3), 2 * np.ones(3)])
    skewed = corners @ np.array([[1, 2, 0], [0, 1, 0], [0, 1, 3]])
    assert agree(*(ael.bartlett_factor(g, digits=40) for g in (corners, skewed)), 40)


def test_a_linear_hypothesis_is_the_test_of_the_combination():
    result = ael.mean(G, "el", digits=40).test("0.1", lhs=["1/3", -1, 0])
    rows = as_fractions(G, "g") @ [Fraction(1, 3), -1, 0] - Fraction(1, 10)
    assert encloses(result, reference.statistic(rows, digits=60), 40)


def test_a_batch_has_the_shapes_of_float64():
    g = np.stack([G, G + 0.3, G + 100, G - 0.2]).reshape(2, 2, 14, 3)
    for method in ("el", "ael"):
        found, expected = (ael.moment_test(g, method, digits=digits) for digits in (20, None))
        assert (found.status == expected.status).all()
        for name in ("statistic", "pvalue", "df", "multiplier", "probabilities", "levels"):
            with np.errstate(invalid="ignore"):  # NumPy 2.0 warns as it converts an mpf NaN.
                values = np.array(getattr(found, name), float)
            np.testing.assert_allclose(values, getattr(expected, name), rtol=1e-8)
        assert (found.enclosure[0] <= found.statistic).all()


def test_results_show_and_keep_their_digits():
    fit = pickle.loads(pickle.dumps(ael.mean(A, "el", digits=40)))
    result = pickle.loads(pickle.dumps(fit.test(3)))
    assert "statistic=2.068747149089099311664188630266103994969," in repr(result)
    assert agree(result.statistic, AT_3, 40)
