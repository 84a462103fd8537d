"""Exported formulas, run in each language, against mpmath."""

import re
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ael_symbolic
from ael_symbolic import export
from ael_symbolic._parsing.functions import SMOOTH, Stable, boxcox, call_known, exprel, written_out

x, y = sp.symbols("x y", real=True)


@cache
def exact(expression, *point):
    """By mpmath, from the functions' definitions, with digits to spare for their cancellation."""
    function = sp.lambdify([x, y][: len(point)], written_out(expression), "mpmath")
    with mpmath.workdps(400 if expression.has(Stable) else 70):
        if expression.has(Stable) and 0 in point:  # The definition's limit.
            point = [
                value or mpmath.mpf(10) ** (-60 if k else -300) for k, value in enumerate(point)
            ]
            mpmath.mp.dps = 1200
        return mpmath.re(function(*map(mpmath.mpf, point)))


def check(language, cases, rel=1e-13):
    """Each case is an expression, and the points at which to compare it."""
    source = export({k: case[0] for k, case in enumerate(cases)}, language, name="f")
    calls = [(f"f_{k}", point, ()) for k, (_, points) in enumerate(cases) for point in points]
    expected = [(e, point) for e, points in cases for point in points]
    for found, (expression, point) in zip(language.run(source, calls), expected, strict=True):
        try:
            language.assert_close(found, exact(expression, *point), rel)
        except AssertionError as error:
            raise AssertionError(f"{expression} at {point}: {error}") from None


def test_arithmetic_and_constants(language):
    both, one = [(0.375, 2.5), (3.0, 7.0)], [(0.375,), (3.0,)]
    cases = [
        (x / 3 + sp.Rational(1, 7) - y**-2 / x + 2**-x, both),
        (x ** sp.Rational(-3, 2) - (-y) ** 3 / (x + 1) ** 2 + (1 / x) ** y - x ** (-y), both),
        (
            sp.pi**2 * sp.E * x
            - sp.sqrt(2) / 3
            + sp.EulerGamma * sp.zeta(3)
            + 3 ** sp.Rational(1, 3),
            one,
        ),
        (x * sp.Rational(10**400 + 1, 10**400 - 7) + 10**30 * x**20 / sp.Integer(3) ** 70, one),
        (sp.Min(x, y, 1) - sp.Max(x, y) * abs(x - y) + sp.sign(x - 3) + sp.Heaviside(x - 3), both),
        (sp.Piecewise((sp.log(x - 1), (x > 1) & ~(y < 0)), (sp.Rational(1, 3), True)), both),
        (sp.binomial(y, x) / sp.factorial(x) + sp.cot(x) ** 2 - sp.floor(y), both),
        (sum((x + k) ** k / (y + k) for k in range(1, 25)), both),
        (sp.Rational(19, 6), [()]),
        (sp.Integer(2), [()]),
    ]
    cases += [(getattr(sp, name)(x / 4 + int(name == "acosh")), one) for name in SMOOTH]
    check(language, cases)


def test_special_functions_keep_their_digits(language):
    wide = [(v,) for v in (-700.0, -30.0, -2.5, -0.9, -1e-9, 1e-9, 0.5, 1.0, 2.1, 30.0, 700.0)]
    positive = [(v,) for v in (1e-8, 0.3, 3.0, 9.5, 12.25, 150.0)]
    anywhere = [*positive, (-0.25,), (-7.6,)]
    pairs = [(v, power) for v in (0.01, 0.9, 40.0) for power in (-2.0, -1e-10, 0.0, 1e-4, 0.5)]
    cases = [(call_known(name, [x]), wide) for name in ("expit", "expm1", "softplus")]
    cases += [(exprel(x, k), [*wide, (0.0,)]) for k in range(3)]
    cases += [(call_known(name, [x]), anywhere) for name in ("gamma", "lgamma")]
    cases += [(sp.polygamma(k, x), [*anywhere, (1e9,)]) for k in range(5)]
    cases += [(boxcox(x, y, k), [*pairs, (0.0, 0.5)]) for k in range(3)]
    cases += [
        (call_known("log1p", [x]), positive),
        (call_known("logit", [x]), positive[:2]),
        (call_known("normal_pdf", [x]), wide[2:-2]),
        (call_known("normal_cdf", [x]), wide[2:]),
        (sp.erf(x), wide),
        (sp.beta(x, y), [(0.5, 2.0), (1e-3, 30.0), (-0.5, 2.25), (120.0, 60.0)]),
    ]
    check(language, cases, rel=3e-13)


def test_results_of_the_engine(language):
    t = ael_symbolic.statistic("sqrt(n)*mean(X)/sqrt(V)", where="V = mean(X^2) - mean(X)^2")
    order = ["z", "n", "alpha_4", "alpha_3"]
    source = export(
        {"variance": t.cumulant(2, 1), "shift": t.quantile(1)}, language, name="t", arguments=order
    )
    found = language.run(source, [("t_variance", (8, 0.5), ()), ("t_shift", (2, 0.75), ())])
    language.assert_close(found, [1 + (7 / 16 + 3) / 8, -0.75 * 9 / 6])


NAMES = [
    *("lambda", "if", "end", "function", "double", "pi", "NAN", "M_PI", "TRUE", "np", "mp", "exp"),
    *("gamma", "γ", "a b", "a_b", "2x", "_x", "v0", "Air.Flow", "%", "linux", "aux_expit", "float"),
    *('"""\nraise SystemExit #', "*/ int oops; /* ??/", "back\\", "$(exit(1))", "\u202e\r\x00"),
]


@pytest.mark.parametrize("name", ["for", "gamma", "y0"])
def test_any_name_is_safe(language, name):
    symbols = [sp.Symbol(text) for text in NAMES]
    total = sum(k * symbol for k, symbol in enumerate(symbols, 1))
    value = sp.exp(total / 9) * sp.gamma(total / 9) + sp.pi * call_known("expit", [total])
    source = export(value, language, name=name, arguments=symbols)
    point = [1 / 2**k for k in range(len(NAMES))]
    called = re.search(rf"^(?:def |double |function )?({name}_?)(\(| <- )", source, re.M)[1]
    (found,) = language.run(source, [(called, point, ())])
    language.assert_close(
        found, exact(value.xreplace(dict(zip(symbols, map(sp.Rational, point), strict=True))))
    )


LEAVES = st.sampled_from([x, y, sp.Rational(-2, 3), sp.Integer(3)])
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.builds(lambda u, v: u - v, inner, inner),
        st.builds(lambda u, v: u * v, inner, inner),
        st.builds(lambda u, v: u / (2 + sp.sin(v)), inner, inner),
        st.builds(lambda u, k: (1 + u**2) ** k, inner, st.sampled_from([-2, -sp.S.Half, 3, -y])),
        st.builds(lambda u: u * sp.exp(-(u**2)), inner),
    ),
    max_leaves=8,
)


@settings(max_examples=40)
@given(EXPRESSIONS)
def test_random_expressions_are_exact_in_mpmath(expression):
    scope = {}
    exec(export(expression, "mpmath", name="f", arguments=[x, y]), scope)
    with mpmath.workdps(50):
        assert mpmath.almosteq(scope["f"](1, "0.375"), exact(expression, 1, 0.375), 1e-44, 1e-44)


@pytest.mark.parametrize("name", ["numpy", "mpmath", "c", "r", "julia"])
def test_a_shared_subexpression_is_computed_once(name):
    source = export(sp.sin(sp.tanh(x + y)) / sp.tanh(x + y) ** 2, name, name="f")
    code = [line for line in source.splitlines() if "sin(tanh" not in line]
    assert "\n".join(code).count("tanh(") == 1


def test_numpy_takes_arrays_and_integers():
    scope = {}
    exec(export(x**-2 + y**40, "numpy", name="f"), scope)
    np.testing.assert_allclose(scope["f"](np.array([1, 2]), 10), 1e40)


def test_a_very_long_sum_comes_in_parts():
    scope, terms = {}, [x**j * y**k for j in range(1, 31) for k in range(1, 21)]
    source = export(sp.Add(*terms), "numpy", name="f")
    exec(source, scope)
    assert scope["f"](1, 2) == 30 * (2**21 - 2)
    assert max(statement.count("+") for statement in re.split("=|return", source)[3:]) < 250


def test_latex():
    odd = sp.Symbol("\\input{secret}%")
    source = export(sp.Symbol("alpha_rrss") * odd - sp.Symbol("Air_flow") / 2, "latex", name="b")
    body = "\n".join(line for line in source.splitlines() if not line.startswith("% "))
    assert r"\input" not in body
    assert r"\text{\textbackslash{}input\{secret\}\%}" in body
    assert r"\alpha^{rrss}" in body
    assert r"\mathrm{Air}_{flow}" in body
    root = export(ael_symbolic.derive(None).root(2), "latex", name="R_2")
    assert r"R_{2}^{r} &= -\tfrac{1}{2} A^{rs} A^s + \tfrac{1}{3} \alpha^{rst} A^s A^t" in root


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (x, {"language": "fortran"}, "one of numpy"),
        (x, {"name": ""}, "name must be"),
        (x, {"of": "sample"}, "of must be"),
        (x + y, {"arguments": ["x"]}, "leaves out 'y'"),
        (x, {"arguments": ["x", "x"]}, "twice"),
        (x, {"arguments": {"x"}}, "must be a list"),
        (sp.Symbol("n"), {"arguments": ["n"], "of": "data"}, "comes from the data"),
        ("x + 1", {}, "cannot export a str"),
        (sp.Function("system")(x), {}, "undefined function 'system'"),
        (sp.besselj(1, x), {}, "besselj cannot be written in C"),
        (sp.Integral(sp.exp(x**3), (x, 0, y)), {}, "Integral cannot be written"),
        (x + sp.I, {}, "I cannot be written"),
        (x * 10**400, {}, "beyond float64"),
        (sp.IndexedBase("a")[1], {}, "not a plain symbol"),
        (sp.Dummy("d") - sp.Dummy("d"), {}, "two different symbols"),
        (sp.Symbol("alpha_3") + sp.Symbol("alpha_1_2"), {"of": "data"}, "different kinds"),
    ],
)
def test_bad_input_names_its_cause(result, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        export(result, **{"language": "c", "name": "f", **options})
