"""Laws, designs and models for the coverage benchmarks. Each draws samples with a known truth."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import ael

Draw = Callable[[np.random.Generator, int], Any]


def standard(law: Any) -> Draw:
    """The law with mean 0 and variance 1."""
    mean, spread = law.mean(), law.std()
    return lambda rng, n: (law.rvs(n, random_state=rng) - mean) / spread


def normal(rng: np.random.Generator, n: int) -> Any:
    return rng.normal(size=n)


def share(part: float) -> Draw:
    """1 in this part of the places, chosen at random, and 0 in the others."""
    return lambda rng, n: 1.0 * (rng.permutation(n) < round(part * n))


EXPONENTIAL = standard(stats.expon())


class Linear(NamedTuple):
    """The slope of x1. With a `spread`, the n units are clusters of lognormal sizes about 6."""

    n: int
    predictors: int
    x: Draw = normal
    errors: Draw = normal
    scale: Callable[[Any], Any] = np.ones_like  # of the errors, given x1
    first: Draw | None = None  # x1, if its law is not that of the others; one value for each unit
    spread: float | None = None
    correlation: float = 0.0  # of the errors in a cluster

    @property
    def formula(self) -> str:
        return "y ~ " + " + ".join(f"x{k + 1}" for k in range(self.predictors))

    @property
    def cluster(self) -> str | None:
        return None if self.spread is None else "unit"

    def design(self, rng: np.random.Generator) -> dict[str, Any]:
        n, names = self.n, [f"x{k + 1}" for k in range(self.predictors)]
        if self.spread is None:
            units, data = np.arange(n), {name: self.x(rng, n) for name in names}
        else:
            sizes = 6 * np.exp(self.spread * special.ndtri((np.arange(n) + 0.5) / n))
            units = np.repeat(np.arange(n), np.maximum(sizes.round(), 1).astype(int))
            data = {name: self._mixed(self.x, rng, units, 0.5) for name in names}
        if self.first:
            data["x1"] = self.first(rng, n)[units]
        return {**data, "unit": units}

    def response(self, rng: np.random.Generator, data: dict[str, Any]) -> Any:
        return self._mixed(self.errors, rng, data["unit"], self.correlation) * self.scale(
            data["x1"]
        )

    def _mixed(self, draw: Draw, rng: np.random.Generator, units: Any, shared: float) -> Any:
        own = (1 - shared) ** 0.5 * draw(rng, len(units))
        return own + shared**0.5 * draw(rng, self.n)[units] if shared else own

    def as_model(self, tested: int = 1) -> "Model":
        def sample(rng: np.random.Generator, n: int) -> Any:
            data = self.design(rng)
            return {**data, "y": self.response(rng, data)}

        fit = partial(ael.lm, self.formula, cluster=self.cluster)
        return Model(self.n, sample, fit, {f"x{k + 1}": 0 for k in range(tested)})


class Model(NamedTuple):
    """The arguments of `ael.study.coverage`."""

    n: int
    sample: Draw
    fit: Callable[..., Any]
    truth: dict[str, float]


def generalised(
    family: str, n: int, slopes: list[float], intercept: float, x: Draw = normal
) -> Model:
    """The first slope. Counts that are "overdispersed" are fitted as Poisson."""
    names = [f"x{k + 1}" for k in range(len(slopes))]

    def sample(rng: np.random.Generator, n: int) -> Any:
        data = {name: x(rng, n) for name in names}
        index = intercept + np.dot(slopes, list(data.values()))
        if family == "binomial":
            return {**data, "y": 1.0 * (rng.random(n) < special.expit(index))}
        frailty = rng.gamma(2, 0.5, n) if family == "overdispersed" else 1
        return {**data, "y": rng.poisson(np.exp(index) * frailty)}

    fitted = family.replace("overdispersed", "poisson")
    fit = partial(ael.glm, "y ~ " + " + ".join(names), family=fitted)
    return Model(n, sample, fit, {"x1": slopes[0]})


def variance(n: int, law: Draw) -> Model:
    return Model(n, law, ael.variance, {"variance": 1})


def correlation(n: int, law: Draw, value: float) -> Model:
    def sample(rng: np.random.Generator, n: int) -> Any:
        x = law(rng, n)
        return x, value * x + (1 - value**2) ** 0.5 * law(rng, n)

    return Model(
        n, sample, lambda pair, method: ael.correlation(*pair, method), {"correlation": value}
    )


def difference(few: int, many: int, law: Draw) -> Model:
    def sample(rng: np.random.Generator, n: int) -> Any:
        return law(rng, few), law(rng, many)

    return Model(
        few + many,
        sample,
        lambda pair, method: ael.mean_difference(*pair, method),
        {"difference": 0},
    )


def instrumented(n: int, instruments: int, strength: float, errors: Draw = normal) -> Model:
    names = [f"z{k + 1}" for k in range(instruments)]

    def sample(rng: np.random.Generator, n: int) -> Any:
        data, y = {name: normal(rng, n) for name in names}, errors(rng, n)
        x = strength * sum(data.values()) / instruments**0.5 + 0.6 * y + 0.8 * normal(rng, n)
        return {**data, "x": x, "y": y}

    return Model(n, sample, partial(ael.iv, "y ~ x | " + " + ".join(names)), {"x": 0})
