"""Where a statistic reaches its target along a line.

The search is Newton's method on the statistic's square root, which is nearly linear, safeguarded
by bisection as in Press et al., Numerical Recipes, section 9.4.
"""

import math
import struct
from collections.abc import Callable

from ael._errors import ConvergenceError

# From this relative error in the statistic, one more step leaves only rounding.
_CLOSE = 1e-7
# So it does from this one, if the step's second-order term is a negligible share of the way.
_NEAR, _NEGLIGIBLE = 1e-5, 1e-12
_TRUSTED_CURVATURE = 0.25  # A second-order term above this share of its step is ignored.
_PLAIN_HALVINGS = 8  # Later ones halve the count of floats in the bracket, and so end within 64.
_FARTHEST = 1e300
_MAX_STEPS = 2500  # Steps that halve in length cross the range of float64 within this many.


def boundary(
    curve: Callable[[float], tuple[float, float]],
    target: float,
    centre: float,
    guess: float,
    *,
    rise: float = math.nan,
    far: float = _FARTHEST,
) -> float:
    """The last value, from `centre` toward `guess`, at which the statistic is at most `target`.

    `curve` gives the statistic and its slope, or NaN to have a secant stand in for that. `rise` is
    the slope of the statistic's root at the centre. A boundary more than `far` away is infinite.
    """
    side, root_target = math.copysign(1, guess - centre), math.sqrt(target)
    inside, outside = centre, side * math.inf
    value, halvings = guess, 0
    last_move, last_value, last_root, last_rise = math.inf, centre, 0.0, rise
    for _ in range(_MAX_STEPS):
        statistic, slope = curve(value)
        if statistic <= target:
            inside = value
        else:
            outside = value
        step = math.nan
        if 0 < statistic < math.inf:
            root, miss = math.sqrt(statistic), abs(statistic / target - 1)
            exact = slope / (2 * root)
            rise = (root - last_root) / (value - last_value) if math.isnan(exact) else exact
            if rise * side > 0:
                step = (root_target - root) / rise
                curvature = (1 - last_rise / rise) * step / (2 * (value - last_value))
                step *= 1 - curvature if abs(curvature) < _TRUSTED_CURVATURE else 1
                negligible = abs(step * curvature) <= _NEGLIGIBLE * abs(value - centre)
                if miss <= _CLOSE or (miss <= _NEAR and negligible):
                    return value + step
            last_value, last_root, last_rise = value, root, exact
        following = value + step
        if math.isinf(outside):
            offset = value - centre
            if abs(offset) >= far:
                return outside
            # Doubling steps over no wide gap; faster growth, later, ends an unbounded search soon.
            stride = min(abs(offset) * max(1, (offset / (guess - centre)) ** 0.25 - 1), far)
            following = following if abs(step) < stride else value + side * stride
            following = math.nextafter(value, outside) if following == value else following
        elif not (
            min(inside, outside) < following < max(inside, outside) and abs(step) < last_move / 2
        ):
            halvings += 1
            following = inside + (outside - inside) / 2
            if halvings > _PLAIN_HALVINGS:
                following = _float_at((_rank(inside) + _rank(outside)) // 2)
        if following in (inside, outside):
            return inside
        last_move, value = abs(following - value), following
    raise ConvergenceError("the search for a limit did not end; please report this")


def last_before(holds: Callable[[float], bool], start: float, guess: float) -> float:
    """The last float, from `start` toward `guess`, before `holds` turns true."""
    return boundary(lambda value: (math.inf if holds(value) else 0.0, math.nan), 1, start, guess)


def _rank(value: float) -> int:
    """The place of a float among all floats."""
    rank = struct.unpack("q", struct.pack("d", abs(value)))[0]
    return int(-rank if value < 0 else rank)


def _float_at(rank: int) -> float:
    return math.copysign(struct.unpack("d", struct.pack("q", abs(rank)))[0], rank)
