"""Expansions against sums over all samples of small laws, which share nothing with the algebra."""

from fractions import Fraction as F
from itertools import product
from math import comb, prod

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln

from ael_symbolic import statistic

ONE = {-1: F(2, 5), 0: F(3, 10), 2: F(3, 10)}  # mean 1/5
CENTRED = {-1: F(1, 2), 0: F(1, 4), 2: F(1, 4)}
TWO = {(1, 0): F(1, 3), (2, 3): F(1, 3), (4, 1): F(1, 3)}
FOUR = {(-1, -1): F(1, 4), (-1, 2): F(1, 4), (0, -2): F(1, 4), (2, 1): F(1, 4)}
SIZES = [300, 450, 675, 1000]
V = "V = mean(X^2) - mean(X)^2"


def samples(law, n):
    """The frequencies in each sample of size n that is not too rare to matter, and its chance."""
    p = np.array([float(mass) for mass in law.values()])
    spread = 8 * np.sqrt(n * p * (1 - p))
    ranges = [
        np.arange(max(0, int(c - s)), int(c + s) + 1) for c, s in zip(n * p, spread, strict=True)
    ]
    counts = np.stack(np.meshgrid(*ranges[:-1]), -1).reshape(-1, len(p) - 1)
    counts = np.column_stack([counts, n - counts.sum(1)])
    counts = counts[counts.min(1) > 0]
    logs = counts @ np.log(p) - gammaln(counts + 1).sum(1)
    kept = logs > logs.max() - 30
    chances = np.exp(logs[kept] - logs.max())
    return counts[kept] / n, chances / chances.sum()


def from_moments(moments):
    cumulants = []
    for k, moment in enumerate(moments):
        cumulants.append(
            moment - sum(comb(k, j) * cumulants[j] * moments[k - j - 1] for j in range(k))
        )
    return cumulants


def summed(law, function, n):
    frequencies, chances = samples(law, n)
    columns = np.array(list(law), dtype=float).reshape(len(law), -1).T
    values = function(lambda f: (frequencies * f).sum(1, keepdims=True), n, *columns).ravel()
    mean = chances @ values
    return [mean, *from_moments([chances @ (values - mean) ** k for k in range(1, 5)])[1:]]


def root(equations, *start):
    """Newton's method on every sample at once, with derivatives by the complex step."""
    point = np.array(start, dtype=float)[:, None, None] + 0 * equations(*start)[0]
    for _ in range(60):
        steps = 1e-30j * np.eye(len(start))[:, :, None, None]
        values = np.array([equations(*(point + step)) for step in steps])[..., 0]
        jacobian = values.imag.transpose(2, 1, 0) * 1e30
        step = np.linalg.solve(jacobian, values[0].real.T[..., None]).transpose(1, 0, 2)
        point -= step / (1 + 4 * abs(step).max(0))
        if abs(step).max() < 1e-9:
            return point
    raise AssertionError("Newton did not converge")


def variance(mean, x):
    return mean(x**2) - mean(x) ** 2


def empirical(mean, n, x):
    (l,) = root(lambda l: [mean(x / (1 + l * x))], 0)  # noqa: E741
    return 2 * n * mean(np.log1p(l * x))


def logistic_scores(mean, n, x):
    def equations(m, s):
        return [
            mean(np.tanh((x - m) / s) - np.tanh(x / 2) @ [0.5, 0.25, 0.25]),
            mean((x - m) ** 2) * 8 / 3 - s**2,
        ]

    m, s = root(equations, 0, 2)
    return np.sqrt(n) * m / s


def profiled_variance(mean, n, x):
    def equations(a, b, m):
        g, h = x - m, (x - m) ** 2 - 1.5
        d = 1 + a * g + b * h
        return [mean(g / d), mean(h / d), mean((a + 2 * b * g) / d)]

    a, b, m = root(equations, 0, 0, 0)
    return 2 * n * mean(np.log1p(a * (x - m) + b * ((x - m) ** 2 - 1.5)))


def two_means(mean, n, x, y):
    a, b = root(lambda a, b: [mean(u / (1 + a * x + b * y)) for u in (x, y)], 0, 0)
    return 2 * n * mean(np.log1p(a * x + b * y))


def tilted(mean, n, x):
    (v,) = root(lambda v: [mean(x * np.exp(-v * x))], 0)
    return 2 * n * (1 - mean(np.exp(-v * x)))


# The text and its options; the same statistic in NumPy; the order for each cumulant; values of
# the symbols.
CASES = {
    "studentised mean": (
        "sqrt(n - 1) * (mean(X) - 1/5) / sqrt(V)",
        {"where": V, "law": ONE},
        lambda mean, n, x: np.sqrt(n - 1) * (mean(x) - 0.2) / np.sqrt(variance(mean, x)),
        [1.5, 2, 1.5, 2],
    ),
    "skewness, with a mean inside a mean": (
        "mean((X - mean(X))^3) / V^(3/2)",
        {"where": V, "law": ONE},
        lambda mean, n, x: mean((x - mean(x)) ** 3) / variance(mean, x) ** 1.5,
        [2, 2, 3, 3],
    ),
    "correlation, transformed": (
        "atanh(mean((X - mean(X)) * Y) / sqrt(V * (mean(Y^2) - mean(Y)^2)))",
        {"where": V, "law": TWO, "data": ["X", "Y"]},
        lambda mean, n, x, y: np.arctanh(
            mean((x - mean(x)) * y) / np.sqrt(variance(mean, x) * variance(mean, y))
        ),
        [2, 2, 2, 3],
    ),
    "a third root of n, and functions of the data": (
        "(n + 1)^(1/3) * log(mean(exp(Y/2)) / mean(sqrt(X)))^mean(1/X)",
        {"law": TWO, "data": ["X", "Y"]},
        lambda mean, n, x, y: (
            (n + 1) ** (1 / 3) * np.log(mean(np.exp(y / 2)) / mean(np.sqrt(x))) ** mean(1 / x)
        ),
        [F(2, 3), F(1, 3)],
    ),
    "a local alternative, and a degenerate limit": (
        "n^2 * mean(sin(X/4 + 1/sqrt(n)) - E(sin(X/4)))^4",
        {"law": CENTRED},
        lambda mean, n, x: (
            n**2 * (mean(np.sin(x / 4 + n**-0.5)) - np.sin(x / 4) @ [0.5, 0.25, 0.25]) ** 4
        ),
        [1, 0.5],
    ),
    "Huber's estimate": (
        "t",
        {"where": "mean(max(-3/2, min(3/2, X - t))) = 0", "at": {"t": "-1/6"}, "law": CENTRED},
        lambda mean, n, x: root(lambda t: [mean(np.where(x > 1, 1.5, x - t))], 0)[0],
        [2, 2, 2],
    ),
    "location and scale": (
        "sqrt(n) * m / s",
        {
            "where": ["mean(tanh((X - m)/s)) = E(tanh(X/2))", "s^2 = 8/3 * mean((X - m)^2)"],
            "at": {"m": 0, "s": 2},
            "law": CENTRED,
        },
        logistic_scores,
        [0.5, 1, 0.5, 1],
    ),
    "empirical likelihood": (
        "2*n*mean(log(1 + l*X))",
        {"where": "mean(X/(1 + l*X)) = 0", "law": CENTRED},
        empirical,
        [2, 2, 1],
    ),
    "its signed root": (
        "sign(l) * sqrt(2*sum(log(1 + l*X)))",
        {"where": "sum(X/(1 + l*X)) = 0", "law": CENTRED},
        lambda mean, n, x: np.sign(mean(x)) * np.sqrt(abs(empirical(mean, n, x))),
        [1.5, 2, 1.5],
    ),
    "a variance with the mean profiled out": (
        "2*n*L",
        {
            "where": ["L = mean(log(1 + a*(X - m) + b*((X - m)^2 - 3/2)))"]
            + [f"diff(L, {name}) = 0" for name in "abm"],
            "law": CENTRED,
        },
        profiled_variance,
        [1, 1],
    ),
    "two means": (
        "2*n*mean(log(D))",
        {
            "where": ["D = 1 + a*X + b*Y", "mean(X/D) = 0", "mean(Y/D) = 0"],
            "data": ["X", "Y"],
            "law": {(-1, -1): F(1, 2), (0, 3): F(1, 4), (2, -1): F(1, 4)},
        },
        two_means,
        [1, 1],
    ),
}


def assert_agrees(expansion, order, exact, sizes):
    """What is left, in units of the last term, extrapolates to zero."""
    n, sizes = sympy.Symbol("n"), np.array(sizes, dtype=float)
    terms = [term.as_independent(n, as_Add=False) for term in sympy.Add.make_args(expansion)]
    terms = [(float(c), float(order + power.as_coeff_exponent(n)[1])) for c, power in terms]
    left = exact * sizes ** float(order) - sum(c * sizes**power for c, power in terms)
    steps = sizes ** (-0.5 if any(power % 1 for _, power in terms) else -1)
    last = sum(c for c, power in terms if power == 0)
    assert abs(np.polyfit(steps, left, len(sizes) - 1)[-1]) <= 2e-3 * abs(last) + 1e-6


@pytest.mark.parametrize("name", CASES)
def test_cumulants(name):
    text, options, function, orders = CASES[name]
    t, sizes = statistic(text, **options), SIZES
    sums = np.array([summed(options["law"], function, n) for n in sizes])
    for k, order in enumerate(orders):
        assert_agrees(t.cumulant(k + 1, order), sympy.nsimplify(order), sums[:, k], sizes)


def test_general_moments_and_an_unspecified_function_hold_for_a_particular_choice():
    law = {-1: F(1, 3), 0: F(1, 2), 2: F(1, 6)}  # It is standardised.
    t = statistic("2*n*(mean(rho(l*X)) - rho(0))", where="mean(X * rho'(l*X)) = 0")
    values = {f"alpha_{k}": sum(p * x**k for x, p in law.items()) for k in range(3, 7)}
    values |= {f"rho_{k}": -((-1) ** k) for k in range(1, 7)}
    sizes = SIZES
    sums = np.array([summed(law, tilted, n) for n in sizes])
    for k in (1, 2):
        assert_agrees(t.cumulant(k).subs(values), 2, sums[:, k - 1], sizes)


def test_a_law_with_symbols_holds_for_particular_values():
    p, c = sympy.symbols("p c", positive=True)
    t = statistic(
        "sqrt(n) * (t - c) / sqrt(V)",
        where=[V, "mean((X - t)^3) = 0"],
        at={"t": "c"},
        law={c - 1: 8 * p, c: 1 - 9 * p, c + 2: p},
    )

    def function(mean, n, x):
        (t,) = root(lambda t: [mean((x - t) ** 3)], 3)
        return np.sqrt(n) * (t - 3) / np.sqrt(variance(mean, x))

    law, sizes = {2: F(2, 3), 3: F(1, 4), 5: F(1, 12)}, [1000, 1500, 2200, 3300]
    sums = np.array([summed(law, function, n) for n in sizes])
    for k, order in enumerate([F(1, 2), 1, F(1, 2), 1]):
        expansion = t.cumulant(k + 1, order).subs({p: F(1, 12), c: 3})
        assert_agrees(expansion, order, sums[:, k], sizes)


POWERS = st.tuples(st.integers(0, 2), st.integers(0, 1))
TERMS = st.tuples(st.integers(-3, 3), st.integers(-1, 1), st.lists(POWERS, min_size=1, max_size=2))


@settings(max_examples=20)
@given(st.lists(TERMS, min_size=1, max_size=3), st.integers(2, 3))
def test_a_polynomial_in_means_has_its_exact_cumulants(terms, n):
    text = " + ".join(
        f"({c}) * n^({k}) * " + " * ".join(f"mean(X^{i} * Y^{j})" for i, j in means)
        for c, k, means in terms
    )

    def value(sample):
        def mean(i, j):
            return F(sum(x**i * y**j for x, y in sample), n)

        return sum(c * F(n) ** k * prod(mean(*m) for m in means) for c, k, means in terms)

    values = list(map(value, product(FOUR, repeat=n)))
    exact = from_moments([sum(v**k for v in values) / len(values) for k in (1, 2)])
    t = statistic(text, data=["X", "Y"], law=FOUR)
    assert [t.cumulant(k, 3 * k - 1).subs("n", n) for k in (1, 2)] == exact
