"""Coverage of a mean, with all the samples of a chunk tested in one batch."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, collected
from ael._fits.mean import mean
from ael._kernels.threads import PIECE
from ael._methods.calibration import closed_form
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._moment_test import moment_test
from ael._solver.plateau import plateau
from ael.study._samplers import Sampler
from ael.study._tally import Outcomes, accepted
from ael.study._trial import CoverageTrial

NORMAL_THEORY = "hotelling"
_LARGEST_CHUNK = 1000


def batch_size(floats: int) -> int:
    """How many samples of this size fit a batch that the kernels keep to one thread."""
    return min(max(PIECE // floats // 8 * 8, 1), _LARGEST_CHUNK)


@dataclass(frozen=True)
class MeanTrial(CoverageTrial):
    sampler: Sampler
    truth: tuple[float, ...]
    widths: bool

    @property
    def chunk(self) -> int:
        return batch_size(self.n * len(self.truth))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.sampler.stack(rng, self.n, count)

    def for_factor(self, samples: Floats) -> Floats:
        """The rows that the Bartlett factor is estimated from."""
        return samples - np.array(self.truth)

    def describe(self) -> dict[str, Any]:
        return {"truth": [f"{value:.12g}" for value in self.truth], **super().describe()}

    def judge(self, samples: Floats, seed: int) -> dict[str, Outcomes]:
        g = samples - np.array(self.truth)
        return {
            label: self._hotelling(g) if method == NORMAL_THEORY else self._el(g, method, seed)
            for label, method in self.methods.items()
        }

    @property
    def _has_widths(self) -> bool:
        return self.widths and len(self.truth) == 1

    def _el(self, g: Floats, method: Method, seed: int) -> Outcomes:
        with collected() as messages:
            result = moment_test(g, method, rng=seed)
        pvalues = result.pvalue
        reason = messages[-1].rpartition("NaN: ")[2] if np.isnan(pvalues).any() else ""
        unbounded = accepted(_far_pvalues(result, method, self.n), self.levels)
        widths = self._widths(g, method, seed) if self._has_widths else None
        return Outcomes(pvalues, unbounded, widths, reason)

    def _widths(self, g: Floats, method: Method, seed: int) -> Floats:
        widths = np.full((len(g), len(self.levels)), np.nan)
        resamples = method._seed(seed) is not None
        for index, sample in enumerate(g):
            with suppress(ConvergenceError, ValueError):  # NaN is counted as a failure.
                fit = mean(sample, method, rng=[seed, index] if resamples else None)
                for k, level in enumerate(self.levels):
                    low, high = fit.confidence_interval(level)
                    widths[index, k] = high - low
        return widths

    def _hotelling(self, g: Floats) -> Outcomes:
        """Hotelling's T², which for one column is the square of Student's t."""
        n, q = g.shape[1:]
        sizes = np.abs(g).max(axis=1, keepdims=True)
        g = g / np.where(sizes > 0, sizes, 1)
        centre = g.mean(axis=1, keepdims=True)
        _, spreads, axes = np.linalg.svd(g - centre, full_matrices=False)
        singular = spreads[:, -1] <= n * np.finfo(float).eps
        errors = np.where(singular[:, None], np.nan, spreads) / math.sqrt(n * (n - 1))
        law = closed_form("f", q, n)
        pvalues = law.pvalue(np.square((axes * centre).sum(axis=2) / errors).sum(axis=1))
        quantiles = np.sqrt([law.critical(level) for level in self.levels])
        widths = 2 * sizes[:, 0] * errors * quantiles if self._has_widths else None
        reason = "the sample's covariance is singular" if singular.any() else ""
        return Outcomes(pvalues, np.zeros((len(g), len(self.levels)), bool), widths, reason)


def _far_pvalues(result: TestResult, method: Method, n: int) -> Floats:
    """The limit of the p-value far from the data, which is the same in every direction."""
    solved = ~np.isnan(result.statistic)
    ceilings = np.where(solved, np.inf, np.nan)
    # The default's levels fade, so they do not last that far.
    if result.levels.shape[-1] and method._estimator != "directed" and solved.any():
        ceilings[solved] = plateau(n, result.levels[solved], method._divergence)
    return np.asarray(result._calibration.pvalue(ceilings))
