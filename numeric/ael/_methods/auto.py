"""The recommended method's rules. docs/methods.md gives the reasons and the evidence.

Each is the correction that the moment estimate of b calls for, changed only by terms that move the
statistic by O(n⁻²), so the coverage error stays of that order. The constants are judged by
benchmarks/tune_default.py and tune_models.py. The arithmetic serves floats, arrays and Arb balls.
"""

from collections.abc import Callable
from typing import NamedTuple

from ael._methods.adjustment import Adjustment, Fade, Number


class MeanConstants(NamedTuple):
    base: Number
    skewness: Number
    delay: Number
    ceiling_percent: Number
    fade_percent: Number
    heaviness: Number


class ModelConstants(NamedTuple):
    bias: Number
    leverage_percent: Number
    skewness: Number


class Unevenness(NamedTuple):
    """How unevenly the units bear on a hypothesis. Each measure is of order 1/n.

    With e a unit's influence on the df tested combinations, whitened, and J its Jacobian:
    """

    concentration: Number  # α^{rrss} / (n df); for df = 1, Σe⁴ / (Σe²)²
    skewness: Number  # α^{rst} α^{rst} / (n df)
    leverage: Number  # the share of e that the unit's own pull on the estimate takes away


ModelRule = Callable[[Number, int, Number, Unevenness], Adjustment]

MEAN_CONSTANTS = {
    1: MeanConstants(32, 132, 25, 37, 53, 0),
    2: MeanConstants(32, 115, 25, 37, 53, 55),
}
MODEL_CONSTANTS = ModelConstants(7, 250, 4)

# One outlier makes b a share of n. More than a part in this many would then flatten the statistic.
_RISE_PARTS = 10
# A negative estimate of b is mostly noise, so the divisor loses at most one part in this many.
_LEAST_DIVISOR_PARTS = 20
# Plain EL is used until its statistic, for each unit, is beyond what strong effects give, and until
# the reported one is so far above its degrees of freedom that the p-value is below 1e-7.
_FAR_PER_UNIT, _FAR_STATISTIC = 10, 30


def for_mean(
    n: Number, df: int, factor: Number, skewness: Number, constants: MeanConstants
) -> Adjustment:
    """A positive level, well below n, that fades so that every region for a mean is bounded.

    `skewness` is the sample's skewness toward the hypothesis. A sample that has missed a long tail
    puts the truth on that side, so that is where the level rises. It also rises with the excess of
    b over a normal law's, since the estimate falls furthest short where tails are heavy.
    """
    base, slope, delay, ceiling, fade, heaviness = constants
    excess = _positive_part(2 * factor - df - 2) / 2
    rise = heaviness * excess * excess / n
    # A mean's factor is never below ½, but a general model's can be negative.
    level = _positive_part(factor) / 2 + rise / (1 + _RISE_PARTS * rise / n)
    level = level + df * (base + slope * _positive_part(skewness)) / (n + delay * df)
    level = level / (1 + 100 * level / (ceiling * n))
    return Adjustment(factor, (level,), 1, Fade((0 * n + fade) / (100 * df * df)))


def for_model(
    n: Number,
    df: int,
    factor: Number,
    unevenness: Unevenness,
    constants: ModelConstants = MODEL_CONSTANTS,
) -> Adjustment:
    """Plain EL, whose regions stay where the model has estimates, with a larger cut-off.

    The divisor is 1 + b/n, with an allowance for the estimate's bias. The tail does what Student's
    t does for a Wald test: it grows as fewer units decide the test and as they hide more of their
    own residuals. At the edge of the hull a mean's rule takes over, to keep the statistic finite.
    """
    concentration, skewness, leverage = unevenness
    gain, loss = _positive_part(factor) / n, _positive_part(-factor) / n
    divisor = 1 + _below_one(gain) * (1 + constants.bias * concentration)
    divisor = divisor - loss / (1 + _LEAST_DIVISOR_PARTS * loss)
    hidden = _below_one(_positive_part(leverage)) * constants.leverage_percent / 100
    tail = (concentration * hidden + constants.skewness * skewness * skewness) / df
    near = Adjustment(factor, divisor=divisor, tail=tail)
    offset = _FAR_PER_UNIT * n + near.excess(_FAR_STATISTIC + 2 * df)
    far = for_mean(n, df, factor, 0 * n, MEAN_CONSTANTS[2])
    return near._replace(far=far._replace(divisor=divisor, tail=tail, offset=offset))


def _positive_part(x: Number) -> Number:
    return (x + abs(x)) / 2


def _below_one(x: Number) -> Number:
    """x to first order."""
    return x / (1 + x)
