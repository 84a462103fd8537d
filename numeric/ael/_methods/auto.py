"""The recommended method's level. docs/methods.md gives the reasons and the evidence.

It is half the moment estimate of b, changed only by terms of order 1/n, which leaves the coverage
error at order n⁻². The constants come from benchmarks/tune_default.py. The arithmetic serves
floats, arrays and Arb balls alike.
"""

from ael._generated.bartlett import bartlett_factor
from ael._methods.adjustment import Adjustment, Fade, Number

BASE, SKEW, DELAY = 72, 140, 24
CEILING_PERCENT = 30
FADE = 3


def inflated_factor(n: Number, q: int, alpha_rrss: Number, alpha_rst_rst: Number) -> Number:
    """The moment factor, raised most for skewed samples: they are the ones that miss a tail."""
    extra = (BASE * q + SKEW * alpha_rst_rst / q) / (n + DELAY * q)
    return bartlett_factor(q, alpha_rrss, alpha_rst_rst) + extra


def adjustment(n: Number, df: int, factor: Number) -> Adjustment:
    """A positive level, well below n, that fades so that every region for a mean is bounded."""
    # max(factor, ½) / 2. A mean's factor is never below ½, but a general model's can be negative.
    level = (2 * factor + 1 + abs(2 * factor - 1)) / 8
    level = level / (1 + 100 * level / (CEILING_PERCENT * n))
    return Adjustment(factor, (level,), 1, Fade((0 * n + FADE) / df**2))
