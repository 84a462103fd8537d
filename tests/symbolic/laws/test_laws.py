import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.stats
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st
from sympy import Rational, stats

from ael_symbolic import bartlett_factor, coverage_error
from ael_symbolic._laws.law import as_law

X = stats.Normal("X", 0, 1)
x = sympy.Symbol("x")


def numeric_factor(points, p):
    y = points - p @ points
    gram = y @ np.linalg.solve((y.T * p) @ y, y.T)
    return (p @ np.diag(gram) ** 2 / 2 - p @ gram**3 @ p / 3) / y.shape[1]


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (X, Rational(3, 2)),
        (stats.Normal("N", 0.5, 1.5), Rational(3, 2)),
        (stats.Exponential("E", sympy.Symbol("rate", positive=True)), Rational(19, 6)),
        (stats.ChiSquared("C", 1), Rational(29, 6)),
        (X**2, Rational(29, 6)),
        ([X, X + stats.Normal("Y", 3, 2)], 2),
        (stats.Normal("M", [0, 1, 0], [[2, 1, 0], [1, 2, 0], [0, 0, 3]]), Rational(5, 2)),
        (stats.Normal("M", [0, 1], [[2, 1], [1, 2]])[0] ** 2, Rational(29, 6)),
        (stats.FDistribution("F", 2, 10), Rational(297, 10)),
        (stats.Rademacher("R"), Rational(1, 2)),
        (sympy.Piecewise((1, X > 0), (0, True)), Rational(1, 2)),
        ({0: 1 / 3, 1: 2 / 3}, Rational(7, 12)),
        ({(0,): Fraction(1, 3), (1,): Fraction(2, 3), (5,): 0}, Rational(7, 12)),
    ],
)
def test_known_factors(law, expected):
    assert bartlett_factor(law) == expected


def test_a_symbolic_probability():
    p = sympy.Symbol("p")
    assert sympy.cancel(bartlett_factor({0: 1 - p, 1: p}) - (1 / (p * (1 - p)) - 1) / 6) == 0


@pytest.mark.parametrize(
    ("variable", "peer"),
    [
        (stats.Beta("V", 2, 5), scipy.stats.beta(2, 5)),
        (stats.ChiSquared("V", 3), scipy.stats.chi2(3)),
        (stats.Exponential("V", 4), scipy.stats.expon(scale=0.25)),
        (stats.Gamma("V", 2.5, 3), scipy.stats.gamma(2.5, scale=3)),
        (stats.Gumbel("V", 2, 1), scipy.stats.gumbel_r(1, 2)),
        (stats.Gumbel("V", 2, 1, minimum=True), scipy.stats.gumbel_l(1, 2)),
        (stats.Kumaraswamy("V", 1, 3), scipy.stats.beta(1, 3)),
        (stats.Kumaraswamy("V", 3, 1), scipy.stats.beta(3, 1)),
        (stats.Laplace("V", 1, 2), scipy.stats.laplace(1, 2)),
        (stats.Logistic("V", 1, 2), scipy.stats.logistic(1, 2)),
        (stats.LogNormal("V", 1, 0.5), scipy.stats.lognorm(0.5, scale=math.e)),
        (sympy.exp(stats.Normal("V", 1, 0.5)), scipy.stats.lognorm(0.5, scale=math.e)),
        (stats.Pareto("V", 1, 5), scipy.stats.pareto(5)),
        (stats.Poisson("V", 2), scipy.stats.poisson(2)),
        (stats.StudentT("V", 7), scipy.stats.t(7)),
        (stats.Uniform("V", 1, 3), scipy.stats.uniform(1, 2)),
        (stats.Weibull("V", 2, 3), scipy.stats.weibull_min(3, scale=2)),
        (stats.Binomial("V", 5, 0.3), scipy.stats.binom(5, 0.3)),
    ],
)
def test_moments_agree_with_scipy(variable, peer):
    law = as_law(variable)
    for k in range(1, 5):
        assert float(law.expect(x**k, [x])) == pytest.approx(peer.moment(k), rel=1e-7)


@given(
    st.integers(1, 3).flatmap(
        lambda q: st.dictionaries(
            st.tuples(*[st.integers(-5, 5)] * q), st.integers(1, 9), min_size=q + 1, max_size=6
        )
    )
)
def test_finite_laws(table):
    points, mass = np.array(list(table), dtype=float), sum(table.values())
    assume(np.linalg.matrix_rank(points - points[0]) == points.shape[1])
    b = bartlett_factor({point: Fraction(k, mass) for point, k in table.items()})
    assert float(b) == pytest.approx(numeric_factor(points, np.array([*table.values()]) / mass))
    assert b >= Rational(points.shape[1] + 2, 6)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_coverage_error_for_normal_data(level):
    z = scipy.stats.norm.ppf((1 + level) / 2)
    expected = {
        "el": (-3 * z / 2, -(99 * z**3 + 7 * z) / 16),
        "bel": (0, -(45 * z**3 + 17 * z) / 8),
        "ael": (0, -(93 * z**3 + 7 * z) / 16),
    }
    for method, terms in expected.items():
        found = coverage_error(method, X, confidence_level=level)
        assert found == pytest.approx(scipy.stats.norm.pdf(z) * np.array(terms), rel=1e-12)


def test_coverage_error_in_two_dimensions():
    first, second = stats.Exponential("E", 1), stats.Uniform("U", 0, 1)
    law, mixed = [first, second], [first + 2 * second + 1, first - second]
    quantile, b = scipy.stats.chi2.ppf(0.95, 2), float(bartlett_factor(law))
    density = scipy.stats.chi2.pdf(quantile, 2)
    assert coverage_error("el", law) == pytest.approx(coverage_error("el", mixed), rel=1e-12)
    assert coverage_error("el", law)[0] == pytest.approx(-b * quantile * density)
    gain = coverage_error("ael", law)[1] - coverage_error("bel", law)[1]
    assert gain == pytest.approx(3 * b**2 * quantile * density / 4)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: bartlett_factor({}), ValueError, "empty"),
        (lambda: bartlett_factor({0: 0.5, 1: 0.6}), ValueError, "sum to 1"),
        (lambda: bartlett_factor({0: -1, 1: 2}), ValueError, "negative"),
        (lambda: bartlett_factor({0: 0.5, (1, 2): 0.5}), ValueError, "length"),
        (lambda: bartlett_factor({"x": 0.5, 1: 0.5}), TypeError, "point"),
        (lambda: bartlett_factor({math.inf: 0.5, 1: 0.5}), ValueError, "finite"),
        (lambda: bartlett_factor({0: math.nan, 1: 0.5}), ValueError, "finite"),
        (lambda: bartlett_factor({3: 1}), ValueError, "singular"),
        (lambda: bartlett_factor([X, 2 * X]), ValueError, "singular"),
        (lambda: bartlett_factor("normal"), TypeError, "sympy.stats"),
        (lambda: bartlett_factor([1.0, 2.0]), TypeError, "sympy.stats"),
        (lambda: bartlett_factor(stats.Cauchy("C", 0, 1)), ValueError, "not finite"),
        (lambda: bartlett_factor(stats.StudentT("T", 4)), ValueError, "not finite"),
        (lambda: bartlett_factor(stats.Pareto("P", 1, 3.5)), ValueError, "not finite"),
        (lambda: bartlett_factor(X, tested=["mu"]), ValueError, "model="),
        (lambda: coverage_error("el", stats.StudentT("T", 5)), ValueError, "not finite"),
        (lambda: coverage_error("el", X, 95), ValueError, "between 0 and 1"),
        (lambda: coverage_error("auto", X), ValueError, "method"),
        (lambda: coverage_error("el", {0: 1 - x, 1: x}), ValueError, "depends on x"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
