"""The derived factor, against known values and against the statistic itself."""

from fractions import Fraction
from itertools import combinations_with_replacement

import mpmath
import numpy as np
import pytest
import sympy
from sympy.stats import Exponential, Gamma, Normal

import ael_symbolic
from ael._generated import asset_pricing_2, variance
from ael._models.binding import bind
from ael._models.general_factor import Whitened
from ael_symbolic._algebra import scalar, tensor
from ael_symbolic._models import general
from ael_symbolic._models.contractions import contractions, root_contractions
from ael_symbolic._models.page import general_factor_page
from ael_symbolic._theory import derivation

X = Normal("X", 0, 1)
STANDARD = {"mean": 0, "variance": 1}


def test_it_reduces_to_the_papers_factor_when_p_equals_q():
    printed = tensor("alpha", "rrss") / 2 - tensor("alpha", "rst") ** 2 / 3
    assert general.simple_null() == printed == scalar("q") * derivation(None).bartlett_factor
    assert general.just_identified() == 0
    assert general.expected_infimum(0) == scalar("k")


def test_the_adjustment_acts_on_the_tested_components_alone():
    null, full = general.adjustment_effect(False), general.adjustment_effect(True)
    assert full == -2 * scalar("a") * tensor("e", "r") ** 2
    assert null - full == -2 * scalar("a") * tensor("t", "r") ** 2


def test_the_page_has_every_term_and_is_right_about_what_cancels():
    page = general_factor_page()
    assert "@" not in page
    assert page.count("E[") == sum(
        len(term.moments) for term in contractions() + root_contractions()
    )
    names = {v.name for term in contractions() for moment in term.moments for v in moment}
    assert names == {"e", "t", "de", "dde"}


def test_known_factors():
    def factor(model, law, at, tested=None):
        return ael_symbolic.bartlett_factor(law, model=model, at=at, tested=tested)

    assert factor(variance.model, X, STANDARD, ["variance"]) == sympy.Rational(19, 3)
    assert factor(variance.model, X, STANDARD) == ael_symbolic.bartlett_factor([X, X**2])
    at = {"mean": 1, "variance": 1}
    assert factor(variance.model, Exponential("E", 1), at, "mean") == sympy.Rational(19, 6)
    surplus = ael_symbolic.model(["x - theta", "x^2 - theta^2 - 1"], ["x"], ["theta"])
    assert factor(surplus, X, {"theta": 0}) == 3
    law = [Normal("A", 0, 0.4), Normal("B", 0, 0.4)]
    assert float(factor(asset_pricing_2.model, law, {"theta": 3})) == pytest.approx(
        757.115, abs=5e-4
    )


def test_a_law_may_have_symbols_named_like_ours():
    shape = sympy.Symbol("x0", positive=True)
    at = {"mean": shape, "variance": shape}
    b = ael_symbolic.bartlett_factor(
        Gamma("G", shape, 1), model=variance.model, at=at, tested=["variance"]
    )
    assert b.free_symbols == {shape}
    assert sympy.limit(b, shape, sympy.oo) == sympy.Rational(19, 3)


POINTS = [(0, 1), (1, -1), (2, 3), (-1, 2), (3, 0), (-2, -2), (1, 4)]
MASSES = [Fraction(k, 20) for k in (4, 3, 2, 3, 1, 5, 2)]


@pytest.fixture(scope="module")
def curved():
    """A model with q = 4 and p = 2 in which no term of the factor vanishes. θ₀ is zero."""
    x, y, a, b = symbols = sympy.symbols("x y a b")
    raw = [
        x * sympy.exp(a * y) + b,
        y / (1 + a + b * x) + a**3,
        (x - a) ** 2 + y * sympy.sin(b) * x,
        (x + a * b) * (y - b) ** 2,
    ]
    pairs = list(zip(POINTS, MASSES, strict=True))
    g = [f - sum(m * f.subs({x: u, y: v, a: 0, b: 0}) for (u, v), m in pairs) for f in raw]
    return g, symbols, ael_symbolic.model(g, [x, y], [a, b])


def by_differences(g, symbols, free):
    """B, from Taylor's expansion of inf R_n / n in the cell frequencies, with exact cumulants."""
    multiplier = sympy.symbols(f"l:{len(g)}")
    fixed = {symbol: 0 for symbol in symbols[2:] if symbol not in free}
    term = sympy.log(1 + sum(m * f.subs(fixed) for m, f in zip(multiplier, g, strict=True)))
    unknowns = [*multiplier, *free]
    row = sympy.lambdify(
        [symbols[:2], unknowns], [term, *(term.diff(u) for u in unknowns)], "mpmath", cse=True
    )
    masses = np.array([mpmath.mpf(m.numerator) / m.denominator for m in MASSES])
    h, zero = mpmath.mpf(10) ** -10, np.full(len(unknowns), mpmath.mpf(0))

    def totals(frequencies, point):
        return frequencies @ np.array([row(cell, point) for cell in POINTS])

    hessian = [totals(masses, zero + h * h * unit)[1:] / h / h for unit in np.eye(len(unknowns))]
    inverse = np.array(mpmath.inverse(mpmath.matrix(np.array(hessian))).tolist())

    def value(direction):
        point = zero
        for _ in range(3):
            point = point - inverse @ totals(masses + h * direction, point)[1:]
        return 2 * totals(masses + h * direction, point)[0]

    cells = [unit - masses for unit in np.eye(len(masses))]
    odd = [(value(d) - value(-d)) / 2 / h**3 for d in cells]
    even = [value(d) + value(-d) for d in cells]
    total = masses @ odd
    for j, k in combinations_with_replacement(range(len(cells)), 2):
        corners = sum(value(s * cells[j] + t * cells[k]) for s in (1, -1) for t in (1, -1))
        mixed = (corners - 2 * even[j] - 2 * even[k]) / h**4
        total += masses[j] * masses[k] * mixed / (8 if j == k else 4)
    return total


def test_it_is_the_mean_of_the_statistic_in_a_curved_model(curved):
    g, symbols, model = curved
    with mpmath.workdps(80):
        none, one, both = (by_differences(g, symbols, symbols[2:k]) for k in (2, 3, 4))
    equations = bind(model, np.array(POINTS), [0, 0]).equations
    law, masses = dict(zip(POINTS, MASSES, strict=True)), np.array(MASSES, dtype=float)
    for tested, lhs, expected in [
        (["a", "b"], np.eye(2), (none - both) / 2),
        (["b"], np.array([[0, 1]]), one - both),
        ([], None, both / 2),
    ]:
        exact = ael_symbolic.bartlett_factor(law, model=model, at={"a": 0, "b": 0}, tested=tested)
        assert exact.is_Rational
        assert float(exact) == pytest.approx(float(expected), rel=1e-12)
        assert Whitened(equations, np.zeros(2), masses).factor(lhs) == pytest.approx(
            float(exact), rel=1e-11
        )


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        (X, {"at": {"mean": 0, "variance": 2}}, "is -1, not 0"),
        (X, {"at": {"mean": 0}}, "no value for 'variance'"),
        (X, {"at": {**STANDARD, "sd": 1}}, "unknown parameter 'sd'"),
        (X, {"at": STANDARD, "tested": ["varaince"]}, "unknown parameter 'varaince'"),
        (X, {"at": STANDARD, "tested": []}, "needs q > p"),
        (X, {}, "at must be a dict"),
        ([X, X**2], {"at": STANDARD}, "2 components"),
        ({-1: 0.5, 1: 0.5}, {"at": STANDARD}, "singular"),
        (X, {"at": STANDARD, "model": np.subtract}, "must come from ael_symbolic.model"),
    ],
)
def test_bad_input(law, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ael_symbolic.bartlett_factor(law, **{"model": variance.model, **options})


def test_an_unidentified_model_has_no_factor():
    model = ael_symbolic.model(["x - a^2"], ["x"], ["a"])
    with pytest.raises(ValueError, match="not identified"):
        ael_symbolic.bartlett_factor(X, model=model, at={"a": 0})
