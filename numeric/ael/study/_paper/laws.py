"""The populations of Liu & Chen (2010), sections 4.1 and 4.3. They sample as SciPy's laws do."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ael._arrays import Floats

_MEAN_D, _MEAN_INVERSE_D = 1.5, math.log(2)


def _mixture(rng: np.random.Generator, high: Any, low: Any) -> Any:
    """0.2 N(5, high²) + 0.8 N(−1.25, low²)."""
    return np.where(rng.random(len(high)) < 0.2, rng.normal(5, high), rng.normal(-1.25, low))


# Each population's means, and its columns given D, which is uniform on [1, 2] and new in each row.
_POPULATIONS: dict[str, tuple[tuple[float, ...], Callable[[np.random.Generator, Any], Any]]] = {
    "normal": ((0,), lambda rng, d: [rng.normal(size=len(d))]),
    "exponential": ((1,), lambda rng, d: [rng.exponential(size=len(d))]),
    "mixture": ((0,), lambda rng, d: [_mixture(rng, np.ones_like(d), np.ones_like(d))]),
    "chisq1": ((1,), lambda rng, d: [rng.normal(size=len(d)) ** 2]),
    "a": (
        (0, _MEAN_INVERSE_D, _MEAN_D),
        lambda rng, d: [rng.normal(0, d), rng.gamma(1 / d), rng.chisquare(d)],
    ),
    "b": (
        (_MEAN_D, _MEAN_INVERSE_D, 4 - _MEAN_D),
        lambda rng, d: [rng.gamma(d), rng.gamma(1 / d), rng.gamma(4 - d)],
    ),
    "c": (
        (0, 0, 0),
        lambda rng, d: [_mixture(rng, d, 1 / d), _mixture(rng, 1 / d, d), rng.normal(0, d)],
    ),
    "d": (
        (_MEAN_D, _MEAN_INVERSE_D, 4 - _MEAN_D),
        lambda rng, d: [rng.poisson(d), rng.poisson(1 / d), rng.poisson(4 - d)],
    ),
}


@dataclass(frozen=True)
class Population:
    """The first q columns of a population of Tables 1, 2, 4 and 5."""

    name: str
    q: int

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        columns = _POPULATIONS[self.name][1](random_state, random_state.uniform(1, 2, size))
        return np.column_stack(columns[: self.q]).astype(float)

    def mean(self) -> tuple[float, ...]:
        return _POPULATIONS[self.name][0][: self.q]


@dataclass(frozen=True)
class AssetReturns:
    """The data of Table 7: two columns of N(0, 0.16), then columns of χ²₁."""

    q: int

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        columns = random_state.normal(size=(size, self.q))
        return np.column_stack([0.4 * columns[:, :2], columns[:, 2:] ** 2])
