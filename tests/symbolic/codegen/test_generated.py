import itertools
from fractions import Fraction

import numba
import numpy as np
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

from ael._generated import bartlett, invariants
from ael_symbolic._algebra import evaluate
from ael_symbolic._shipped import registry
from ael_symbolic._theory import derivation

PROSCHAN = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487])[:, None]


def sample(n, q, seed):
    rng = np.random.default_rng(seed)
    return rng.exponential(size=(n, q)) @ rng.normal(size=(q, q))


def eigenbasis(x):
    x = x - x.mean(axis=0)
    return x @ np.linalg.eigh(x.T @ x)[1]


def whitened(x):
    return np.linalg.qr(x - x.mean(axis=0))[0] * np.sqrt(len(x))


def arrays(y):
    squares = y * y
    products = [("ir->r", squares), ("ir,is,it->rst", y), ("ir,is->rs", squares)]
    products.append(("ir,is,it->rst", squares))
    return [np.einsum(s, *[x] * s.count("i")) / len(y) for s, x in products]


def moments(y, weights):
    def moment(rank):
        axes = "rstuvw"[:rank]
        return np.einsum(f"i,{','.join('i' + k for k in axes)}->{axes}", weights, *[y] * rank)

    return moment


def test_the_committed_files_are_current():
    files = registry.code_files()
    assert registry.stale(files) == []
    assert set(next(iter(files)).parent.glob("*.py")) == set(files)


def test_writing(tmp_path):
    path = tmp_path / "folder" / "a.py"
    files = {path: lambda: "α = 1\n"}
    assert registry.stale(files) == registry.write(files) == [path]
    assert registry.write(files) == []
    path.write_text("edited")
    assert registry.stale(files) == [path]
    with pytest.raises(ZeroDivisionError):
        registry.write(files | {tmp_path / "b.py": lambda: 1 / 0})
    assert path.read_text() == "edited"
    assert list(path.parent.iterdir()) == [path]


@given(st.integers(1, 4), st.integers(0, 1000))
def test_the_split_adds_up_in_any_order_of_the_columns(q, seed):
    x = sample(15, q, seed)
    b1, b2 = bartlett.moment_split(*arrays(eigenbasis(x))[:3])
    values = invariants.for_bartlett_factor(whitened(x), np.full(15, 1 / 15))
    assert b1 - b2 == pytest.approx(bartlett.bartlett_factor(q, **values))
    assert bartlett.moment_split(*arrays(eigenbasis(x)[:, ::-1])[:3]) == pytest.approx((b1, b2))
    assert (b2 == 0) == (q == 1)


def test_reduced_bias_on_real_data(cases):
    def estimate(name):
        x = np.genfromtxt(cases / "data" / f"{name}.csv", delimiter=",", skip_header=1, ndmin=2)
        x = x[:, ~np.isnan(x).any(axis=0)]
        return bartlett.reduced_bias_split(len(x), *arrays(eigenbasis(x)))

    assert estimate("precip") == pytest.approx((1.407644122800, 0), abs=1e-12)
    assert estimate("trees") == pytest.approx((2.52318317, 0.08960510), abs=1e-8)


@pytest.mark.parametrize("number", [float, Fraction, arb])
def test_the_same_code_runs_on_any_type_of_number(number):
    x = np.array([[number(int(value))] for value in PROSCHAN[:, 0]], dtype=object)
    b1, b2 = bartlett.reduced_bias_split(number(12), *arrays(x - x.sum() / 12))
    assert type(b1) is type(b2) is number
    assert float(b1) == pytest.approx(7.495148411588, abs=1e-12)


def test_balls_that_hold_zero_give_finite_results():
    zero, one = arb(0, 1e-30), arb(1)
    y, p = np.array([[-one], [zero], [one]]), np.array([one / 3] * 3)
    results = [
        *bartlett.moment_split(*arrays(y)[:3]),
        *bartlett.reduced_bias_split(arb(12), *arrays(y)),
        bartlett.corrected_factor(arb(12), 1, **invariants.for_corrected_factor(y, p)),
    ]
    assert all(result.is_finite() for result in results)


def test_the_same_code_compiles():
    arguments = 15.5, *arrays(eigenbasis(sample(15, 3, 0)))
    compiled = numba.njit(bartlett.reduced_bias_split)
    assert compiled(*arguments) == pytest.approx(bartlett.reduced_bias_split(*arguments))


@pytest.mark.parametrize(("n", "q"), [(9, 1), (30, 2), (10, 3), (100, 5)])
def test_contractions_agree_with_the_full_tensors(n, q):
    y, p = sample(n, q, 1), np.random.default_rng(2).dirichlet(np.ones(n))
    values = invariants.for_corrected_factor(y, p)
    theory, tensors = derivation(None), {"alpha": moments(y, p)}
    b, bias = (evaluate(f, tensors, q) for f in (theory.bartlett_factor, theory.factor_bias))
    assert bartlett.factor_bias(q, **values) == pytest.approx(bias)
    assert bartlett.corrected_factor(n, q, **values) == pytest.approx(b - bias / n)


@pytest.mark.parametrize("copies", [1, 2])
def test_contractions_are_exact_on_fractions(copies):
    y = np.array(list(itertools.product([-1, 1], repeat=2)) * copies, dtype=object)
    values = invariants.for_corrected_factor(y, np.array([Fraction(1, len(y))] * len(y)))
    assert values["alpha_rstu_rstu"] == 8
    assert bartlett.corrected_factor(10, 2, **values) == 1 - Fraction(1, 10) * Fraction(5, 3)
