"""Judge the default method on laws that played no part in choosing it.

    python benchmarks/default_method.py [paper] [further] [widths] [asset-pricing]

Errors are coverage less the confidence level, in points, at 90, 95 and 99%.
"""

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from timing import print_table

import ael
from ael.study._paper.cells import run_tables

LEVELS = (0.9, 0.95, 0.99)
METHODS = ["el", "ael*", "auto"]
FURTHER_LAWS = {
    "Laplace": stats.laplace(),
    "t, 3 df": stats.t(3),
    "arcsine": stats.arcsine(),
    "Gumbel": stats.gumbel_r(),
    "lognormal, σ = 1": stats.lognorm(1),
    "Pareto, index 3": stats.pareto(3),
    "Poisson, mean 2": stats.poisson(2),
    "geometric, p = 0.3": stats.geom(0.3),
    "Bernoulli, p = 0.1": stats.bernoulli(0.1),
}
FURTHER_SIZES = {1: (10, 20, 50, 200), 2: (20, 50, 200), 5: (30, 100, 200), 10: (50, 100, 200)}
FURTHER_REPLICATIONS = 5000
WIDTH_LAWS = {
    "normal": (0.0, lambda rng, size: rng.normal(size=size)),
    "exponential": (1.0, lambda rng, size: rng.exponential(size=size)),
    "mixture": (0.0, lambda rng, size: rng.normal(np.where(rng.random(size) < 0.2, 5, -1.25))),
    "χ²₁": (1.0, lambda rng, size: rng.chisquare(1, size)),
}
WIDTH_REPLICATIONS, RESAMPLES = 4000, 1999


def error_rows(cells: pd.DataFrame, by: str) -> Iterator[list[str]]:
    """Each method's mean absolute error and, in brackets, its worst undercoverage."""
    for name, group in cells.groupby(by, sort=False):
        errors = [group.error[group.method == method] for method in METHODS]
        yield [f"{name}", f"{len(errors[0])}"] + [
            f"{error.abs().mean():.2f} ({error.min():.1f})" for error in errors
        ]


def paper_cells(*tables: int) -> pd.DataFrame:
    cells = pd.DataFrame(run_tables(tables, methods=METHODS))
    return cells.assign(error=cells.ours - cells.level)


def paper() -> None:
    cells = paper_cells(4, 5, 6)
    cells["models"] = np.where(cells.table < 6, "means, Tables 4 and 5", "regressions, Table 6")
    print_table(["models", "cells", *METHODS], error_rows(cells, "models"))
    print(f"\nauto's largest overcoverage: {cells.error[cells.method == 'auto'].max():.1f}")


def asset_pricing() -> None:
    cells = paper_cells(7).assign(models="asset pricing, Table 7")
    print_table(["models", "cells", *METHODS], error_rows(cells, "models"))
    print(f"\nfailed solves, percent: {cells.groupby('method').failed.max().to_dict()}")


def independent_columns(law: Any, q: int, rng: np.random.Generator, n: int) -> Any:
    return law.rvs((n, q), random_state=rng) - law.mean()


def further() -> None:
    rows = []
    for seed, (name, law) in enumerate(FURTHER_LAWS.items()):
        for q, sizes in FURTHER_SIZES.items():
            for n in sizes:
                result = ael.study.coverage(
                    partial(independent_columns, law, q),
                    n,
                    METHODS,
                    replications=FURTHER_REPLICATIONS,
                    rng=1000 * seed + n + q,
                    confidence_level=LEVELS,
                    widths=False,
                )
                for method, coverage in zip(METHODS, result.coverage, strict=True):
                    rows += [(name, q, n, method, e) for e in 100 * (coverage - LEVELS)]
    cells = pd.DataFrame(rows, columns=["law", "q", "n", "method", "error"]).assign(all="all")
    cells["size"] = "q = " + cells.q.astype(str) + ", n = " + cells.n.astype(str)
    for by in ("all", "law", "size"):
        print_table([by, "cells", *METHODS], error_rows(cells, by))


def resampled_intervals(x: Any, rng: np.random.Generator) -> dict[str, Any]:
    """The BCa and bootstrap-t intervals of one sample, by confidence level."""
    tails = np.array([[(1 - level) / 2, (1 + level) / 2] for level in LEVELS])
    resamples = rng.choice(x, (RESAMPLES, len(x)))
    means = resamples.mean(axis=1)
    studentised = (means - x.mean()) / resamples.std(axis=1)
    bias = stats.norm.ppf(np.mean(means < x.mean()))
    z, acceleration = bias + stats.norm.ppf(tails), stats.skew(x) / (6 * np.sqrt(len(x)))
    return {
        "BCa": np.quantile(means, stats.norm.cdf(bias + z / (1 - acceleration * z))),
        "bootstrap-t": x.mean() - x.std() * np.quantile(studentised, 1 - tails),
    }


def intervals(x: Any, rng: np.random.Generator) -> dict[str, Any]:
    found = {
        m: [ael.mean(x, m).confidence_interval(c) for c in LEVELS] for m in ("el", "auto-1", "auto")
    }
    reach = stats.t.ppf((1 + np.array(LEVELS)) / 2, len(x) - 1) * x.std(ddof=1) / np.sqrt(len(x))
    return {**found, "t": x.mean() + np.outer(reach, [-1, 1]), **resampled_intervals(x, rng)}


def widths() -> None:
    rng, rows, widest = np.random.default_rng(0), [], {}
    for name, (truth, draw) in WIDTH_LAWS.items():
        for n in (10, 20, 30):
            found = [intervals(x, rng) for x in draw(rng, (WIDTH_REPLICATIONS, n))]
            low, high = np.array([list(one.values()) for one in found]).transpose(3, 0, 1, 2)
            ratio = np.median(high - low, axis=0) / np.median(high - low, axis=0)[0]
            covered = 100 * np.mean((low <= truth) & (truth <= high), axis=0)
            widest[n] = np.maximum(widest.get(n, 0), ratio[2])
            pairs = zip(ratio[:, 1], covered[:, 1], strict=True)
            rows.append([name, n, *(f"{width:.2f} ({share:.1f})" for width, share in pairs)])
    print("\nMedian width of the 95% interval over EL's and, in brackets, coverage")
    print_table(["law", "n", *found[0]], rows)
    for n, ratios in widest.items():
        print(f"auto's largest ratio at n = {n}, by level: {ratios.round(3)}")


PARTS = {"paper": paper, "further": further, "widths": widths, "asset-pricing": asset_pricing}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
