"""The parts of `speed.py` that time whole tables, from the formula to the printed summary."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from timing import best_times, duration

import ael

SIZES = (30, 4), (200, 3), (1000, 10), (10_000, 10), (2000, 30)
EFFECTS = 0.2, 1.0, 5.0  # the largest slope; the others fall evenly to 0

_FAMILIES = {"binomial": sm.families.Binomial, "poisson": sm.families.Poisson}
_CRIME = Path(__file__).parents[2] / "shared" / "cases" / "data" / "UScrime.csv"


def simulated(n: int, p: int, family: str, effect: float) -> tuple[str, pd.DataFrame]:
    rng = np.random.default_rng([n, p])
    data = pd.DataFrame(rng.normal(size=(n, p)), columns=[f"x{j}" for j in range(p)])
    index = data.to_numpy() @ np.linspace(effect, 0, p)
    formula = "y ~ " + " + ".join(data.columns)
    if family == "gaussian":
        return formula, data.assign(y=1 + index + rng.standard_t(5, n))
    rate = np.exp(index)
    y = rng.poisson(rate) if family == "poisson" else rng.binomial(1, rate / (1 + rate))
    return formula, data.assign(y=y)


def real() -> Iterator[tuple[str, str, pd.DataFrame, str]]:
    def on_the_rest(response: str, data: pd.DataFrame) -> tuple[str, pd.DataFrame]:
        return f"{response} ~ {' + '.join(data.columns.drop(response))}", data

    if _CRIME.exists():
        yield (
            "UScrime, linear",
            *on_the_rest("y", pd.read_csv(_CRIME).rename(columns={"M.F": "MF"})),
            "gaussian",
        )
    fair = sm.datasets.fair.load_pandas().data
    fair["affairs"] = 1 * (fair.affairs > 0)
    yield "fair, logistic", *on_the_rest("affairs", fair), "binomial"
    visits = sm.datasets.randhie.load_pandas().data
    yield "randhie, Poisson", *on_the_rest("mdvis", visits), "poisson"


def against_statsmodels(formula: str, data: pd.DataFrame, family: str) -> str:
    """Our time, and its ratio to statsmodels'."""

    def theirs() -> Any:
        if family == "gaussian":
            return smf.ols(formula, data).fit(cov_type="HC3")
        return smf.glm(formula, data, family=_FAMILIES[family]()).fit(cov_type="HC3")

    ours = partial(ael.glm, formula, data, family)
    np.testing.assert_allclose(ours().params, theirs().params, rtol=1e-5, atol=1e-8)
    mine, peer = best_times(lambda: str(ours().summary()), lambda: str(theirs().summary()))
    return f"{duration(mine)} ({mine / peer:.1f}×)"


def linear_tables() -> Iterator[list[str]]:
    for n, p in SIZES:
        cells = [against_statsmodels(*simulated(n, p, "gaussian", e), "gaussian") for e in EFFECTS]
        yield [f"{n:,} × {p}", *cells]


def generalised_tables() -> Iterator[list[str]]:
    for n, p in [(60, 3), *SIZES[1:]]:
        cells = [against_statsmodels(*simulated(n, p, name, 0.5), name) for name in _FAMILIES]
        yield [f"{n:,} × {p}", *cells]


def real_tables() -> Iterator[list[str]]:
    for name, formula, data, family in real():
        size = f"{len(data):,} × {data.shape[1] - 1}"
        yield [name, size, against_statsmodels(formula, data, family)]


def _analyses(n: int, p: int) -> Iterator[tuple[str, Callable[[], Any], Callable[[], Any]]]:
    """Each analysis, and the plain one of the same size."""
    formula, data = simulated(n, p, "gaussian", 0.3)
    counts, events = (simulated(n, p, family, 0.3)[1] for family in ("poisson", "binomial"))
    lm, glm = partial(ael.lm, formula, data), partial(ael.glm, formula)
    x, y = np.random.default_rng(0).gamma(4, size=(2, n))

    def table(fit: Callable[..., ael.Fit], *given: Any, **options: Any) -> Callable[[], str]:
        return lambda: str(fit(*given, **options).summary())

    def interval(fit: Callable[..., ael.Fit], *given: Any) -> Callable[[], Any]:
        return lambda: fit(*given).confidence_interval()

    def slope(**options: Any) -> Callable[[], Any]:
        return lambda: lm().confidence_interval(parameters="x0", **options)

    poisson, logistic = table(glm, counts, "poisson"), table(glm, events, "binomial")
    yield "clusters of 5", table(lm, cluster=np.arange(n) // 5), table(lm)
    yield "blocks of 7", table(lm, block=7), table(lm)
    yield "probit", table(glm, events, "binomial", link="probit"), logistic
    yield "gamma, log link", table(glm, data.assign(y=y), "gamma", link="log"), poisson
    yield "an offset", table(glm, counts, "poisson", offset=np.log(x) / 9), poisson
    yield "one side", slope(alternative="less"), slope()
    yield "a contrast", interval(lambda: lm().contrast({"x0": 1, "x1": -1})), slope()
    yield "a transform", interval(lambda: lm().transform("x0 / Intercept")), slope()
    yield "anova", lambda: lm().anova(), table(lm)
    yield "a ratio", interval(ael.ratio, y, x), interval(ael.variance, x)
    yield "kurtosis", interval(ael.kurtosis, x), interval(ael.correlation, x, y)
    for name in ("et", "cue"):
        yield f'"{name}"', table(lm, name), table(lm, "el")


def analyses() -> Iterator[list[str]]:
    for cases in zip(*(_analyses(n, p) for n, p in [(200, 3), (5000, 10)]), strict=True):
        times = [best_times(job, plain) for _, job, plain in cases]
        yield [cases[0][0], *(f"{job / plain:.1f}×" for job, plain in times)]
