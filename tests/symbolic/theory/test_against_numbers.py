"""The derived series against the statistic itself, solved numerically for a finite law.

Expectations at n = 10^12 come from Gauss quadrature for the multinomial law. It is exact for
polynomials of low degree in the counts, and so for the expansion of a smooth function to n⁻².
"""

import itertools
import math
from fractions import Fraction
from functools import cache, reduce

import mpmath
import numpy as np
import pytest
import sympy

from ael_symbolic._algebra import evaluate, invariants, product, scalar, substitute, tensor, total
from ael_symbolic._theory import derivation, derive

mp = mpmath.mp.clone()
mp.dps = 70
N = mp.mpf(10) ** 12
POINTS = {
    1: [[-1], [0.5], [3]],
    2: [[0, 0], [1, 3], [4, 1], [2, -2]],
    3: [[0, 0, 1], [1, 3, 0], [4, 1, 2], [2, -2, -1], [1, 1, 5]],
}


def array(matrix):
    return np.array(matrix.tolist(), dtype=object)


def inverse(matrix):
    return array(mp.inverse(mp.matrix(matrix.tolist())))


@cache
def law(q):
    p = np.array([mp.mpf(k + 2) for k in range(q + 2)])
    p /= p.sum()
    return whiten(array(mp.matrix(POINTS[q])), p), p


def whiten(x, p):
    x = x - p @ x
    return x @ inverse(array(mp.cholesky(mp.matrix(((x.T * p) @ x).tolist())))).T


def moments(y, weights):
    @cache
    def moment(rank):
        return sum(
            reduce(np.multiply.outer, [row] * rank) * w for row, w in zip(y, weights, strict=True)
        )

    return moment


def binomial_rule(trials, p, size):
    jacobi = mp.zeros(size)
    for k in range(size):
        jacobi[k, k] = p * (trials - k) + k * (1 - p)
        if k:
            jacobi[k, k - 1] = jacobi[k - 1, k] = mp.sqrt(k * p * (1 - p) * (trials - k + 1))
    nodes, vectors = mp.eigsy(jacobi)
    return [(nodes[k], vectors[0, k] ** 2) for k in range(size)]


@cache
def multinomial_rule(q, size=5):
    _, p = law(q)
    rule = [([], mp.one)]
    for k in range(len(p) - 1):
        rule = [
            ([*counts, count], weight * more)
            for counts, weight in rule
            for count, more in binomial_rule(N - sum(counts), p[k] / p[k:].sum(), size)
        ]
    return [(np.array([*counts, N - sum(counts)]), weight) for counts, weight in rule]


def solve(y, counts, levels=(), index=0):
    """The multiplier and the Cressie–Read statistic, from their definitions."""
    mean = counts @ y / counts.sum()
    y = np.array([*y, *(mean * -level for level in levels)])
    counts = np.array([*counts, *(1 for _ in levels)])
    multiplier = mean
    for _ in range(4):  # Newton's method, from a start that is right to 1e-10
        base = y @ multiplier * (index + 1) + 1
        weights = base ** (-mp.one / (index + 1)) if index else 1 / base
        slope = (y.T * (counts * weights / base)) @ y
        multiplier = multiplier + inverse(slope) @ ((counts * weights) @ y)
    ratio = (y @ multiplier * (index + 1) + 1) ** (-mp.one / (index + 1))
    ratio = ratio * (counts.sum() / (counts @ ratio))
    if index:
        return multiplier, 2 * counts @ (ratio**-index - 1) / (index * (index + 1))
    return multiplier, -2 * counts @ [mp.log(r) for r in ratio]


def factor(y, p):
    x = y - p @ y
    gram = x @ inverse((x.T * p) @ x) @ x.T
    return (p @ np.diag(gram) ** 2 / 2 - p @ gram**3 @ p / 3) / y.shape[1]


def distance(y, p):
    mean = p @ y
    return mean @ inverse(((y - mean).T * p) @ (y - mean)) @ mean


def values_of(q, *polynomials):
    tensors = {"alpha": moments(*law(q))}
    named = {name: evaluate(p, tensors, q) for name, p in invariants(*polynomials).items()}
    return {"q": q, **named}


def assert_coverage(statistic, q, method, index=0, **options):
    """E W^k = E X^k − k E X^(k−1) (c_1(X)/n + c_2(X)/n²), for X of the χ²_q law."""
    sample = [(statistic(counts), weight) for counts, weight in multinomial_rule(q)]
    theory = derive(None, divergence=index)
    mixtures = [derivation(None, index).mixture(method, j, **options) for j in (1, 2)]
    values = values_of(q, *(h for mixture in mixtures for h in mixture.values()))
    values = {sympy.Symbol(k): sympy.Float(v, 60) for k, v in (values | {"u": 2, "v": -3}).items()}
    first, second = (
        sympy.Poly(theory.coverage(method, j, **options).xreplace(values), sympy.Symbol("x"))
        for j in (1, 2)
    )

    def chi2(k):
        return math.prod(q + 2 * j for j in range(k))

    def shift(c, k):
        return -k * sum(mp.mpf(value) * chi2(j + k - 1) for (j,), value in c.terms())

    for k in (1, 2):
        moment = sum(weight * w**k for w, weight in sample)
        found = (moment - chi2(k) - shift(first, k) / N) * N**2
        assert float(found) == pytest.approx(float(shift(second, k)), rel=1e-8)


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize(
    ("method", "estimated", "fading"),
    [
        ("el", False, False),
        ("bel", False, False),
        ("ael", False, False),
        ("bel", True, False),
        ("ael", True, True),
    ],
)
def test_coverage_through_second_order(q, method, estimated, fading):
    y, p = law(q)

    def statistic(counts):
        b = factor(y, counts / N if estimated else p)
        if method == "ael":
            return solve(y, counts, [b / 2 + fading * (2 / N - 3 * distance(y, counts / N))])[1]
        return solve(y, counts)[1] / (1 + (method == "bel") * b / N)

    assert_coverage(statistic, q, method, estimated=estimated, fading=fading)


@pytest.mark.parametrize("index", [-2, 1])
def test_cressie_read_coverage(index):
    assert_coverage(lambda counts: solve(law(2)[0], counts, index=index)[1], 2, "el", index)


@pytest.mark.parametrize("q", [1, 2, 3])
def test_bias_of_the_moment_estimator(q):
    y, p = law(q)
    mean = sum(weight * factor(y, counts / N) for counts, weight in multinomial_rule(q, 2))
    bias = evaluate(derivation(None).factor_bias, {"alpha": moments(y, p)}, q)
    assert float((mean - factor(y, p)) * N) == pytest.approx(float(bias), rel=1e-9)


@pytest.mark.parametrize(
    ("q", "order", "levels", "index"),
    [(1, 8, [], 0), (1, 8, [2], 0), (2, 5, [], 0), (2, 5, [2, -3], 0), (2, 5, [2], 1)],
)
def test_each_term_of_the_series_gains_an_order(q, order, levels, index):
    y, p = law(q)
    size = mp.mpf(10) ** -6
    excess = np.array([*range(2, q + 3), -sum(range(2, q + 3))]) * size / 10
    n = size**-2
    values = {"alpha": moments(y, p), "A": moments(y, excess), "n": n, "a": 2, "a_1": 2, "a_2": 3}
    for name, rank in itertools.product(["alpha", "A"], range(1, order + 2) if q == 1 else []):
        values[f"{name}_{rank}"] = values[name](rank).item()
    theory = derivation(1 if q == 1 else None, index)
    multiplier, statistic = solve(y, (p + excess) * n, levels, index)
    partial = root = np.zeros(q, dtype=object)
    for k in range(1, order + 1):
        partial = partial + evaluate(theory.multiplier(k, adjusted=len(levels)), values, q)
        root = root + evaluate(theory.root(k, adjusted=len(levels)), values, q)
        assert max(abs(partial - multiplier)) < 10**k * size ** (k + 1) * 10
        assert abs(root @ root - statistic / n) < 10**k * size ** (k + 2) * 10


def test_cumulants_of_the_three_term_root():
    y, p = law(2)
    z = np.array([mp.one, mp.mpf(-2)])
    sample = [
        (root_terms(2, 3)(c / N - p) @ z * mp.sqrt(N), weight) for c, weight in multinomial_rule(2)
    ]
    mean = sum(weight * x for x, weight in sample)
    m2, m3, m4 = (sum(weight * (x - mean) ** k for x, weight in sample) for k in (2, 3, 4))
    values = {"alpha": moments(y, p), "a": 2, "z": z}
    for k, found in enumerate([mean, m2, m3, m4 - 3 * m2**2], start=1):
        along = math.prod(tensor("z", index) for index in "rstu"[:k])
        terms = [derivation(None).cumulant_term(k, j, terms=3) * along for j in range(5)]
        terms = [evaluate(term, values, 2) * N ** (-mp.mpf(j) / 2) for j, term in enumerate(terms)]
        assert abs(found - sum(terms)) < 1e-8 * abs(terms[4 - k % 2])


@pytest.mark.parametrize(
    ("q", "terms", "highest"), [(1, None, 6), (1, 3, 7), (2, None, 4), (2, 3, 5)]
)
def test_the_edgeworth_density_has_the_moments_of_the_root(q, terms, highest):
    """This fixes c_1 to c_4 too. For q = 1 the full root is the statistic's signed square root."""
    y, p = law(q)
    along = np.array([mp.one, mp.mpf(-2)])[:q]

    def root(counts):
        mean = counts @ y / N
        if terms or q > 1:
            return root_terms(q, terms or 5)(counts / N - p) @ along * mp.sqrt(N)
        return mp.sign(mean[0]) * mp.sqrt(solve(y, counts, [2])[1])

    sample = [(root(counts), weight) for counts, weight in multinomial_rule(q, highest // 2 + 3)]
    ring, *z = sympy.ring([f"z{r}" for r in range(q)], sympy.QQ)
    moment = moments(y, p)
    values = {"alpha": lambda k: exact(moment(k), ring), "a": ring(2), "q": ring(q), "z": z}
    edgeworth = [derivation(None).edgeworth(j, terms=terms) for j in range(1, 5)]
    density = [ring.one, *(evaluate(pi, values, q) for pi in edgeworth)]
    projection = exact(along, ring) @ z
    for k in range(1, highest + 1):
        expected = [
            normal_mean(pi * projection**k) * N ** (-mp.mpf(j) / 2) for j, pi in enumerate(density)
        ]
        found = sum(weight * x**k for x, weight in sample)
        assert abs(found - sum(expected)) < 1e-8 * abs(expected[4 - k % 2])


def exact(numbers, ring):
    return np.frompyfunc(lambda x: ring(sympy.QQ(*mpmath.libmp.to_rational(x._mpf_))), 1, 1)(
        numbers
    )


def rounded_terms(polynomial):
    return [
        (powers, mp.mpf(int(c.numerator)) / int(c.denominator)) for powers, c in polynomial.terms()
    ]


@cache
def root_terms(q, count):
    """R_1 + R_2 + ... at the level 2, as a function of each point's excess share of the sample."""
    y, p = law(q)
    ring, *excess = sympy.ring([f"e{k}" for k in range(len(p) - 1)], sympy.QQ)
    moment = moments(y, p)
    values = {
        "alpha": cache(lambda k: exact(moment(k), ring)),
        "A": moments(exact(y, ring), [*excess, -sum(excess)]),
    }
    root = total(derivation(None).root(k, adjusted=1) for k in range(1, count + 1))
    root = evaluate(substitute(root, {"a": 2, "n": int(N)}), values, q)
    components = [rounded_terms(component) for component in root]
    return lambda at: np.array(
        [sum(c * math.prod(map(pow, at, powers)) for powers, c in terms) for terms in components]
    )


def normal_mean(polynomial):
    return sum(
        value * math.prod(math.prod(range(1, k, 2)) for k in powers)
        for powers, value in rounded_terms(polynomial)
        if not any(k % 2 for k in powers)
    )


@pytest.mark.parametrize("indices", [["r", "r"], ["rs", "r", "s"], ["rst", "rs", "t", "u", "u"]])
def test_expectation_is_exact_when_carried_to_every_order(indices):
    points = [(1, 1), (1, -1), (-1, 1), (-1, -1), (0, 0), (2, 0), (-2, 0), (0, 2), (0, -2)]
    weights = [Fraction(k, 48) for k in (9, 9, 3, 3, 12, 0, 6, 3, 3)]
    y, p, n = np.array(points, dtype=object), np.array(weights), 3
    assert not any(p @ y)
    assert np.all((y.T * p) @ y == np.eye(2))
    polynomial = math.prod((tensor("A", group) for group in indices), start=product([]))
    expected = 0
    for rows in itertools.combinations_with_replacement(range(len(y)), n):
        counts = np.bincount(rows, minlength=len(y)).tolist()
        chance = math.prod(p[list(rows)]) * 6 / math.prod(map(math.factorial, counts))
        excess = np.array([Fraction(count, n) for count in counts]) - p
        if chance:
            expected += chance * evaluate(polynomial, {"A": moments(y, excess)}, 2)
    exact = derivation(None).expectation(polynomial * scalar("n"), len(indices))
    assert evaluate(exact, {"alpha": moments(y, p), "n": n}, 2) == n * expected != 0
