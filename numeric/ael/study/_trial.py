"""A trial draws samples and judges methods on them. Trials travel to workers, so they pickle."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ael._errors import collected
from ael._methods.methods import METHODS, Method, seed_of
from ael.study._tally import Outcomes, Tally, tally

_PILOT_SEED, _PILOT_SAMPLES, _PILOT_TESTS = 0, 100, 2


class Trial(Protocol):
    """What the engine runs."""

    @property
    def chunk(self) -> int:
        """How many replications share a seed and a task. Results depend on it."""

    def run(self, rng: np.random.Generator, count: int) -> Tally:
        """The tally of `count` replications."""

    def describe(self) -> dict[str, Any]:
        """The settings that a checkpoint must match."""

    def under(self, rule: Method) -> "Trial":
        """The trial with this rule in the place of "auto"."""


@dataclass(frozen=True)
class CoverageTrial:
    """What the trials of coverage share. `methods` maps labels to methods."""

    n: int
    methods: dict[str, Any]
    levels: tuple[float, ...]

    @property
    def chunk(self) -> int:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int) -> Any:
        """A sequence of samples."""
        raise NotImplementedError

    def judge(self, samples: Any, seed: int) -> dict[str, Outcomes]:
        """Each method's outcomes. All methods resample from `seed`, so none affects another."""
        raise NotImplementedError

    def run(self, rng: np.random.Generator, count: int) -> Tally:
        seed = seed_of(rng)
        samples = self.draw(rng, count)
        with collected():
            judged = self.judge(samples, seed)
        return {label: tally(outcomes, self.levels) for label, outcomes in judged.items()}

    def under(self, rule: Method) -> "CoverageTrial":
        methods = {label: rule if m == METHODS["auto"] else m for label, m in self.methods.items()}
        return replace(self, methods=methods)

    def describe(self) -> dict[str, Any]:
        # Functions cannot be compared, so samplers and models are known by what they produce.
        samples = self.draw(pilot_rng(), min(_PILOT_SAMPLES, 10 * self.chunk))
        with collected():
            judged = self.judge(samples[:_PILOT_TESTS], _PILOT_SEED)
        return {
            "n": self.n,
            "methods": {label: repr(method) for label, method in self.methods.items()},
            "confidence_level": self.levels,
            "sampler": digest(samples),
            "widths": any(outcomes.widths is not None for outcomes in judged.values()),
            "p-values of a pilot sample": [
                f"{pvalue:.4g}" for outcomes in judged.values() for pvalue in outcomes.pvalues
            ],
        }


def pilot_rng() -> np.random.Generator:
    """The source of the samples that check and identify a trial, and enter no result."""
    return np.random.default_rng(_PILOT_SEED)


def digest(data: Any) -> str:
    """A fingerprint of arrays, frames or lists of them, blind to the last bits of a float."""
    if isinstance(data, Mapping | list | tuple):
        parts = data.items() if isinstance(data, Mapping) else data
        text = " ".join(map(digest, parts))
    else:
        values = np.asarray(data).ravel().tolist()
        text = " ".join(f"{v:.7g}" if isinstance(v, float) else str(v) for v in values)
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
