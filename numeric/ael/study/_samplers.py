"""Draw samples from a user's function or from a SciPy distribution."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._inputs import as_floats

_RNG_NAMES = ("rng", "generator", "random_state")


@dataclass(frozen=True)
class FunctionSampler:
    """A function that gives one sample. Its rows need not be independent."""

    function: Any
    rng_first: bool

    def one(self, rng: np.random.Generator, n: int) -> Any:
        return self.function(rng, n) if self.rng_first else self.function(n, rng)

    def stack(self, rng: np.random.Generator, n: int, count: int) -> Floats:
        # Copies, in case the function refills one buffer.
        samples = [_as_rows(self.one(rng, n), n).copy() for _ in range(count)]
        if len({sample.shape for sample in samples}) > 1:
            raise ValueError("sampler returned different numbers of columns; keep it to one shape")
        return _finite(np.stack(samples))

    def mean(self) -> Any:
        return 0.0


@dataclass(frozen=True)
class LawSampler:
    """A distribution. Its draws are independent, so one call gives many samples."""

    law: Any

    def one(self, rng: np.random.Generator, n: int) -> Any:
        if hasattr(self.law, "rvs"):
            return self.law.rvs(size=n, random_state=rng)
        return self.law.sample(n, rng=rng)

    def stack(self, rng: np.random.Generator, n: int, count: int) -> Floats:
        return _finite(_as_rows(self.one(rng, n * count), n * count)).reshape(count, n, -1)

    def mean(self) -> Any:
        mean = getattr(self.law, "mean", np.nan)
        mean = mean() if callable(mean) else mean
        if not np.isfinite(mean).all():
            raise ValueError("the distribution reports no finite mean; give the value as truth=")
        return mean


Sampler = FunctionSampler | LawSampler


def as_sampler(sampler: Any) -> Sampler:
    if hasattr(sampler, "rvs") or (hasattr(sampler, "sample") and hasattr(sampler, "cdf")):
        return LawSampler(sampler)
    expected = (
        "sampler must be a function (rng, n) that returns one sample, or a SciPy distribution"
    )
    if isinstance(getattr(sampler, "__self__", None), np.random.Generator | np.random.RandomState):
        raise TypeError(f"{expected}; write lambda rng, n: rng.{sampler.__name__}(size=n)")
    try:
        names = list(inspect.signature(sampler).bind("first", "second").arguments)
    except (TypeError, ValueError):
        found = "a function of other arguments" if callable(sampler) else type(sampler).__name__
        raise TypeError(f"{expected}, not {found}") from None
    return FunctionSampler(sampler, names[-1] not in _RNG_NAMES)


def _as_rows(sample: Any, n: int) -> Floats:
    rows = as_floats(sample, "the sampler's result")
    if rows.ndim not in (1, 2) or len(rows) != n or not rows.size:
        raise ValueError(
            f"sampler returned shape {rows.shape} when asked for {n} rows; "
            f"return shape ({n},) or ({n}, q)"
        )
    return rows.reshape(n, -1)


def _finite(samples: Floats) -> Floats:
    if not np.isfinite(samples).all():
        raise ValueError("sampler returned NaN or infinity; make it return finite numbers")
    return samples
