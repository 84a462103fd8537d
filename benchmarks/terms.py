"""The family-wise error of `Fit.compare`, and the time that links, offsets and terms take.

python benchmarks/terms.py [errors] [time]
"""

import math
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from time import process_time

import numpy as np
from scipy import stats
from timing import best_times, duration, hardware, print_table

import ael

REPLICATIONS = 1000
GROUPS = 4
SPREADS = np.array([3.0, 2.0, 1.0, 1.0])
SIZES = ([10, 15, 20, 25], [40, 60, 80, 100])
LAWS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "exponential": lambda rng, n: rng.exponential(size=n) - 1,
}
RIVALS = ("Tukey", "Games-Howell")


def least_pvalues(y: np.ndarray, group: np.ndarray) -> list[float]:
    """The least adjusted p-value of the default and of plain EL, then of each of `RIVALS`."""
    fit = ael.lm("y ~ C(group)", {"y": y, "group": group})
    ours = [fit.with_method(method).compare().pvalue.min() for method in ("auto", "el")]
    sizes = np.bincount(group)
    means = np.bincount(group, y) / sizes
    squares = np.bincount(group, (y - means[group]) ** 2)
    first, second = np.array(list(combinations(range(GROUPS), 2))).T
    gaps, df = abs(means[first] - means[second]) * math.sqrt(2), len(y) - GROUPS
    pooled = gaps / np.sqrt(squares.sum() / df * (1 / sizes[first] + 1 / sizes[second]))
    errors = squares / (sizes - 1) / sizes
    both, shares = errors[first] + errors[second], errors**2 / (sizes - 1)
    separate, welch = gaps / np.sqrt(both), both**2 / (shares[first] + shares[second])
    # The range's law is slow, and no statistic below its normal 95% point can be rejected.
    large = separate > 3.6
    tail = partial(stats.studentized_range.sf, k=GROUPS)
    tukey = tail(pooled.max(), df=df) if pooled.max() > 3.6 else 1
    return [*ours, tukey, tail(separate[large], df=welch[large]).min(initial=1)]


def errors() -> Iterator[list[str]]:
    rng = np.random.default_rng(2010)
    for name, law in LAWS.items():
        for sizes in SIZES:
            group = np.repeat(range(GROUPS), sizes)
            samples = (law(rng, len(group)) * SPREADS[group] for _ in range(REPLICATIONS))
            least = np.array([least_pvalues(y, group) for y in samples])
            if np.isnan(least).any():
                raise SystemExit("a comparison failed")
            rates = (f"{100 * rate:.1f}" for rate in (least <= 0.05).mean(axis=0))
            yield [name, f"{sizes[0]} to {sizes[-1]}", *rates]


def times() -> Iterator[list[str]]:
    for n in (200, 10_000):
        rng = np.random.default_rng(n)
        a, b, t = rng.normal(size=(3, n)) / 2
        data = {"a": a, "b": b, "t": t, "won": rng.logistic(size=n) < a}
        data |= {"count": rng.poisson(np.exp(1 + a)), "cost": rng.gamma(2, np.exp(a))}
        data |= {"yes": rng.binomial(8, 1 / (1 + np.exp(-a))), "rated": rng.poisson(np.exp(a + t))}
        data |= {"square": rng.poisson((3 + a / 2) ** 2)}

        def table(response: str, family: str, data: dict = data, **options: object) -> object:
            return ael.glm(f"{response} ~ a + b", data, family, **options).summary()

        logistic, poisson = partial(table, "won", "binomial"), partial(table, "count", "poisson")
        for name, job, plain in [
            ("probit", partial(logistic, link="probit"), logistic),
            ("complementary log-log", partial(logistic, link="cloglog"), logistic),
            ("binomial trials", partial(table, "yes", "binomial", trials=8), logistic),
            ("Poisson, offset", partial(table, "rated", "poisson", offset="t"), poisson),
            ("gamma, log link", partial(table, "cost", "gamma", link="log"), poisson),
            ("negative binomial", partial(table, "count", "negbin", dispersion=0.5), poisson),
            ("Poisson, square root", partial(table, "square", "poisson", link="sqrt"), poisson),
            ("the same, with means near 0", partial(poisson, link="sqrt"), poisson),
        ]:
            ours, theirs = best_times(job, plain, clock=process_time)
            yield [name, f"{n:,}", duration(ours), f"{ours / theirs:.2f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ael.AELWarning)
    wanted = sys.argv[1:] or ["errors", "time"]
    print(hardware())
    if "errors" in wanted:
        print_table(["law", "group sizes", "auto", "el", *RIVALS], errors())
    if "time" in wanted:
        print_table(["summary of", "rows", "CPU time", "ratio to logistic or Poisson"], times())
