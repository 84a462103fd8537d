"""What a method does to plain empirical likelihood, once its factor is known.

Only arithmetic with integer constants appears here, so the same code serves floats, arrays
(a batch) and Arb balls (many digits).
"""

from typing import Any, NamedTuple

import numpy as np

from ael._divergence import LIKELIHOOD, Divergence
from ael._pseudo import fading

Number = Any

_HUGE = 1e300  # It stands for infinity where inf / inf would be NaN.


class Fade(NamedTuple):
    """A multiplier of the levels, 1 / (1 + rate·d²), at the distance d = ḡ′S⁻¹ḡ."""

    rate: Number

    def __call__(self, distance: Number) -> Number:
        return fading(self.rate, distance)[0]

    def derivatives(self, distance: Number) -> tuple[Number, Number, Number]:
        """The multiplier and its first two derivatives in the distance."""
        return fading(self.rate, distance)


class Adjustment(NamedTuple):
    """Pseudo-observations for the sample, and a map from its R to the reported statistic T.

    `offset` plus the excess of R over its minimum is divisor·T·(1 + tail·T). If there is a `far`
    adjustment, a test reports the smaller of the two statistics.
    """

    factor: Number = None
    levels: tuple[Number, ...] = ()
    divisor: Number = 1
    fade: Fade | None = None
    trim: int = 0
    tail: Number = None
    offset: Number = 0
    far: "Adjustment | None" = None
    divergence: Divergence = LIKELIHOOD

    def statistic(self, excess: Number) -> Number:
        scaled = (excess + self.offset) / self.divisor
        if self.tail is None:
            return scaled
        bounded = scaled if hasattr(scaled, "mid") else np.minimum(scaled, _HUGE)
        return 2 * scaled / (1 + (1 + 4 * self.tail * bounded) ** 0.5)

    def excess(self, statistic: Number) -> Number:
        """The inverse of `statistic`."""
        scaled = statistic if self.tail is None else statistic * (1 + self.tail * statistic)
        return scaled * self.divisor - self.offset

    @property
    def may_end_on_hull(self) -> bool:
        """Whether a profile can be least on the edge of the hull, where no search can follow it."""
        return self.divergence.allows_zeros and self.divergence.needs_hull and not self.levels

    def levels_at(self, distance: Number) -> tuple[Number, ...]:
        """The levels in force where ḡ′S⁻¹ḡ = `distance`."""
        if self.fade is None:
            return self.levels
        multiplier = self.fade(distance)
        return tuple([level * multiplier for level in self.levels])


UNADJUSTED = Adjustment()
