"""How often the path from the estimate misses the least statistic, and whether the search does.

    python benchmarks/minima.py [--models N] [--seed S]

It draws linear models of 15 to 1,000 rows, with light and heavy tails, and tests a coefficient at
up to 40 standard errors from its estimate. The least value known comes from 150 further starts.
"""

import argparse
import math
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd
from timing import print_table

import ael
from ael._methods.adjustment import UNADJUSTED
from ael._profile import descent, path

_STRAINS = 0, 0.03, 0.1, 0.2, 0.4, 1, 3.5, math.inf
_STARTS, _LOWER = 150, 0.01


def draw(rng: np.random.Generator) -> ael.Fit:
    n = rng.choice([15, 30, 50, 100, 200, 500, 1000])
    p = rng.choice([p for p in (1, 2, 4, 7, 10, 15) if 3 * p <= n])
    laws = rng.normal, rng.lognormal, lambda size: rng.standard_t(3, size), rng.exponential
    x = (*laws, lambda size: 1.0 * (rng.random(size) < 0.2))[rng.integers(5)](size=(n, p))
    y = laws[rng.integers(4)](size=n) * np.sqrt(0.3 + rng.integers(2) * x[:, 0] ** 2)
    data = {f"x{j}": x[:, j] for j in range(p)}
    return ael.lm("y ~ " + " + ".join(data), {**data, "y": y}, "el")


def trials(fit: ael.Fit, rng: np.random.Generator) -> Iterator[dict[str, float]]:
    inference, place = fit._inference, rng.integers(len(fit.names))
    lhs, error = np.eye(len(fit.names))[[place]], math.sqrt(inference.covariance[place, place])
    profile, fitted = inference._profile(lhs, UNADJUSTED), inference.fitted
    within = profile.within._replace(whitener=fitted.whitener, floats_only=True)
    for distance in rng.uniform([2, 3, 5, 12], [3, 5, 12, 40]):
        value = fit.params[[place]] + distance * error * rng.choice([-1, 1])
        rhs, radius = fitted.frame.inward(lhs, value)[1], path.radius_at(distance)
        if (point := profile.on_path(rhs)) is None:
            continue
        free = profile.plane.free
        ways = rng.normal(size=(_STARTS, free.shape[1])) * rng.uniform(0, 4, (_STARTS, 1))
        others = descent.descend_roughly(within, point.theta + radius * ways @ free.T, radius)
        test = inference.test(lhs, value).statistic
        least = min([point.value, test, *(other.value for other in others)])
        yield {
            "strain": point.value / fit.n,
            "path": point.value - least > _LOWER,
            "test": test - least > _LOWER,
            "ratio": least / point.value,
            "misled": least < 70 < profile.trusted(point.value),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments, found = parser.parse_args(), []
    warnings.simplefilter("ignore")
    generator = np.random.default_rng(arguments.seed)
    for _ in range(arguments.models):
        with suppress(ValueError, AttributeError, ael.ConvergenceError):  # a degenerate design
            found += trials(draw(generator), generator)
    table = pd.DataFrame(found)
    print_table(
        ["statistic / n", "tests", "`test` too high", "path too high", "least / path, at worst"],
        (
            [strain, len(rows), rows.test.sum(), rows.path.sum(), f"{rows.ratio.min():.2f}"]
            for strain, rows in table.groupby(pd.cut(table.strain, _STRAINS), observed=True)
        ),
    )
    print(f"\nTables that would wrongly print p < 1e-16: {table.misled.sum()}")
