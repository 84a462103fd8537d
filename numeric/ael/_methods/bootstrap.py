"""Resample a mean's data so that the hypothesis holds."""

from collections.abc import Iterator

import numpy as np

from ael._arrays import Floats

_FLOATS_AT_ONCE = 1 << 21
FACTOR_STREAM, CALIBRATION_STREAM = range(2)


def resamples(
    x: Floats, weights: Floats | None, n: float, seed: int, count: int, stream: int
) -> Iterator[tuple[Floats, Floats]]:
    """`count` resamples in batches: copies of the centred rows, and how often each is drawn."""
    rng = np.random.default_rng([seed, stream])
    shares = np.full(len(x), 1 / n) if weights is None else weights / n
    centred = x - shares @ x
    centred -= shares @ centred
    step = max(_FLOATS_AT_ONCE // x.size, 1)
    for done in range(0, count, step):
        counts = rng.multinomial(round(n), shares, size=min(step, count - done)).astype(float)
        yield np.repeat(centred[None], len(counts), axis=0), counts
