"""Simulate the mean of the EL statistic, which is to be df (1 + b/n) with the derived b.

    python benchmarks/general_factor.py [--replications R] [--sizes N ...]

The data are standard normal. A plain average needs about n² samples to see b. So the second
estimate takes away products of sample moments, whose means are known exactly. Their coefficients
are fitted on the other half of the samples, so it is unbiased whether or not b is right.
"""

import argparse
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander
from sympy.stats import Normal
from timing import print_table

import ael
import ael_symbolic

SEED = 0
NUISANCE = ael_symbolic.model(["x - mu", "(x - mu)^2 - s2"], ["x"], ["mu", "s2"])
SURPLUS = ael_symbolic.model(["x - theta", "x^2 - theta^2 - 1"], ["x"], ["theta"])
# Each test has one degree of freedom: its model, the truth, and the parameters tested.
TESTS = {
    "variance, mean profiled out": (NUISANCE, {"mu": 0, "s2": 1}, ["s2"]),
    "θ in (x − θ, x² − θ² − 1)": (SURPLUS, {"theta": 0}, ["theta"]),
}
# g is quadratic in x, so through n⁻² the statistic holds sample moments up to the sixth.
DEGREE = 6
PRODUCTS = [
    list(degrees)
    for count in (2, 3, 4)
    for degrees in combinations_with_replacement(range(1, DEGREE + 1), count)
    if sum((degree + 1) // 2 for degree in degrees) <= 2 * count - 2
]


def exact_mean(degrees: list[int], n: int) -> float:
    """E of a product of two to four sample means of Hermite polynomials."""
    nodes, masses = hermegauss(20)

    def moment(*chosen: int) -> float:
        return np.average(hermevander(nodes, DEGREE)[:, chosen].prod(axis=1), weights=masses)

    total = moment(*degrees)
    if len(degrees) == 4:
        a, b, c, d = degrees
        pairings = [(a, b, c, d), (a, c, b, d), (a, d, b, c)]
        total += (n - 1) * sum(moment(*pairs[:2]) * moment(*pairs[2:]) for pairs in pairings)
    return total / n ** (len(degrees) - 1)


def controlled(statistics: np.ndarray, means: np.ndarray, n: int) -> np.ndarray:
    controls = np.column_stack([means[:, p].prod(axis=1) - exact_mean(p, n) for p in PRODUCTS])
    controls /= controls.std(axis=0)
    result, even = statistics.copy(), np.arange(len(statistics)) % 2 == 0
    for half in (even, ~even):
        design = np.column_stack([np.ones(half.sum()), controls[half]])
        result[~half] -= controls[~half] @ np.linalg.lstsq(design, statistics[half])[0][1:]
    return result


def summary(values: np.ndarray, digits: int) -> str:
    return f"{values.mean():.{digits}f} ± {values.std() / np.sqrt(len(values)):.{digits}f}"


def row(name: str, n: int, replications: int) -> list[object]:
    model, truth, tested = TESTS[name]
    b = ael_symbolic.bartlett_factor(Normal("X", 0, 1), model=model, at=truth, tested=tested)
    rng, null = np.random.default_rng([SEED, n]), {key: truth[key] for key in tested}
    statistics, means = np.empty(replications), np.empty((replications, DEGREE + 1))
    for k in range(replications):
        x = rng.standard_normal(n)
        statistics[k] = ael.fit(model, x, truth, method="el").test(null).statistic
        means[k] = hermevander(x, DEGREE).mean(axis=0)
    better = controlled(statistics, means, n)
    cells = [summary(statistics, 3), summary(better, 5), f"{float(1 + b / n):.5f}"]
    return [name, n, *cells, summary(n * (better - 1), 2), b]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--replications", type=int, default=4000)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 400, 1600, 6400])
    options = parser.parse_args()
    print_table(
        ["test", "n", "plain mean", "mean with controls", "1 + b/n", "n (mean − 1)", "b"],
        (row(name, n, options.replications) for name in TESTS for n in options.sizes),
    )
