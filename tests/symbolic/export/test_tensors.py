"""Exported indexed polynomials and plug-in estimators, against sums over full tensors."""

import tracemalloc
from functools import cache, reduce

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ael_symbolic
from ael_symbolic import export
from ael_symbolic._algebra import Factor, evaluate, product

THEORY = ael_symbolic.derive(None)
to_mpf = np.frompyfunc(mpmath.mpf, 1, 1)


def sample(n, q):
    rng = np.random.default_rng(q)
    return rng.exponential(size=(n, q)) @ rng.normal(size=(q, q)) + 100


def moments_of(y):
    @cache
    def moment(rank):
        return sum(reduce(np.multiply.outer, [row] * rank) for row in y) / len(y)

    return moment


def whitened(data):
    centred = to_mpf(data) - to_mpf(data).sum(axis=0) / len(data)
    root = mpmath.cholesky(mpmath.matrix((centred.T @ centred / len(data)).tolist()))
    return centred @ np.array((root**-1).T.tolist())


def alphas(*groups):
    return product([Factor("alpha", (tuple(group),)) for group in groups])


def test_plug_in_estimates(language):
    results = {
        "b": THEORY.bartlett_factor,
        "bias": THEORY.factor_bias,
        "tetrahedron": alphas("rst", "ruv", "suw", "tvw"),
        "mean": THEORY.cumulant(1, order=1, adjusted=False),
        "variance": THEORY.cumulant(2, order=1, adjusted=False),
        "fourth": alphas("rstu") + alphas("rsv", "tuv"),
        "density": THEORY.edgeworth(2),
    }
    calls, expected = [], []
    with mpmath.workdps(70):
        for q in (1, 3):
            data, z = sample(9, q), np.linspace(-0.75, 0.5, q)
            values = {
                "alpha": moments_of(whitened(data)),
                "n": mpmath.mpf(9),
                "a": 0.5,
                "z": to_mpf(z),
            }
            for key, value in results.items():
                arguments = [language.Rows(data), *[0.5, z] * (key == "density")]
                calls.append((f"f_{key}", arguments, (q,) * len(value.free)))
                expected.append(evaluate(value, {**values, "q": mpmath.mpf(q)}, q))
    found = language.run(export(results, language, name="f", of="data"), calls)
    for pair in zip(found, expected, strict=True):
        language.assert_close(*pair, rel=1e-11)


def test_tensors_as_arguments(language):
    results = {"root": THEORY.root(3), "bias": THEORY.factor_bias}
    calls, expected = [], []
    for q in (1, 2):
        rng = np.random.default_rng(q)
        alpha, errors = (moments_of(rng.integers(-3, 4, (4, q)) / 2) for _ in range(2))
        calls += [
            ("f_root", [errors(1), errors(2), errors(3), alpha(3), alpha(4)], (q,)),
            ("f_bias", [alpha(k) for k in range(3, 7)], ()),
        ]
        with mpmath.workdps(70):
            values = {
                "alpha": lambda k, f=alpha: to_mpf(f(k)),
                "A": lambda k, f=errors: to_mpf(f(k)),
            }
            expected += [evaluate(value, values, q) for value in results.values()]
    found = language.run(export(results, language, name="f"), calls)
    for pair in zip(found, expected, strict=True):
        language.assert_close(*pair)


def test_moments_of_columns_and_bad_data(language):
    alpha_3, alpha_1_1, alpha_2_2, both, n = sp.symbols(
        "alpha_3 alpha_1_1 alpha_2_2 alpha_rst_rst n"
    )
    results = {"one": alpha_3 / sp.sqrt(n), "two": alpha_1_1 - alpha_2_2 / n, "any": both / 3}
    source = export(results, language, name="f", of="data")
    one, two = sample(4, 1), sample(7, 2)
    good = [("f_one", one), ("f_two", two), ("f_any", two), ("f_any", two * 2.0**600)]
    bad = [("f_one", two), ("f_two", one), ("f_one", [0.1] * 7), ("f_one", [1, 2, np.nan])]
    bad += [("f_any", [[1, 2], [2, 4], [4, 8], [7, 14]]), ("f_any", sample(3, 3))]
    found = language.run(source, [(name, [language.Rows(data)], ()) for name, data in good + bad])
    with mpmath.workdps(70):
        u, v, w = (whitened(column[:, None])[:, 0] for column in (one[:, 0], *two.T))
        norm = (moments_of(whitened(two))(3) ** 2).sum() / 3
        expected = [sum(u**3) / 8, sum(v * w) / 7 - sum((v * w) ** 2) / 49, norm, norm]
    language.assert_close(found[: len(good)], expected, rel=1e-12)
    assert found[len(good) :] == [None] * len(bad)


@st.composite
def products(draw):
    """Moments of ranks 3 to 5, with their indices paired at random, or left free."""
    ranks = draw(st.lists(st.integers(3, 5), min_size=1, max_size=4))
    pairs = (sum(ranks) - draw(st.integers(0, 2))) // 2
    letters = [*"abcdefghij"[:pairs] * 2, *"rst"[: sum(ranks) - 2 * pairs]]
    order = iter(draw(st.permutations(letters)))
    return alphas(*([next(order) for _ in range(rank)] for rank in ranks))


@settings(max_examples=30)
@given(products())
def test_any_contraction(polynomial):
    data, scope = sample(6, 2), {}
    y = whitened(data).astype(float)
    exec(export(polynomial, "numpy", name="f", of="data"), scope)
    expected = np.array(evaluate(polynomial, {"alpha": moments_of(y)}, 2), dtype=float)
    np.testing.assert_allclose(scope["f"](data), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("result", ["bartlett_factor", "factor_bias"])
def test_no_array_outgrows_the_data_or_q_cubed(result):
    n, q, scope = 400, 24, {}
    exec(export(getattr(THEORY, result), "numpy", name="f", of="data"), scope)
    data = sample(n, q)
    tracemalloc.start()
    scope["f"](data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * min(q**4, n * q**2, n**2)


def test_a_formula_for_one_dimension_refuses_another(language):
    source = export(ael_symbolic.derive(2).bartlett_factor, language, name="b", of="data")
    square = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    calls = [("b", [language.Rows(data)], ()) for data in (square, sample(9, 3))]
    right, wrong = language.run(source, calls)
    language.assert_close(right, 1)
    assert wrong is None
