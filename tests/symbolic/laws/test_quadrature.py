"""Factors under laws that have no closed form, or that lack some moments."""

import mpmath
import pytest
import scipy.stats
import sympy
from sympy import Rational, stats

import ael_symbolic
from ael_symbolic import bartlett_factor
from ael_symbolic._laws.budget import within_budget
from ael_symbolic._laws.law import as_law

X = stats.Normal("X", 0, 1)
SPREAD = ["x - m", "(x - m)^2 - v"], ["x"], ["m", "v"]


def test_a_logarithm_under_a_lognormal_law():
    model = ael_symbolic.model(["log(x) - m"], ["x"], ["m"])
    assert bartlett_factor(stats.LogNormal("L", 0, 1), model=model, at={"m": 0}) == Rational(3, 2)


@pytest.mark.parametrize("law", [stats.StudentT("T", 7), scipy.stats.t(7)])
def test_only_the_moments_that_the_answer_uses_must_exist(law):
    options = {"model": ael_symbolic.model(*SPREAD), "at": {"m": 0, "v": 1.4}}
    assert bartlett_factor(law, tested=["m"], **options) == Rational(5, 2)
    with pytest.raises(ValueError, match=r"\*\*8.*not finite"):
        bartlett_factor(law, tested=["v"], **options)


def test_quadrature_says_that_it_is_numeric():
    with pytest.warns(UserWarning, match="numeric, to about 15 digits"):
        b = bartlett_factor(sympy.sqrt(stats.Poisson("P", 3)))
    masses = {mpmath.sqrt(k): mpmath.exp(-3) * 3**k / mpmath.factorial(k) for k in range(60)}
    mean = mpmath.fdot(masses.items())
    m2, m3, m4 = (sum(p * (x - mean) ** k for x, p in masses.items()) for k in (2, 3, 4))
    assert float(b) == pytest.approx(float(m4 / m2**2 / 2 - m3**2 / m2**3 / 3), rel=1e-13)


@pytest.mark.parametrize(
    "law",
    [
        scipy.stats.skewnorm(4),
        scipy.stats.triang(0.3),
        scipy.stats.logser(0.5),
        scipy.stats.hypergeom(20, 7, 12),
        scipy.stats.fisk(9, loc=-4, scale=1e-3),
    ],
    ids=lambda law: law.dist.name,
)
def test_any_frozen_law(law):
    skewness, excess = law.stats("sk")
    with pytest.warns(UserWarning, match="numeric"):
        assert bartlett_factor(law) == pytest.approx((excess + 3) / 2 - skewness**2 / 3, rel=1e-6)


def test_a_mean_far_from_zero_costs_no_digits():
    """This law is normal but for a skewness of 300⁻³."""
    law, options = scipy.stats.rice(300), {"at": {"m": 300 + 1 / 600}}
    with pytest.warns(UserWarning, match="numeric"):
        found = [
            bartlett_factor(law),
            bartlett_factor([law, law]) - 0.5,
            bartlett_factor(law, model=ael_symbolic.model(["x - m"], "x", "m"), **options),
        ]
    assert found == pytest.approx([1.5] * 3, abs=1e-6)


def test_common_frozen_laws_are_exact():
    assert bartlett_factor(scipy.stats.gamma(3, loc=2, scale=5)) == Rational(37, 18)
    assert bartlett_factor(scipy.stats.multivariate_normal([0, 1], [[2, 1], [1, 2]])) == 2
    assert bartlett_factor([scipy.stats.norm(), scipy.stats.norm()]) == 2


@pytest.mark.parametrize("law", [scipy.stats.cauchy(), scipy.stats.fisk(3.5), 1 / X])
def test_quadrature_gives_no_number_for_a_moment_that_does_not_exist(law):
    with pytest.raises(ValueError, match=r"not (be )?finite"):
        bartlett_factor(law)


def test_nested_kinks():
    x = sympy.Symbol("x", real=True)
    found = as_law(X).expect(sympy.Max(-1, sympy.Min(1, x)) ** 2, [x])
    assert float(found) == pytest.approx(1 - 2 * scipy.stats.norm.pdf(1), rel=1e-14)


def test_two_variables_at_once():
    x, y = sympy.symbols("x y")
    law = as_law([X, stats.Normal("Y", 0, 2)])
    expected = mpmath.quad(
        lambda z: mpmath.tanh(z) ** 2 * mpmath.npdf(z, 0, mpmath.sqrt(5)), [-40, 0, 40]
    )
    assert law.expect(sympy.tanh(x + y) ** 2, [x, y]) == pytest.approx(expected, rel=1e-9)


def test_a_search_ends_when_its_work_is_spent():
    def endless():
        while True:
            sympy.Symbol("x")

    assert within_budget(0.01, endless) is None
    assert within_budget(0.01, lambda: 3) == 3
