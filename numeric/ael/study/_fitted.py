"""Coverage of any model's parameters, with one fit for each sample."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

import ael
from ael._arrays import Floats
from ael._errors import ConvergenceError, collected
from ael._fits import hypothesis
from ael._fits.fit import Fit
from ael.study._tally import Outcomes, accepted
from ael.study._trial import CoverageTrial, pilot_rng

_FAILURES = ConvergenceError, ValueError
_CHUNK, _PILOT_FITS = 10, 20
_FAR = 1e6


@dataclass(frozen=True)
class ModelFit:
    """`ael.fit` of a model, started at the truth."""

    model: Any
    start: Any

    def __call__(self, data: Any, method: Any, rng: Any) -> Fit:
        return ael.fit(self.model, data, self.start, method, rng=rng)


@dataclass(frozen=True)
class FitTrial(CoverageTrial):
    sampler: Any  # Its `one(rng, n)` is a sample.
    fit: Callable[..., Fit]
    truth: Any
    widths: bool

    @property
    def chunk(self) -> int:
        return _CHUNK

    def draw(self, rng: np.random.Generator, count: int) -> list[Any]:
        return [self.sampler.one(rng, self.n) for _ in range(count)]

    def check(self) -> None:
        """Raise what would otherwise be counted as the failure of every replication."""
        rng, errors = pilot_rng(), []
        for _ in range(_PILOT_FITS):
            with collected():
                for fit in self._fits(self.sampler.one(rng, self.n), 0):
                    if isinstance(fit, Fit):
                        self._tested(fit)
                        return
                    errors.append(fit)
        if errors and all(isinstance(error, ValueError) for error in errors):
            raise errors[0]

    def describe(self) -> dict[str, Any]:
        truth = self.truth if isinstance(self.truth, dict) else dict(enumerate(self.truth))
        return {"truth": {str(k): f"{v:.12g}" for k, v in truth.items()}, **super().describe()}

    def judge(self, samples: list[Any], seed: int) -> dict[str, Outcomes]:
        shape = len(self.methods), len(samples), len(self.levels)
        pvalues, widths = np.full(shape[:2], np.nan), np.full(shape, np.nan)
        unbounded, reasons = np.zeros(shape, bool), [""] * len(self.methods)
        single = len(self.truth) == 1
        for index, data in enumerate(samples):
            for m, fit in enumerate(self._fits(data, [seed, index])):
                try:
                    if not isinstance(fit, Fit):
                        raise fit
                    pvalues[m, index] = fit.test(self.truth).pvalue
                    if not single:
                        unbounded[m, index] = accepted(self._far(fit), self.levels).any(axis=0)
                    elif self.widths:
                        self._measure(fit, widths[m, index])
                except _FAILURES as error:
                    reasons[m] = reasons[m] or str(error)
        intervals = single and self.widths
        return {
            label: Outcomes(
                pvalues[m],
                np.isinf(widths[m]) if intervals else None if single else unbounded[m],
                widths[m] if intervals else None,
                reasons[m],
            )
            for m, label in enumerate(self.methods)
        }

    def _fits(self, data: Any, seed: Any) -> Iterator[Fit | Exception]:
        """Each method's fit or failure. They share the first that succeeds, and its resamples."""
        shared = None
        for method in self.methods.values():
            try:
                if shared is not None:
                    yield shared.with_method(method)
                    continue
                shared = self.fit(data, method=method, rng=np.random.default_rng(seed))
            except _FAILURES as error:
                yield error
                continue
            if not isinstance(shared, Fit):
                raise TypeError(f"fit must return an ael.Fit, not {type(shared).__name__}")
            yield shared

    def _tested(self, fit: Fit) -> tuple[Any, Any]:
        """The positions of the tested parameters, and their true values."""
        lhs, truth = hypothesis.parse(self.truth, None, fit.names, False)
        return lhs.argmax(axis=1), truth

    def _measure(self, fit: Fit, widths: Floats) -> None:
        """Fill in the width at every level that has one, and then raise any failure."""
        position, errors = int(self._tested(fit)[0][0]), []
        for k, level in enumerate(self.levels):
            try:
                low, high = fit.confidence_interval(level, parameters=position)
                widths[k] = high - low
            except _FAILURES as error:
                errors.append(error)
        if errors:
            raise errors[0]

    def _far(self, fit: Fit) -> Floats:
        """The p-values far from the estimate, both ways along each tested parameter's axis."""
        positions, truth = self._tested(fit)
        centre = fit.params[positions].astype(float)
        steps = np.diag(_FAR * (np.abs(centre) + np.abs(truth) + (centre == truth)))
        pvalues = np.zeros(2 * len(centre))
        for k, point in enumerate(centre + np.vstack([steps, -steps])):
            # Equations that overflow out there do not put the point in the region.
            with suppress(*_FAILURES), np.errstate(all="ignore"):
                pvalues[k] = fit.test(dict(zip(positions.tolist(), point, strict=True))).pvalue
        return pvalues
