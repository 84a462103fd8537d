"""Known answers, agreement with the theory of the mean, and what is refused."""

import pickle
from contextlib import suppress
from fractions import Fraction as F

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sympy import Rational, sqrt
from sympy.stats import (
    Bernoulli,
    Exponential,
    Gamma,
    LogNormal,
    MultivariateNormal,
    Normal,
    Poisson,
    StudentT,
)

import ael_symbolic
from ael._generated import correlation
from ael_symbolic import derive, statistic

n, x, z, r, a3, a4 = sympy.symbols("n x z r alpha_3 alpha_4")
m, nu = sympy.symbols("m nu", positive=True)
V = "V = mean(X^2) - mean(X)^2"
STUDENT = "sqrt(n) * mean(X) / sqrt(V)"
EL, SCORE = "2*n*mean(log(1 + l*X))", "mean(X/(1 + l*X)) = 0"
NORMAL, PAIR = Normal("X", 0, 1), MultivariateNormal("Z", [0, 0], [[1, r], [r, 1]])
CORRELATION = "mean((X - mean(X)) * Y) / sqrt(V * (mean(Y^2) - mean(Y)^2))"


def same(left, right):
    return sympy.simplify(sympy.expand(left - right)) == 0


def test_the_studentised_mean():
    t = statistic(STUDENT, where=V)
    assert same(t.cumulant(1, 1), -a3 / (2 * sqrt(n)))
    assert same(t.cumulant(2, 1), 1 + (7 * a3**2 / 4 + 3) / n)
    assert same(t.cumulant(3, 1), -2 * a3 / sqrt(n))
    assert same(t.cumulant(4, 1), (12 * a3**2 - 2 * a4 + 12) / n)
    # Hall (1992), equations (2.54) and (2.55)
    assert same(t.edgeworth(1, cumulative=True), a3 * (2 * z**2 + 1) / 6)
    second = (a4 - 3) * (z**2 - 3) / 12 - a3**2 * (z**4 + 2 * z**2 - 3) / 18 - (z**2 + 3) / 4
    assert same(t.edgeworth(2, cumulative=True), z * second)
    assert t.conditions == (a4 < sympy.oo,)
    assert t.means == {sympy.Symbol(f"A_{k}"): sympy.Symbol("X") ** k for k in (1, 2)}


def test_quantiles_are_those_of_exact_distributions():
    t = statistic("sqrt(n - 1) * mean(X) / sqrt(V)", where=V, law=NORMAL)
    square = statistic("(n - 1) * mean(X)^2 / V", where=V, law=NORMAL)
    total = statistic("sum(X)", law=Exponential("X", 1))
    assert (total.centre, total.scale, total.df, square.df) == (n, sqrt(n), None, 1)
    for each, limit, exact in [
        (t, stats.norm, stats.t(399)),
        (square, stats.chi2(1), stats.f(1, 399)),
        (total, stats.norm, stats.gamma(400, loc=-20, scale=1 / 20)),
    ]:
        at = {each.variable: limit.ppf(0.9)}
        quantile = sum(each.quantile(j).subs(at) / 20**j for j in range(1, 10))
        density = sum(each.edgeworth(j).subs(at) / 20**j for j in range(1, 10))
        assert float(quantile) == pytest.approx(exact.ppf(0.9) - limit.ppf(0.9), abs=2e-9)
        ratio = exact.pdf(limit.ppf(0.9)) / limit.pdf(limit.ppf(0.9))
        assert float(density) == pytest.approx(ratio - 1, abs=2e-9)


def test_polynomials_of_statistics_that_are_not_of_the_usual_form():
    # Z + Z³/√n has the quantile z + z³/√n, and Z² + Y/√n is χ² blurred by a normal variable.
    cubic = statistic("sqrt(n)*mean(X) + n*mean(X)^3", law=NORMAL)
    assert [cubic.quantile(j) for j in (1, 2, 3)] == [z**3, 0, 0]
    blurred = statistic("n*mean(X)^2 + mean(Y)", data=["X", "Y"], law=[NORMAL, Normal("Y", 0, 1)])
    assert same(blurred.edgeworth(2, cumulative=True), -(1 + 1 / x) / 4)
    assert (blurred.bartlett_factor, blurred.correctable) == (0, False)


def test_a_correlation():
    t = statistic(CORRELATION, data=["X", "Y"], where=V, law=PAIR)
    assert same(t.cumulant(1, 1), r - r * (1 - r**2) / (2 * n))
    general = statistic(CORRELATION, data=["X", "Y"], where=V).cumulant(2, 1)
    moments = {"1_1": r, "2_2": 1 + 2 * r**2, "1_3": 3 * r, "3_1": 3 * r, "4_0": 3, "0_4": 3}
    assert same(general.subs({f"alpha_{k}": v for k, v in moments.items()}), (1 - r**2) ** 2 / n)


@pytest.mark.parametrize(
    ("text", "law", "factor", "correctable"),
    [
        ("2*n*(mean(X) - 1 - log(mean(X)))", Exponential("X", 1), Rational(1, 6), True),
        ("2*n*(mean(X)*log(mean(X)/m) - mean(X) + m)", Poisson("X", m), 1 / (6 * m), True),
        ("n*(V/m^2 - 1 - log(V) + 2*log(m))", Normal("X", r, m), Rational(11, 6), True),
        ("n*log(1 + mean(X)^2/V)", Normal("X", 0, r), Rational(3, 2), True),
        ("n*(mean(X) - exp(1/2))^2/(exp(2) - exp(1))", LogNormal("X", 0, 1), 0, False),
        ("n*mean(X)^2/V", NORMAL, 3, False),
        ("n*(1 - 4*V)", Bernoulli("X", Rational(1, 2)), 0, False),
    ],
)
def test_bartlett_factors(text, law, factor, correctable):
    t = statistic(text, where=V, law=law)
    assert same(t.bartlett_factor, factor)
    assert t.correctable is correctable


def test_empirical_likelihood_in_one_line_is_the_theory_of_the_mean():
    theory, t = derive(1), statistic(EL, where=SCORE)
    assert (t.bartlett_factor, t.correctable) == (theory.bartlett_factor, True)
    assert same(t.edgeworth(4, cumulative=True), theory.coverage("el", 2))
    where = ["W = 2*sum(log(1 + l*X)) + 2*log(1 - a*l*mean(X))", "diff(W, l) = 0"]
    root = statistic("sign(mean(X)) * sqrt(W)", where=where, at={"l": 0})
    for k in range(1, 5):
        assert same(root.term(k - 1), sqrt(n) * theory.root(k, adjusted=True))
        assert same(root.cumulant(k), theory.cumulant(k))
        assert same(root.edgeworth(k), theory.edgeworth(k))


def test_a_profiled_ratio_has_the_general_factor():
    terms = ["u", "v", "u^2 - s^2", "v^2 - w^2", "u*v - r*s*w"]
    where = ["u = X - a", "v = Y - b"]
    where.append("L = mean(log(1" + "".join(f" + l{k}*({g})" for k, g in enumerate(terms)) + "))")
    where += [f"diff(L, {name}) = 0" for name in ["a", "b", "s", "w", *(f"l{k}" for k in range(5))]]
    t = statistic("2*n*L", data=["X", "Y"], where=where, at={"s": 1, "w": 1}, law=PAIR)
    at = dict(zip(correlation.model.params, [0, 0, 1, 1, F(3, 5)], strict=True))
    law = [NORMAL, (3 * NORMAL + 4 * Normal("W", 0, 1)) / 5]
    factor = ael_symbolic.bartlett_factor(
        law, model=correlation.model, at=at, tested=["correlation"]
    )
    assert (t.bartlett_factor.subs(r, F(3, 5)), t.correctable) == (factor, True)


def test_only_the_logarithm_is_correctable():
    where = ["rho(0) = 0", "rho'(0) = 1", "rho''(0) = -1", "mean(X * rho'(l*X)) = 0"]
    t = statistic("2*n*mean(rho(l*X))", where=where)
    unknowns = sympy.symbols("rho_3 rho_4")
    equations = [c for part in t.obstructions for c in sympy.Poly(part, a3, a4).coeffs()]
    assert not t.correctable
    assert sympy.solve(equations, unknowns) == [(2, -6)]


def test_conditions():
    t = statistic(EL, where=SCORE, law=StudentT("X", nu))
    assert same(t.bartlett_factor, 3 * (nu - 2) / (2 * (nu - 4)))
    assert t.conditions == (nu > 4,)
    assert r"\nu > 4" in t._repr_latex_()
    assert statistic(EL, where=SCORE, law=StudentT("X", 5)).bartlett_factor == Rational(9, 2)
    with pytest.raises(ValueError, match="not finite"):
        statistic(EL, where=SCORE, law=StudentT("X", 4)).cumulant(1, 1)
    t = statistic("t", where="mean((X - t)^3) = 0", at={"t": 0})
    assert same(t.cumulant(2, 1), sympy.Symbol("alpha_6") / (9 * n))
    assert sympy.Eq(a3, 0) in t.conditions


def test_a_law_that_needs_quadrature_says_so():
    t = statistic("n * (mean(X) - E(X))^2 / (E(X^2) - E(X)^2)", law=stats.skewnorm(2))
    with pytest.warns(UserWarning, match="numeric"):
        variance = t.cumulant(2, 1)
    assert float(variance.coeff(n, -1)) == pytest.approx(stats.skewnorm(2).stats("k"), rel=1e-5)
    assert t.bartlett_factor == 0


def test_related_constants_cancel():
    t = statistic("sqrt(n)*(mean(X) - nu*m)/sqrt(V)", where=V, law=Gamma("X", nu, m))
    assert t.cumulant(3, 0.5) == -4 / sqrt(nu * n).expand()
    t = statistic(
        "n*(mean(X)/sqrt(8) - sqrt(2)/4 + log(6) - log(2) - log(3))^2 * 8", law={0: 0.5, 2: 0.5}
    )
    assert (t.term(-2), t.term(-1), t.df, t.scale) == (0, 0, 1, 1)


def test_a_mean_of_many_irrational_numbers_is_kept_whole():
    values = [sympy.log(k) for k in range(1, 21)]
    t = statistic("mean(log(X))^2", law=dict.fromkeys(range(1, 21), F(1, 20)))
    pairs = [float((a + b) / 2) ** 2 for a in values for b in values]
    variance = t.cumulant(2, 3)
    assert float(variance.subs(n, 2)) == pytest.approx(stats.tvar(pairs, ddof=0), rel=1e-12)
    assert variance.count_ops() < 5000


def test_a_limit_matches_the_text_by_name():
    t = statistic("t - m", data="X", where="mean(X + m - t) = 0", at={"t": m})
    assert t.cumulant(1) == 0


def test_columns_that_depend_on_each_other():
    t = statistic(
        "n*(mean(Y) - 2*mean(X)) + sqrt(n)*mean(X)", data=["X", "Y"], law=[NORMAL, 2 * NORMAL]
    )
    assert (t.cumulant(2), t.scale, t.edgeworth(1)) == (1, 1, 0)


def test_constants_powers_of_n_and_names():
    assert statistic("(n - 1)/(n - 3)").cumulant(1) == 1 + 2 / n + 6 / n**2
    assert statistic("mean(X + 1) - mean(X)").cumulant(2) == 0
    assert statistic("n^3 * mean(X)").cumulant(4) == n**9 * (a4 - 3)
    third = statistic("n^(1/3) * mean(X)")
    assert (third.term(0), third.term(F(1, 3))) == (0, sympy.cbrt(n) * sympy.Symbol("A_1"))
    assert statistic("(exp(mean(X)) - 1) / mean(X)").cumulant(1, 1) == 1 + 1 / (6 * n)
    assert statistic("abs(mean(X))^2").cumulant(1) == 1 / n
    assert statistic("z * mean(X)").variable != z
    assert (
        statistic("m", where="mean(X - m) = 0", at={"m": m}, law=Poisson("X", m)).cumulant(2)
        == m / n
    )
    assert statistic("mean(X)", where="alpha_3 = 0").cumulant(3) == 0
    assert pickle.loads(pickle.dumps(statistic(EL, where=SCORE))).cumulant(1, 0) == 1
    with pytest.warns(UserWarning, match="Y is taken as a constant"):
        statistic("mean(X*Y)")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("abs(mean(X))", {}, r"abs\(mean\(X\)\) is not smooth"),
        ("sqrt(mean(X))", {}, "not smooth"),
        ("log(mean(X))", {}, "not smooth"),
        ("sqrt(mean(X) - 1)", {}, "not smooth"),
        ("acos(mean(X^2))", {}, "not smooth"),
        ("mean(X^3)/mean(X)", {}, "divisor mean"),
        ("(mean(X^2) - 1)/mean(X)", {}, "not smooth"),
        ("mean(X) + mean(X)^3/(mean(X^2) - 1)", {}, "not smooth"),
        ("exp(sqrt(n)*mean(X))", {}, "does not settle"),
        ("mean(X) > 0", {}, "not smooth"),
        ("mean(abs(X - mean(X)))", {"law": NORMAL}, "observations cross"),
        ("mean(abs(X - mean(X)))", {"law": {-1: 0.25, 0: 0.5, 1: 0.25}}, "observations cross"),
        ("mean(log(X))", {"law": {0: 0.5, 1: 0.5}}, "not finite"),
        ("mean(log(X))", {"law": {-1: 0.5, 2: 0.5}}, "real"),
        ("mean(sqrt(X + t))", {"law": {0: 0.5, 2: 0.5}, "where": "t = mean(X) - 1"}, "not finite"),
        ("mean(X) + n^(1/3)", {}, "no power of"),
        ("t", {"where": "t^3 = mean(X)"}, "singular"),
        ("t", {"where": "mean(X*t) = 0"}, "singular"),
        ("a", {"where": ["mean(X) = a + b", "mean(X^2) - 1 = 2*a + 2*b"]}, "singular"),
        ("t", {"where": "mean(X - t) = 0", "at": {"t": 1}}, "does not hold at t = 1"),
        ("t", {"where": "mean((X - t)^3) = 0"}, "does not hold"),
        ("t", {"where": "mean(X - c*t) = 0"}, "one unknown for each equation"),
        ("mean(X)", {"at": {"t": 0}}, "no equation"),
        ("a", {"where": ["a = b", "b = a + mean(X)"]}, "defined by itself"),
        ("V", {"where": [V, V]}, "meaning already"),
        ("X", {}, "outside any mean"),
        ("mean(x)", {}, "no column"),
        ("var(X)", {}, "write mean"),
        ("n(mean(X))", {}, "products with"),
        ("mean(X", {}, "ends too soon"),
        ("__import__('os')", {}, "out of place"),
        ("mean(X)", {"law": PAIR}, "one name for each column"),
        ("mean(X)", {"law": Poisson("X", sympy.Symbol("n"))}, "rename"),
    ],
)
def test_a_fault_is_named(text, options, message):
    with pytest.raises(ValueError, match=message):
        statistic(text, **options).cumulant(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sqrt(n)*mean(X)", "normal, not"),
        ("2*n*mean(X)^2", "2 times"),
        ("mean(X)^2", "1/n times"),
        ("n*mean(X)^2 + 1", "a constant plus"),
        ("n*mean(X)^2 + 1/sqrt(n)", "term in 1/√n"),
        ("n*mean(X)*(mean(X^2) - 1)", "neither normal nor"),
        ("n^2*mean(X)^4", "neither normal nor"),
        ("1", "does not vary"),
    ],
)
def test_only_a_chi_squared_limit_has_a_bartlett_factor(text, message):
    with pytest.raises(ValueError, match=message):
        _ = statistic(text).bartlett_factor


def test_limits_on_order_and_size(monkeypatch):
    t, scalar, general = statistic(STUDENT, where=V), derive(1), derive(None)
    for method, arguments in [
        (t.term, [33]),
        (t.cumulant, [21]),
        (t.cumulant, [2, 17]),
        (t.edgeworth, [21]),
        (t.quantile, [10**9]),
        (scalar.root, [21]),
        (scalar.edgeworth, [12]),
        (scalar.coverage, ["el", 6]),
        (general.root, [15]),
        (general.multiplier, [10]),
        (lambda: general.cumulant(2, order=4), []),
    ]:
        with pytest.raises(ValueError, match="past the limit"):
            method(*arguments)
    assert general.cumulant(10**6) == 0
    monkeypatch.setattr("ael_symbolic._algebra.quotient.MAX_WORK", 10**5)
    with pytest.raises(ValueError, match="limit on size"):
        t.cumulant(4, 6)
    assert same(t.cumulant(3, 1), -2 * a3 / sqrt(n))


def _larger(texts):
    calls = st.sampled_from(["mean", "exp", "log", "sqrt", "abs", "rho", "rho'", "E", "sum"])
    return st.builds("{}({})".format, calls, texts) | st.builds(
        "({}){}({})".format, texts, st.sampled_from("+-*/^>"), texts
    )


LEAVES = st.sampled_from(["mean(X)", "mean(X^2)", "mean(X*t)", "X", "n", "t", "c", "0", "2", "1/2"])


@given(st.recursive(LEAVES, _larger, max_leaves=4), st.sampled_from([None, {-1: 0.5, 1: 0.5}]))
def test_any_text_gives_a_result_or_a_value_error(text, law):
    with suppress(ValueError):
        t = statistic(text, where="mean(X - t) = 0", law=law)
        mean = t.cumulant(1, t.orders(2)[-1] / 2)
        assert not mean.has(sympy.nan, sympy.zoo, sympy.I, sympy.Dummy)
        assert not {symbol.name for symbol in mean.free_symbols} & {"X", "t"}
