"""Generated models, against SymPy's own derivatives."""

import pickle
import subprocess
import sys

import flint
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ael
import ael_symbolic
from ael._models.binding import bind
from ael_symbolic._parsing.functions import SMOOTH

x, y, a, b = sp.symbols("x y a b", real=True)
ROW, THETA = [0.375, 0.625], [0.25, 0.5]


def uncompiled(model, row, theta):
    """g and its derivatives at one row, by the kernels' Python and by the code for balls."""
    q, p, parts = len(model.equations), len(theta), model._parts
    data, theta = np.array([row]), np.array(theta)
    floats = [np.zeros((1, q)), np.zeros((1, q, p)), np.zeros((q, p, p))]
    parts["values"](data, theta, floats[0])
    parts["jacobian"](data, theta, floats[1])
    for unit, out in zip(np.eye(q), floats[2], strict=True):
        parts["curvature"](data, theta, unit[None], out)
    with flint.ctx.workprec(200):
        balls = list(parts["balls"](*([*map(flint.arb, v)] for v in (row, theta)), flint.arb))
    return [floats[0][0], floats[1][0], floats[2]], balls


def check_derivatives(expression):
    model = ael_symbolic.model([expression, x - a + b], [x, y], [a, b])
    floats, balls = uncompiled(model, ROW, THETA)
    values = dict(zip((x, y, a, b), (sp.Float(v, 60) for v in ROW + THETA), strict=True))
    for by in [(), (0,), (1,), (0, 0), (0, 1), (1, 1)]:
        derivative = expression.diff(*((a, b)[j] for j in by)) if by else expression
        expected = derivative.xreplace(values).evalf(60)
        assert floats[len(by)][0, *by[::-1]] == pytest.approx(float(expected), rel=1e-10, abs=1e-11)
        with flint.ctx.workprec(200):
            error = balls[len(by)].get((0, *by), 0) - flint.arb(str(expected))
            assert abs(error) < 1e-40 * (1 + abs(float(expected)))


@pytest.mark.parametrize("name", [*SMOOTH, "sqrt"])
def test_every_function(name):
    check_derivatives(getattr(sp, name)(a * x + b * y + int(name == "acosh")))


@pytest.mark.parametrize(
    "expression",
    [
        x**a * 2**b + (a * y) ** sp.Rational(-3, 2) - sp.pi * sp.E / 7,
        sp.Abs(x - y) * a**2 + sp.Max(x, y, sp.Rational(1, 2)) * b - sp.Min(x, y) + sp.sign(x - y),
        sp.Piecewise((a * x, (x > 1) | (y < 0)), (b**2 - y, (x < y) & sp.Ne(x, 0)), (a, True)),
        sp.Heaviside(x - sp.Rational(3, 8)) * a * b,
    ],
)
def test_powers_constants_and_steps_in_the_data(expression):
    check_derivatives(expression)


EXPRESSIONS = st.recursive(
    st.sampled_from([x, y, a, b, sp.Rational(-2, 3), sp.Integer(3)]),
    lambda inner: st.one_of(
        st.builds(lambda u, v: u - v, inner, inner),
        st.builds(lambda u, v: u * v, inner, inner),
        st.builds(lambda u, v: u / (2 + sp.sin(v)), inner, inner),
        st.builds(lambda u, k: (1 + u**2) ** k, inner, st.sampled_from([-2, -sp.S.Half, 3])),
        st.builds(lambda u: sp.exp(-(u**2)), inner),
    ),
    max_leaves=6,
)


@settings(max_examples=25)
@given(EXPRESSIONS)
def test_random_expressions(expression):
    assume((expression + x * a).has(x, y))
    check_derivatives(expression + x * a)


def test_compiled_kernels_give_nan_outside_the_domain_and_do_not_overflow():
    model = ael_symbolic.model(["y - expit(a*x)", "log(b)*x - min(y, 1/x)"], ["x", "y"], ["a", "b"])
    equations = bind(model, [[-1000, 0], [1000, 1], [0, 1]], [1, 1]).equations
    theta = np.array([1.0, 2.0])
    np.testing.assert_allclose(equations.values(theta)[:, 0], [0, 0, 0.5])
    np.testing.assert_allclose(equations.jacobian(theta)[0], [[0, 0], [0, -500]])
    np.testing.assert_allclose(equations.curvature(theta, np.eye(3, 2)), [[0, 0], [0, -250]])
    assert np.isnan(equations.values(-theta)[:, 1]).all()


def test_balls_survive_a_residual_that_may_be_zero_and_step_as_floats_do():
    model = ael_symbolic.model(["(x - a)^2 + (x <= 0.1)"], ["x"], ["a"])
    (g,) = bind(model, [0.1, 1], [0]).equations.balls([flint.arb(0.1, 1e-12)], 0)
    assert abs(g[0, 0] - 1) < 1e-12


NAMES = [
    "lambda",
    "beta",
    "E",
    "I",
    "Air.Flow",
    "pi",
    "exp",
    "θ",
    "x0",
    "t0",
    "math",
    "a b",
    "'\"\\",
]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_works_as_text_and_as_a_symbol(name):
    written = name if name.replace(".", "").isalnum() else f"`{name}`"
    for equation in (f"exp(1) - 2*{written} + u", sp.E - 2 * sp.Symbol(name) + sp.Symbol("u")):
        as_parameter = ael_symbolic.model([equation], ["u"], [name])
        as_column = ael_symbolic.model([equation], [name], ["u"])
        assert as_parameter.params == as_column.data == (name,)
        assert uncompiled(as_parameter, [3.0], [5.0])[0][0] == pytest.approx(np.e - 7)
        assert uncompiled(as_column, [3.0], [5.0])[0][0] == pytest.approx(np.e - 1)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + a", -7),
        ("2^-a*x", 0.75),
        ("a^x^2 = 500", 12),
        ("x/a/2 - -1e-1", 0.85),
        ("a*((x > 3) + 2*(x >= 3) + 4*(x < 3) + 8*(x <= 3) + 16*(x == 3) + 32*(x != 3))", 52),
        ("normal_cdf(x - a)", 0.8413447460685429),
        (sp.Eq(0.1 * x, a), -1.7),
    ],
)
def test_the_reading_of_text(text, value):
    model = ael_symbolic.model(text, "x", "a")
    assert uncompiled(model, [3.0], [2.0])[0][0] == pytest.approx(value)


def test_a_shared_subexpression_is_computed_once():
    model = ael_symbolic.model(["y - exp(a + b*x)", "x*(y - exp(a + b*x))"], ["x", "y"], ["a", "b"])
    assert model.source.count("math.exp(") == 3  # Once in each kernel.
    assert model.source.count("arb.exp(") == 1


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (["x - aa"], "did you mean 'a'"),
        (["x - "], "ends too soon"),
        (["2x - a"], r"products with \*"),
        (["x - zeta(a)"], "not a known function"),
        (["x - log(a, 2)"], "one argument"),
        (["abs(x - a)"], "kink"),
        (["(x <= a) - 0.5"], "ael.quantile"),
        (["x - 1"], "no equation depends on the parameter 'a'"),
        (["x - a", "a - 1"], "equation 2.*uses no data"),
        (["x - a/0"], "divides by zero"),
        (["x - a*sqrt(-1)"], "not a real number"),
        (["x - a*9^9^9"], "power above the limit"),
        (["x - a*1e999999"], "beyond 1e±300"),
        (["x - " + "sin(" * 100 + "a" + ")" * 100], "nests deeper"),
        (["x - a + len('text')"], "out of place"),
        ([], "0 equations"),
        ([3], "text or a SymPy expression"),
        ({"x - a"}, "not a set"),
        ([x - a * sp.I], "not a real number"),
        ([x - sp.zeta(a)], "not a known function"),
        ([x - a * y], "'y' is neither"),
        ([x - a * sp.Symbol("pi")], "'pi' is neither"),
        ([sp.Piecewise((x - a, x > 0))], "must end with"),
    ],
)
def test_bad_equations(equations, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ael_symbolic.model(equations, ["x"], ["a"])


@pytest.mark.parametrize(
    ("data", "params", "message"),
    [
        (["x"], ["a", "b"], r"fewer equations \(q = 1\)"),
        (["x", "a"], ["a", "b"], "'a' occurs twice"),
        (["x"], [], "one or more names"),
        (["x"], [1], "names or SymPy symbols"),
        (None, ["a"], "data must be a list"),
    ],
)
def test_bad_names(data, params, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ael_symbolic.model(["x - a - b"], data, params)


@pytest.fixture(scope="module")
def model():
    return ael_symbolic.model(["Air.Flow - exp(lambda)*E"], ["Air.Flow", "E"], ["lambda"])


def test_a_frame_is_read_by_name_and_an_array_in_order(model):
    frame = pd.DataFrame({"E": [1, 2], "other": ["u", "v"], "Air.Flow": [5.0, 9.0]})
    assert isinstance(model, ael.Model)
    np.testing.assert_array_equal(model(frame, 0), [[4], [7]])
    np.testing.assert_array_equal(model([[5, 1], [9, 2]], [0]), [[4], [7]])


def test_a_model_pickles_even_if_its_source_was_pasted(model):
    namespace = {}
    exec(model.source, namespace)
    for original in (model, namespace["model"]):
        copy = pickle.loads(pickle.dumps(original))
        assert repr(copy) == repr(model)
        assert copy([[5, 1]], [0]) == 4


def test_the_source_needs_no_sympy(model, tmp_path):
    (tmp_path / "stored.py").write_text(model.source, encoding="utf-8")
    script = (
        "import sys, stored\n"
        "print(stored.model([[5, 1]], [0]), len(stored.model.source), 'sympy' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == f"[[4.]] {len(model.source)} False"
