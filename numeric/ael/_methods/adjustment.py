"""What a method does to plain empirical likelihood, once its factor is known.

Only arithmetic with integer constants appears here, so the same code serves floats, arrays
(a batch) and Arb balls (many digits).
"""

from typing import Any, NamedTuple

Number = Any

# The sign of each pseudo-observation: -a₁ ḡ and +a₂ ḡ, as in Liu & Chen (2010), section 3.2.
LEVEL_SIGNS = (-1, 1)


class Fade(NamedTuple):
    """A multiplier of the levels, as a function of the distance d = ḡ′S⁻¹ḡ.

    It is (1 + rise·d) / (1 + fall·d + cutoff·d²): one at the estimate, and zero far away.
    """

    rise: Number
    fall: Number
    cutoff: Number

    def __call__(self, distance: Number) -> Number:
        return (1 + self.rise * distance) / (1 + distance * (self.fall + self.cutoff * distance))

    def derivatives(self, distance: Number) -> tuple[Number, Number, Number]:
        """The multiplier and its first two derivatives in the distance."""
        below = 1 + distance * (self.fall + self.cutoff * distance)
        below_slope = self.fall + 2 * self.cutoff * distance
        value = (1 + self.rise * distance) / below
        slope = (self.rise - value * below_slope) / below
        return value, slope, -2 * (slope * below_slope + value * self.cutoff) / below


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
        return tuple(level * multiplier for level in self.levels)
