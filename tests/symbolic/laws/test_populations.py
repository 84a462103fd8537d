"""The generated results for the paper's populations, against SciPy's moments and quadrature."""

import itertools

import numpy as np
import pytest
from scipy import stats

from ael._generated.populations import COVERAGE, FACTORS
from ael_symbolic import coverage_error
from ael_symbolic._laws.tables import table_laws

NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)
D = 1.5 + NODES / 2


def mixture(upper, lower):
    return lambda k: 0.2 * stats.norm.moment(k, 5, upper) + 0.8 * stats.norm.moment(k, -1.25, lower)


# The raw moments of each component given D, which makes the components independent.
MOMENTS = {
    "normal": [stats.norm().moment],
    "exponential": [stats.expon().moment],
    "mixture": [mixture(1, 1)],
    "chisq1": [stats.chi2(1).moment],
    "a": [stats.norm(0, D).moment, stats.gamma(1 / D).moment, stats.chi2(D).moment],
    "b": [stats.gamma(shape).moment for shape in (D, 1 / D, 4 - D)],
    "c": [mixture(D, 1 / D), mixture(1 / D, D), stats.norm(0, D).moment],
    "d": [stats.poisson(rate).moment for rate in (D, 1 / D, 4 - D)],
}


@pytest.mark.parametrize(("name", "q"), FACTORS)
def test_true_factors(name, q):
    given = [[moment(k) * np.ones_like(D) for k in range(5)] for moment in MOMENTS[name][:q]]
    raw = np.empty((q + 1,) * 4)  # the fourth moments of (1, X)
    for position in itertools.product(range(q + 1), repeat=4):
        powers = [given[r][position.count(r + 1)] for r in range(q)]
        raw[position] = np.prod(powers, axis=0) @ WEIGHTS / 2
    whitening = np.linalg.inv(np.linalg.cholesky(raw[0, 0]))
    alpha = np.einsum("abcd,ra,sb,tc,ud->rstu", raw, *[whitening] * 4, optimize=True)
    third, fourth = alpha[0, 1:, 1:, 1:], alpha[1:, 1:, 1:, 1:]
    b = (np.einsum("rrss", fourth) / 2 - (third**2).sum() / 3) / q
    assert FACTORS[name, q] == pytest.approx(b, rel=1e-11)


def test_every_population_is_there():
    assert {name for name, _ in FACTORS} == set(MOMENTS)
    assert FACTORS["a", 2] == pytest.approx(3.259354, abs=5e-7)


@pytest.mark.parametrize("label", ["EL", "BEL", "AEL", "BEL_t", "AEL_t"])
def test_coverage_curves(label):
    x, law = stats.chi2.ppf(0.9, 1), table_laws()["exponential", 1]
    method = label.removesuffix("_t").lower()
    expected = coverage_error(method, law, 0.9, estimated=label in ("BEL", "AEL"))
    found = [np.polyval(c[::-1], x) * stats.chi2.pdf(x, 1) for c in COVERAGE["exponential"][label]]
    assert found == pytest.approx(expected, rel=1e-12)
