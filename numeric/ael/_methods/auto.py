"""The recommended method's level. docs/methods.md gives the reasons and the evidence.

It is half the moment estimate of b, changed only by terms of order 1/n, which leaves the coverage
error at order n⁻². The constants come from benchmarks/tune_default.py. The arithmetic serves
floats, arrays and Arb balls alike.
"""

from typing import NamedTuple

from ael._methods.adjustment import Adjustment, Fade, Number


class Constants(NamedTuple):
    base: Number = 32
    lean: Number = 132
    delay: Number = 25
    ceiling_percent: Number = 37
    fade_percent: Number = 53


_CHOSEN = Constants()


def adjustment(
    n: Number, df: int, factor: Number, lean: Number, constants: Constants = _CHOSEN
) -> Adjustment:
    """A positive level, well below n, that fades so that every region for a mean is bounded.

    `lean` is the sample's skewness toward the hypothesis. A sample that has missed a long tail
    puts the truth on that side, so that is where the level rises.
    """
    base, slope, delay, ceiling, fade = constants
    # A mean's factor is never below ½, but a general model's can be negative.
    level = _positive_part(factor) / 2
    level = level + df * (base + slope * _positive_part(lean)) / (n + delay * df)
    level = level / (1 + 100 * level / (ceiling * n))
    return Adjustment(factor, (level,), 1, Fade((0 * n + fade) / (100 * df * df)))


def _positive_part(x: Number) -> Number:
    return (x + abs(x)) / 2
