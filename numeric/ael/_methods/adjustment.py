"""What a method does to plain empirical likelihood, once its factor is known.

Only arithmetic with integer constants appears here, so the same code serves floats, arrays
(a batch) and Arb balls (many digits).
"""

from typing import Any, NamedTuple

Number = Any


class Fade(NamedTuple):
    """A multiplier of the levels, 1 / (1 + rate·d²), at the distance d = ḡ′S⁻¹ḡ."""

    rate: Number

    def __call__(self, distance: Number) -> Number:
        return 1 / (1 + self.rate * distance * distance)

    def derivatives(self, distance: Number) -> tuple[Number, Number, Number]:
        """The multiplier and its first two derivatives in the distance."""
        value = self(distance)
        scale = 2 * self.rate * value * value
        return value, -scale * distance, scale * (3 - 4 * value)


class Adjustment(NamedTuple):
    """The statistic is that of the sample with its pseudo-observations, over `divisor`."""

    factor: Number = None
    levels: tuple[Number, ...] = ()
    divisor: Number = 1
    fade: Fade | None = None
    trim: int = 0

    def levels_at(self, distance: Number) -> tuple[Number, ...]:
        """The levels in force where ḡ′S⁻¹ḡ = `distance`."""
        if self.fade is None:
            return self.levels
        multiplier = self.fade(distance)
        return tuple([level * multiplier for level in self.levels])


UNADJUSTED = Adjustment()
