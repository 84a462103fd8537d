"""Whether a plain function is a step function of a parameter, which differences would hide."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ael._arrays import Floats
from ael._models.differences import Function, widened

# Not round, so that no midpoint falls on a jump, where a second difference can be zero.
_REACHES = (2.03, -1.97, 31.3, -32.9)


def has_jumps(function: Function, theta: Floats, index: int) -> bool:
    """Look on both sides of θ, over the range in which g changes by its own size and beyond."""
    along = np.eye(len(theta))[index]

    @lru_cache(maxsize=8)
    def at(distance: float) -> Floats:
        return function(theta + distance * along)

    with np.errstate(all="ignore"):
        found = widened(function, theta, at(0.0), index)
        # At θ = 0 the first step has no unit to go by, and may be far too long.
        width = found.step * (1 / found.change - 1 if 0.5 < found.change < 1 else 1)
        return any(_jumps_before(at, width * k) for k in _REACHES)


def _jumps_before(at: Callable[[float], Floats], end: float) -> bool:
    """Bisect toward the larger second difference, which shrinks unless there is a jump."""
    moved = np.abs(at(end) - at(0.0)).max(axis=0)
    scale = np.where(moved > 1e-3 * np.abs(at(0.0)).max(axis=0), moved, np.inf)

    def second_differences(low: float, high: float) -> Floats:
        return np.abs(at(low) - 2 * at((low + high) / 2) + at(high)) / scale

    low, high = 0.0, end
    earlier = latest = second_differences(low, high)
    for _ in range(40):
        if not 1e-3 < latest.max() < 1e2:
            return False
        middle = (low + high) / 2
        earlier, left, right = (
            latest,
            second_differences(low, middle),
            second_differences(middle, high),
        )
        latest, low, high = (
            (left, low, middle) if left.max() > right.max() else (right, middle, high)
        )
    # A jump of every row at once is the edge of the domain, and no step in the data.
    settled = np.abs(latest - earlier).max() < 1e-6
    return bool(settled and 0 < (latest > 1e-6).any(axis=1).mean() < 0.9)
