"""What a study keeps of its replications: nested counts and sums, which add up and fit JSON."""

import math
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats

Tally = dict[str, Any]

# Widths are counted in logarithmic bins, which gives their median to 0.07% in bounded memory.
_BINS_PER_DOUBLING = 512


class Outcomes(NamedTuple):
    """One method's results on some samples. NaN stands for a failed solve.

    `unbounded` and `widths` have a column for each confidence level, or are None if not measured.
    `reason` is the message of a failure.
    """

    pvalues: Floats
    unbounded: Any = None
    widths: Floats | None = None
    reason: str = ""


def accepted(pvalues: Floats, levels: tuple[float, ...]) -> Any:
    """For each p-value and level, whether the tested value lies in the region."""
    # 1 − 0.9 falls just short of 0.1, which a bootstrap p-value can equal.
    return pvalues[:, None] > np.round(1 - np.array(levels), 15)


def tally(outcomes: Outcomes, levels: tuple[float, ...]) -> Tally:
    """The counts at each level, under its `repr`."""
    pvalues, unbounded, widths, reason = outcomes
    covered = accepted(pvalues, levels)
    counts: Tally = {"reason": reason}
    for k, level in enumerate(levels):
        failed = np.isnan(pvalues) if widths is None else np.isnan(pvalues + widths[:, k])
        cell = counts[repr(level)] = {
            "covered": int(covered[:, k].sum()),
            "failed": int(failed.sum()),
        }
        if unbounded is not None:
            cell["unbounded"] = int(unbounded[:, k].sum())
        if widths is not None:
            cell.update(_width_counts(widths[~failed, k]))
    return counts


def _width_counts(widths: Floats) -> Tally:
    with np.errstate(divide="ignore"):
        bins, counts = np.unique(np.rint(np.log2(widths) * _BINS_PER_DOUBLING), return_counts=True)
    bounded = widths[np.isfinite(widths)]
    return {
        "bounded": len(bounded),
        "width_sum": float(bounded.sum()),
        "width_bins": {f"{b + 0:.0f}": int(c) for b, c in zip(bins, counts, strict=True)},
    }


def median_width(bins: dict[str, int]) -> float:
    if not bins:
        return math.nan
    ordered = sorted(bins, key=float)
    reached = np.cumsum([bins[name] for name in ordered])
    middle = np.searchsorted(reached, [(reached[-1] + 1) // 2, reached[-1] // 2 + 1])
    return sum(2 ** (float(ordered[k]) / _BINS_PER_DOUBLING) / 2 for k in middle)


def added(first: Tally, second: Tally) -> Tally:
    """The sum of two tallies, neither of which is changed. Of two messages the first is kept."""
    total = dict(first)
    for name, value in second.items():
        if name not in total:
            total[name] = value
        elif isinstance(value, dict):
            total[name] = added(total[name], value)
        elif isinstance(value, str):
            total[name] = total[name] or value
        else:
            total[name] += value
    return total
