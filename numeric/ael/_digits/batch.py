"""A batch of tests, one after another, gathered into arrays as in float64."""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

from ael._digits import output
from ael._errors import ConvergenceError, collected, warn
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._precise.matrices import vector
from ael._precise.numbers import Objects
from ael._solver.status import Status


def batch_test(
    shape: tuple[int, ...],
    samples: list[tuple[Objects, Objects | None, np.ndarray]],
    test: Callable[[Objects, Objects | None], TestResult],
    method: Method,
    alternative: str,
) -> TestResult:
    results, notes = [], []
    for rows, weights, _ in samples:
        with collected() as messages:
            try:
                results.append(test(rows, weights))
            except (ConvergenceError, ValueError) as error:
                results.append(_failed(*rows.shape))
                messages.append(f"the status is 'failed' and the statistic NaN, since {error}")
        notes += messages[-1:]
    if notes:
        warn(f"{len(notes)} of the {len(samples)} problems drew a warning; the first: {notes[0]}")

    def gathered(values: Any) -> Objects:
        return vector(values).reshape(shape)

    added, zero = max(len(result.levels) for result in results), mpmath.mpf(0)
    probabilities = np.full((len(samples), len(samples[0][2]) + added), zero, dtype=object)
    for line, result, (_, _, kept) in zip(probabilities, results, samples, strict=True):
        places = np.append(kept, np.arange(added) < len(result.levels))
        line[places] = result.probabilities
        if result.status is not Status.OK:
            line[:] = mpmath.nan
    levels = np.array([(*result.levels, zero, zero)[:added] for result in results], dtype=object)
    factors = [result.factor for result in results]
    roots = (mpmath.nan if r.signed_root is None else r.signed_root for r in results)
    return TestResult(
        **{
            name: gathered(getattr(result, name) for result in results)
            for name in ("statistic", "pvalue", "status")
        },
        df=gathered(result.df for result in results).astype(int),
        multiplier=np.stack([result.multiplier for result in results]).reshape(*shape, -1),
        probabilities=probabilities.reshape(*shape, -1),
        factor=gathered(mpmath.nan if b is None else b for b in factors)
        if any(b is not None for b in factors)
        else None,
        levels=levels.reshape(*shape, added),
        method=str(method),
        alternative=alternative,
        signed_root=None if alternative == "two-sided" else gathered(roots),
        omitted=gathered((~kept).sum() for *_, kept in samples).astype(int),
        enclosure=tuple(gathered(result.enclosure[k] for result in results) for k in (0, 1)),
    )


def _failed(n: int, q: int) -> TestResult:
    unknown = {"statistic": mpmath.nan, "pvalue": mpmath.nan, "status": Status.FAILED}
    fields = output.outside(n, q, proved=False) | unknown
    return TestResult(**fields, df=q, factor=None, levels=())
