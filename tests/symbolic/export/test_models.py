"""Exported models, against SymPy's derivatives and against R's gmm."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy as sp

import ael
import ael_symbolic
from ael_symbolic import export
from ael_symbolic._parsing.expression import parse_equation

EQUATIONS = [
    '(`if` <= 0.1)*lambda + digamma(gamma + lambda) - expit(end*`a $"b`)',
    "boxcox(gamma, end) - lgamma(lambda)*min(`if`, 1)/3",
    "gamma - 2*end",
]
DATA, PARAMS = ["gamma", "if", 'a $"b', "unused"], ["lambda", "end"]
ROWS = np.array([[0.5, 0.1, -2, 0], [3, 2, 0.25, 0]])


def test_a_model_and_its_derivatives(language):
    symbols = {name: sp.Symbol(f"s{k}", real=True) for k, name in enumerate(DATA + PARAMS)}
    g = sp.Array([parse_equation(text, symbols) for text in EQUATIONS])
    theta, point = [symbols[name] for name in PARAMS], [1.5, 2.0**-20]
    first = sp.derive_by_array(g, theta)
    arrays = [g, sp.permutedims(first, (1, 0))]
    arrays.append(sp.permutedims(sp.derive_by_array(first, theta), (2, 0, 1)))

    def at(array, row):
        # The comparison is with the float 0.1, which the first row's value equals.
        exact = [sp.Rational(1, 10) if v == 0.1 else sp.Rational(v) for v in (*row, *point)]
        steps = {
            s: s.xreplace(dict(zip(symbols.values(), exact, strict=True)))
            for s in g.atoms(sp.Heaviside)
        }
        values = dict(zip(symbols.values(), map(sp.Rational, (*row, *point)), strict=True))
        with mpmath.workdps(70):
            entries = [
                mpmath.mpf(e.xreplace(steps).xreplace(values).evalf(70, maxn=500))
                for e in sp.flatten(array)
            ]
        return np.array(entries).reshape(array.shape)

    source = export(ael_symbolic.model(EQUATIONS, DATA, PARAMS), language, name="g")
    arguments = [language.Rows(ROWS), language.Theta(point)]
    names = ["g", "g_jacobian", "g_hessian"]
    calls = [
        (name, arguments, (2, *array.shape)) for name, array in zip(names, arrays, strict=True)
    ]
    for found, array in zip(language.run(source, calls), arrays, strict=True):
        language.assert_close(found, [at(array, row) for row in ROWS])


@pytest.fixture(scope="module")
def fitted():
    """A gamma law with one surplus equation."""
    equations = [
        "log(x) - digamma(shape) + log(rate)",
        "x - shape/rate",
        "x^2 - shape*(shape + 1)/rate^2",
    ]
    model = ael_symbolic.model(equations, ["x"], ["shape", "rate"])
    data = pd.DataFrame({"other": 1.0, "x": np.random.default_rng(0).gamma(3, 0.5, 200)})
    return model, data, ael.fit(model, data, [3, 2], method="el")


def test_gmm_fits_what_is_exported_to_r(fitted, rscript, tmp_path):
    if rscript('cat(requireNamespace("gmm", quietly = TRUE))') != "TRUE":
        pytest.skip("the R package gmm is not installed")
    model, data, fit = fitted
    data.to_csv(tmp_path / "data.csv", index=False)
    script = """
    data <- read.csv("data.csv")
    tight <- list(reltol = 1e-15, maxit = 5000)
    el <- gmm::gel(g, data, c(3, 2), type = "EL", control = tight, tol_lam = 1e-13, tol_obj = 1e-14)
    gradient <- function(theta, x) colMeans(g_jacobian(theta, x))
    exact <- gmm::gmm(g, data, c(3, 2), gradv = gradient, vcov = "iid", control = tight)
    plain <- gmm::gmm(g, data, c(3, 2), vcov = "iid", control = tight)
    cat(sprintf("%.12g", c(coef(el), gmm::specTest(el)$test[1, 1], vcov(exact)/vcov(plain))))
    """
    found = np.array(rscript(export(model, "r", name="g") + script).split(), dtype=float)
    np.testing.assert_allclose(found[:2], fit.params, rtol=1e-5)
    assert found[2] == pytest.approx(fit.overidentification_test().statistic, rel=1e-6)
    np.testing.assert_allclose(found[3:], 1, rtol=1e-5)


def test_numpy_reads_a_frame_by_name(fitted):
    model, data, _ = fitted
    scope = {}
    exec(export(model, "numpy", name="g"), scope)
    for given in (data, data["x"].to_numpy(), {"x": data["x"].tolist()}):
        np.testing.assert_allclose(scope["g"](given, [3, 2]), model(data, [3, 2]), atol=1e-13)
    with pytest.raises(ValueError, match="columns"):
        scope["g"](data.to_numpy(), [3, 2])


def test_a_model_has_its_own_arguments(fitted):
    with pytest.raises(ValueError, match="function of data and theta"):
        export(fitted[0], "r", name="g", of="data")
    assert r"\frac{\partial {g}_{1}}{\partial \mathrm{rate}} &= \frac{1}{\mathrm{rate}}" in export(
        fitted[0], "latex", name="g"
    )
