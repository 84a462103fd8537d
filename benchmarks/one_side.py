"""How often a one-sided test at the 5% level rejects the truth, in each tail, on skewed data.

    python benchmarks/one_side.py [SAMPLES]

A mean gets 50 times as many samples as a model. "factor only" is "bel" without the correction of
the signed root's mean.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import ael

LEVEL = 0.05
METHODS = ("el", "bel", "ael", "auto")
COLUMNS = ("el", "factor only", *METHODS[1:])
MEAN_LAWS = {"exponential": stats.expon(), "χ²(1)": stats.chi2(1), "lognormal": stats.lognorm(1)}


def variance(rng: Any, n: int) -> tuple[ael.Fit, Any]:
    return ael.variance(rng.gamma(4, size=n)), 4


def ratio(rng: Any, n: int) -> tuple[ael.Fit, Any]:
    x = rng.gamma(4, size=n)
    return ael.ratio(x * rng.exponential(size=n), x), 1


def slope(rng: Any, n: int) -> tuple[ael.Fit, Any]:
    x = rng.exponential(size=n)
    return ael.lm("y ~ x", {"x": x, "y": x + rng.exponential(size=n)}), {"x": 1}


def variation(rng: Any, n: int) -> tuple[ael.Fit, Any]:
    x = rng.gamma(4, size=n)
    return ael.mean({"a": x, "b": x * x}).transform("sqrt(b - a^2) / a"), 0.5


def roots(results: list[ael.TestResult]) -> list[Any]:
    """The signed root that each column compares with the normal law."""
    plain, corrected = results[:2]
    factor_only = np.copysign(np.sqrt(corrected.statistic), plain.signed_root)
    return [plain.signed_root, factor_only, *(result.signed_root for result in results[1:])]


def of_model(draw: Callable[..., Any], rng: Any, n: int, samples: int) -> Any:
    found = []
    for _ in range(samples):
        fit, truth = draw(rng, n)
        found.append(roots([fit.with_method(m).test(truth, alternative="less") for m in METHODS]))
    return np.transpose(found)


def designs(samples: int) -> Iterator[tuple[str, int, Any]]:
    rng = np.random.default_rng(1)
    for name, law in MEAN_LAWS.items():
        for n in (20, 100):
            g = law.rvs((50 * samples, n, 1), random_state=rng) - law.mean()
            results = [ael.moment_test(g, method, alternative="less") for method in METHODS]
            yield f"mean, {name}", n, np.array(roots(results))
    for draw in (ratio, variance, slope, variation):
        yield draw.__name__, 60, of_model(draw, rng, 60, samples)


def main(samples: int = 2000) -> None:
    warnings.simplefilter("ignore", ael.AELWarning)
    quantile = stats.norm.isf(LEVEL)
    print(f"Per cent rejected for 'less' / for 'greater'\n\n| | n | {' | '.join(COLUMNS)} |")
    print("|---" * (2 + len(COLUMNS)) + "|")
    for name, n, found in designs(samples):
        cells = [
            f"{100 * np.mean(r < -quantile):.1f} / {100 * np.mean(r > quantile):.1f}" for r in found
        ]
        print(f"| {name} | {n} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
