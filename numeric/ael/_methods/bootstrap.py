"""Resample a mean's data so that the hypothesis holds."""

from dataclasses import replace

import numpy as np

from ael._arrays import Floats
from ael._errors import collected
from ael._linalg.whitening import whiten
from ael._methods.batch import batch_test
from ael._methods.calibration import (
    CALIBRATION_RESAMPLES,
    FACTOR_RESAMPLES,
    Resampled,
    median_factor,
)
from ael._methods.mean_factor import Estimate, require_rows
from ael._methods.methods import AEL, BEL, EL, Method
from ael._methods.sample import Sample, adjust

_FLOATS_AT_ONCE = 1 << 21
_FACTOR_STREAM, _CALIBRATION_STREAM = range(2)


def bootstrap_estimate(sample: Sample) -> Estimate:
    """The factor that matches the median of resampled EL statistics with that of χ²."""
    require_rows(sample.n, sample.x.shape[1], "bootstrap", len(sample.x))
    rank = whiten(sample.x, sample.weights, None).y.shape[1]
    if not rank:
        return Estimate((), 0.0, 0)
    statistics = _resample(sample, EL(), FACTOR_RESAMPLES, _FACTOR_STREAM)
    return Estimate((median_factor(statistics, rank, sample.n),), 0.0, rank)


def bootstrap_law(sample: Sample, method: Method) -> Resampled:
    """The method's statistics on resamples. A closed-form factor is estimated anew in each."""
    method = replace(method, calibration="chi2")
    if isinstance(method, AEL | BEL) and method.factor == "bootstrap":
        with collected():
            factor = adjust(sample, method, None)[0].factor or 0.0
        method = replace(method, factor=factor if isinstance(method, BEL) else max(factor, 0.0))
    return Resampled(_resample(sample, method, CALIBRATION_RESAMPLES, _CALIBRATION_STREAM))


def _resample(sample: Sample, method: Method, count: int, stream: int) -> Floats:
    x, weights, n, seed = sample
    rng = np.random.default_rng([seed, stream])
    shares = np.full(len(x), 1 / n) if weights is None else weights / n
    centred = x - shares @ x
    centred -= shares @ centred
    step, statistics = max(_FLOATS_AT_ONCE // x.size, 1), []
    for done in range(0, count, step):
        counts = rng.multinomial(round(n), shares, size=min(step, count - done)).astype(float)
        copies = np.repeat(centred[None], len(counts), axis=0)
        with collected():  # Degenerate resamples are part of the law, not news for the user.
            statistics.append(batch_test(copies, counts, method).statistic)
    return np.concatenate(statistics)
