"""Choose the constants of the default's rule for means, on laws that no report uses.

    python benchmarks/tune_default.py

The search minimises the mean absolute coverage error, while median widths for very skewed laws
stay below 1.24 times EL's. AEL's statistic falls as its level rises, so each sample is reduced
once to the least level at which it covers, and a candidate is then judged without solving.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from ael._methods import auto
from ael._methods.mean_factor import estimate_batch
from ael._solver.dual import NO_MATRIX, attempt_batch

LAWS = [
    stats.uniform(),
    stats.logistic(),
    stats.t(6),
    stats.beta(2, 5),
    stats.weibull_min(1.5),
    stats.gamma(2),
    stats.weibull_min(0.9),
    stats.lognorm(0.5),
    stats.gamma(0.7),
    stats.invgauss(0.5),
    stats.beta(0.4, 1.5),
    stats.t(3.5),
    stats.lognorm(0.8),
    stats.lognorm(1.1),
    stats.pareto(3.5),
    stats.weibull_min(0.6),
]
SIZES = {
    1: (12, 18, 25, 40, 80, 160),
    2: (18, 25, 40, 80, 160),
    3: (25, 40, 80, 300),
    6: (40, 80),
    8: (120, 250),
}
CONFIDENCE_LEVELS = (0.9, 0.95, 0.99)
REPLICATIONS = 8000

WIDTH_LAWS = [stats.gamma(0.4), stats.weibull_min(0.7), stats.gamma(0.7)]
WIDTH_SHAPE = (1000, 20)
WIDEST = 1.24

START = auto.MeanConstants(25, 150, 30, 40, 100, 50)


class Setting(NamedTuple):
    """The samples of one law and size that plain EL may miss."""

    n: int
    q: int
    factor: Any
    skewness: Any
    distance: Any
    needed: Any  # the least level that covers, by confidence level and sample


def statistic(g: Any, level: Any) -> Any:
    levels = np.empty((1, 0)) if level is None else np.ascontiguousarray(level[:, None])
    return attempt_batch(g, NO_MATRIX, levels, NO_MATRIX)[:, 0]


def bisect(is_above: Callable[[Any], Any], high: Any) -> Any:
    low = np.zeros_like(high)
    for _ in range(13):
        middle = (low + high) / 2
        above = is_above(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2


def reduce_samples(g: Any) -> Setting:
    n, q = g.shape[1:]
    criticals = stats.chi2.ppf(CONFIDENCE_LEVELS, q)
    plain = statistic(g, None)
    g, plain = g[~(plain <= criticals[0])], plain[~(plain <= criticals[0])]
    needed = [
        bisect(lambda level, c=c: statistic(g, level) <= c, np.full(len(g), float(n)))
        * ~(plain <= c)
        for c in criticals
    ]
    (factor, skewness), distance, _ = estimate_batch(g, NO_MATRIX, "directed")
    return Setting(n, q, factor, skewness, distance, np.array(needed))


def coverage_errors(settings: list[Setting], constants: auto.MeanConstants) -> Any:
    """In points, by setting and level. Near misses count in part, which smooths the search."""
    errors = []
    for n, q, factor, skewness, distance, needed in settings:
        (level,) = auto.for_mean(n, q, factor, skewness, constants).levels_at(distance)
        missed = (needed > 0) * np.clip(0.5 + 10 * (needed - level) / (level + 0.1), 0, 1)
        errors.append(100 * (1 - missed.sum(axis=1) / REPLICATIONS - CONFIDENCE_LEVELS))
    return np.array(errors)


def median_widths(x: Any, constants: auto.MeanConstants | None) -> Any:
    """For standardised samples, by confidence level and law; EL's if there are no constants."""
    (factor, skewness), _, _ = estimate_batch(x - 1, NO_MATRIX, "directed")

    def reach(side: int, critical: float) -> Any:
        def rejects(offset: Any) -> Any:
            level = None
            if constants is not None:
                adjustment = auto.for_mean(x.shape[1], 1, factor, side * skewness, constants)
                (level,) = adjustment.levels_at(offset**2)
            return ~(statistic(x - side * offset[:, None, None], level) <= critical)

        return bisect(rejects, np.full(len(x), 8.0))

    widths = [reach(-1, c) + reach(1, c) for c in stats.chi2.ppf(CONFIDENCE_LEVELS, 1)]
    return np.median(np.reshape(widths, (len(widths), len(WIDTH_LAWS), -1)), axis=2)


def main() -> None:
    rng = np.random.default_rng(1)
    settings = [
        reduce_samples(law.rvs((REPLICATIONS, n, q), random_state=rng) - law.mean())
        for law in LAWS
        for q, sizes in SIZES.items()
        for n in sizes
    ]
    x = np.concatenate([law.rvs(WIDTH_SHAPE, random_state=rng) for law in WIDTH_LAWS])
    x = stats.zscore(x, axis=1)[..., None]
    plain = median_widths(x, None)

    def judge(values: Any) -> tuple[float, float]:
        constants = auto.MeanConstants(*values)
        error = np.abs(coverage_errors(settings, constants)).mean()
        return error, (median_widths(x, constants) / plain).max()

    def loss(values: Any) -> float:
        error, width = judge(values)
        return error + 3 * max(0, width - WIDEST)

    simplex = np.vstack([START, START * (1 - 0.4 * np.eye(len(START)))])
    options = {"maxfev": 200, "initial_simplex": simplex}
    found = optimize.minimize(loss, START, method="Nelder-Mead", options=options).x.round()
    for name, values in {"found": found.tolist(), "in use": auto.MEAN_CONSTANTS[2]}.items():
        error, width = judge(values)
        print(f"{name}: {auto.MeanConstants(*values)}, error {error:.3f}, width ratio {width:.3f}")


if __name__ == "__main__":
    main()
