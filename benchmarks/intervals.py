"""Coverage and width for one parameter, beside the intervals that analysts use now.

    python benchmarks/intervals.py [linear] [models] [clusters] [blocks] [why] [--crime FILE]

None of these settings took part in choosing the default. An entry is the mean absolute coverage
error in points, over the 90, 95 and 99% levels, and then the coverage at 95%. FILE is UScrime.csv,
from R's MASS.
"""

import argparse
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import designs
import numpy as np
import pandas as pd
from designs import EXPONENTIAL, Linear, Model, normal, share, standard
from scipy import signal, special, stats
from timing import print_table

import ael

LEVELS = np.array([0.9, 0.95, 0.99])
REPLICATIONS, WIDTH_REPLICATIONS = 2000, 200


def uneven(x: Any) -> Any:
    return np.sqrt(0.3 + x * x)


def lognormal(rng: np.random.Generator, n: int) -> Any:
    return rng.lognormal(size=n)


def quarter(rng: np.random.Generator, n: int) -> Any:
    """1 with probability ¼, given that there are at least two of each."""
    x = rng.random(n) < 0.25
    return 1.0 * x if 2 <= x.sum() <= n - 2 else quarter(rng, n)


LINEAR = {
    "30, 1: normal": Linear(30, 1),
    "30, 4: normal": Linear(30, 4),
    "100, 10: normal": Linear(100, 10),
    "20, 2: t₅ errors": Linear(20, 2, errors=standard(stats.t(5))),
    "50, 4: skewed, uneven errors": Linear(50, 4, normal, EXPONENTIAL, uneven),
    "200, 4: skewed, uneven errors": Linear(200, 4, normal, EXPONENTIAL, uneven),
    "50, 4: lognormal x": Linear(50, 4, lognormal),
    "50, 2: lognormal x, uneven errors": Linear(50, 2, lognormal, normal, uneven),
    "40, 2: binary x, skewed, uneven errors": Linear(40, 2, normal, EXPONENTIAL, uneven, quarter),
}
CLUSTERED = {
    "x varies within": {},
    "x constant within": {"first": normal},
    "half are treated": {"first": share(0.5)},
    "30% are treated": {"first": share(0.3)},
    "skewed, uneven errors": {"errors": EXPONENTIAL, "scale": uneven},
}
PEERS = ["hc3", "bell-mccaffrey", "wild"]


def report(title: str, methods: list[str], rows: Iterable[tuple[str, Any, str]], last: str) -> None:
    """Each row has a name, its coverage by method and level, and a last cell."""
    errors = []

    def lines() -> Iterable[list[str]]:
        for name, coverage, extra in rows:
            errors.append(100 * (coverage - LEVELS))
            yield [name, *(f"{abs(e).mean():.1f}, {95 + e[1]:.1f}" for e in errors[-1]), extra]
        by_method = np.swapaxes(errors, 0, 1)
        yield ["mean (worst)", *(f"{abs(e).mean():.2f} ({e.min():.1f})" for e in by_method), ""]

    print_table([title, *methods, last], lines())


def on_design(
    methods: list[str], count: int, seed: int, *given: Any, **options: Any
) -> tuple[Any, str]:
    """The coverage, and the median widths at 95% over that of the method after "auto"."""
    study = partial(ael.study.regression, *given, rng=seed, **options)
    found = study(methods, replications=count, confidence_level=LEVELS, widths=False)
    widths = study(methods[methods.index("auto") :], replications=WIDTH_REPLICATIONS).median_width
    failed = f"; {found.failed.max():.2%} failed" if found.failed.any() else ""
    return found.coverage, ", ".join(f"{w / widths[1]:.2f}" for w in np.delete(widths, 1)) + failed


def linear_rows(settings: dict[str, Linear], methods: list[str], count: int) -> Iterable[Any]:
    for seed, (name, one) in enumerate(settings.items()):
        options = {"parameter": "x1", "errors": one.response, "cluster": one.cluster}
        yield name, *on_design(methods, count, seed, one.formula, one.design, **options)


def linear() -> None:
    methods, last = ["el", "auto", *PEERS], "width over HC3's"
    report("n, predictors", methods, linear_rows(LINEAR, methods, REPLICATIONS), last)


def real_design(path: str) -> None:
    methods, data = ["el", "auto", *PEERS], pd.read_csv(path)
    rows = (
        (name, *on_design(methods, REPLICATIONS // 3, seed, "y ~ .", data, parameter=name))
        for seed, name in enumerate(["Ed", "Po1", "Ineq"])
    )
    report("UScrime: 47, 15", methods, rows, "width over HC3's")


def clusters() -> None:
    methods = ["auto", "cr2"]
    settings = {
        f"{count}: {name}": Linear(count, 2, spread=0.75, correlation=0.25)._replace(**changes)
        for count in (10, 20, 50)
        for name, changes in CLUSTERED.items()
    }
    report(
        "clusters", methods, linear_rows(settings, methods, REPLICATIONS // 2), "width over CR2's"
    )


def wald_logistic(data: Any, truth: float) -> float:
    x = np.column_stack([*(data[f"x{k}"] for k in (1, 2, 3)), np.ones(len(data["y"]))])
    theta = np.zeros(4)
    for _ in range(12):
        fitted = special.expit(x @ theta)
        covariance = np.linalg.pinv((x.T * fitted * (1 - fitted)) @ x)
        theta += covariance @ x.T @ (data["y"] - fitted)
    return 2 * special.ndtr(-abs(theta[0] - truth) / covariance[0, 0] ** 0.5)


def welch(pair: Any, truth: float) -> float:
    return stats.ttest_ind(*pair, equal_var=False).pvalue


def chi_squared(x: Any, truth: float) -> float:
    below = special.chdtr(len(x) - 1, len(x) * x.var() / truth)
    return 2 * min(below, 1 - below)


def fisher(pair: Any, truth: float) -> float:
    z = np.arctanh(np.corrcoef(*pair)[0, 1]) - np.arctanh(truth)
    return 2 * special.ndtr(-abs(z) * (len(pair[0]) - 3) ** 0.5)


MODELS = {
    "logistic: 80, 3": (designs.generalised("binomial", 80, [0.7, -0.5, 0.3], 0), wald_logistic),
    "difference: exponential, 10 and 30": (designs.difference(10, 30, EXPONENTIAL), welch),
    "variance: normal, 30": (designs.variance(30, normal), chi_squared),
    "variance: exponential, 50": (designs.variance(50, EXPONENTIAL), chi_squared),
    "correlation: normal, 25": (designs.correlation(25, normal, 0.5), fisher),
    "correlation: exponential, 50": (designs.correlation(50, EXPONENTIAL, 0.5), fisher),
}


def model_row(
    model: Model, peer: Callable[[Any, float], float], methods: list[str], count: int, seed: int
) -> tuple[Any, str]:
    """The coverage of the methods and then of the peer, on the same samples."""
    samples, (truth,) = [], model.truth.values()

    def sample(rng: np.random.Generator, n: int) -> Any:
        samples.append(model.sample(rng, n))
        return samples[-1]

    options = {"fit": model.fit, "truth": model.truth, "confidence_level": LEVELS, "widths": False}
    found = ael.study.coverage(sample, model.n, methods, replications=count, rng=seed, **options)
    pvalues = np.array([peer(one, truth) for one in samples[-count:]])  # The first were pilots.
    coverage = np.vstack([found.coverage, (pvalues[:, None] > 1 - LEVELS).mean(axis=0)])
    return coverage, f"{found.failed.max():.2%}"


def models() -> None:
    methods = ["el", "ael*", "auto"]
    rows = (
        (name, *model_row(*pair, methods, REPLICATIONS, seed))
        for seed, (name, pair) in enumerate(MODELS.items())
    )
    report("model", [*methods, "textbook"], rows, "failed")


def series(correlation: float, rng: np.random.Generator, n: int) -> Any:
    """Independent stationary AR(1) series, x and y."""
    shocks = rng.normal(size=(2, n))
    shocks[:, 0] /= (1 - correlation**2) ** 0.5
    return dict(zip("xy", signal.lfilter([1], [1, -correlation], shocks), strict=True))


def newey_west(parameter: str, block: Any, data: Any, truth: float) -> float:
    """With the Bartlett kernel, whose length is `block` or else by Andrews's AR(1) rule."""
    x, y = data["x"] - data["x"].mean(), data["y"] - data["y"].mean()
    slope = x @ y / (x @ x)
    estimate, g = (
        (slope, x * (y - slope * x) / (x @ x))
        if parameter == "x"
        else (data["y"].mean(), y / len(y))
    )
    if block == "auto":
        r = g[1:] @ g[:-1] / (g @ g)
        block = int(np.ceil(1.1447 * (len(g) * (2 * r / (1 - r * r)) ** 2) ** (1 / 3)))
    variance = np.square(np.convolve(g, np.ones(block))).sum() / block
    return 2 * special.ndtr(-abs(estimate - truth) / variance**0.5)


def blocks() -> None:
    def rows() -> Iterable[Any]:
        for formula, name, what in (("y ~ 1", "Intercept", "mean"), ("y ~ x", "x", "slope")):
            for seed, (n, correlation, block) in enumerate(
                [(100, 0.5, 5), (100, 0.5, "auto"), (200, 0.8, "auto"), (1000, 0.5, "auto")]
            ):
                fit = partial(ael.lm, formula, block=block)
                model = Model(n, partial(series, correlation), fit, {name: 0})
                row = model_row(
                    model, partial(newey_west, name, block), methods, REPLICATIONS // 3, seed
                )
                yield f"{what}: {n}, {correlation}, {block}", *row

    methods = ["el", "auto"]
    report("n, autocorrelation, block", [*methods, "Newey–West"], rows(), "failed")


def why() -> None:
    """With normal x and errors, b is 9/2 for the mean of x·ε, and 1 for each nuisance parameter."""

    def row(seed: int, n: int, predictors: int) -> list[str]:
        model, rng, found = Linear(n, predictors).as_model(), np.random.default_rng(seed), []
        for _ in range(REPLICATIONS):
            data = model.sample(rng, n)
            result = model.fit(data, "bel").test(model.truth)
            x = np.column_stack([*(data[f"x{k + 1}"] for k in range(predictors)), np.ones(n)])
            inverse = np.linalg.pinv(x)
            of_mean = ael.bartlett_factor(inverse[0] * (data["y"] - x @ (inverse @ data["y"])))
            found.append((result.statistic * (1 + result.factor / n), result.factor, of_mean))
        (plain, estimate, of_mean), b = np.transpose(found), 4.5 + predictors
        critical = stats.chi2.ppf(0.95, 1)
        factors = 0, estimate, estimate - of_mean + 4.5, b
        return [
            f"{n}, {predictors}",
            f"4.5 + {predictors}",
            f"{of_mean.mean():.1f} + {(estimate - of_mean).mean():.1f}",
            *(f"{100 * np.mean(plain <= critical * (1 + f / n)):.1f}" for f in factors),
        ]

    header = ["n, predictors", "b", "mean estimate", "EL", "estimate", "true first part", "true b"]
    print_table(header, (row(k, *size) for k, size in enumerate([(30, 1), (30, 4), (100, 10)])))


PARTS = {part.__name__: part for part in (linear, models, clusters, blocks, why)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS))
    parser.add_argument("--crime")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ael.AELWarning)  # Failures are counted in the tables.
    for count in (REPLICATIONS, REPLICATIONS // 2, REPLICATIONS // 3):
        errors = 100 * np.sqrt(LEVELS * (1 - LEVELS) / count)
        print(f"Standard errors at the three levels, in {count} samples: {errors.round(2)}")
    for part in arguments.parts or ([] if arguments.crime else PARTS):
        PARTS[part]()
    if arguments.crime:
        real_design(arguments.crime)
