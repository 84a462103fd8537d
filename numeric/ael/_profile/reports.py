"""What a user must be told about an unusual profile."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ael._arrays import Floats
from ael._methods.adjustment import Adjustment
from ael._profile.crossing import End
from ael._profile.limits import Limit
from ael._tables import percent

_SIDES = ("below", "above")


def lower_minimum(theta: Floats | None) -> str:
    start = "the statistic is lower under this hypothesis than at the estimate, "
    if theta is None:
        return start + "and falls on toward infinity; the data say little about the parameters"
    return start + f"which is only a local minimum; fit again with start={theta.tolist()}"


def about_limits(
    name: str,
    confidence_level: Any,
    limits: Sequence[Limit],
    critical: float,
    adjustment: Adjustment,
    value: Callable[[Floats], Any],
) -> Iterator[str]:
    """`value` gives the parameter's value at a θ of the limits."""
    interval = f"the {percent(confidence_level)} interval for {name!r}"
    sides = [side for side, limit in zip(_SIDES, limits, strict=True) if limit.end is End.NEVER]
    if sides:
        yield f"{interval} is unbounded {' and '.join(sides)}: {_why(critical, adjustment)}"
    for side, (end, theta, gap, far) in zip(_SIDES, limits, strict=True):
        if end is End.DOMAIN:
            yield (
                f"{interval} ends at {value(theta):.6g} because the equations are not defined "
                f"{side} it; the test does not reject that value"
            )
        if end is End.BOUND:
            yield (
                f"{interval} reaches the end of its range, as no value {side} the estimate is "
                "rejected: the sample is small for this method"
            )
        if gap is not None:
            yield (
                f"{interval} spans a set that is in pieces: values just {side} {value(gap):.6g} "
                f"are rejected, but others as far as {value(theta):.6g} are not; use fit.test or "
                "fit.plot to see which"
            )
        if far is not None:
            yield other_piece(name, confidence_level, side, value(far))


def other_piece(name: str, confidence_level: Any, side: str, value: float) -> str:
    return (
        f"the {percent(confidence_level)} interval for {name!r} is only the piece around the "
        f"estimate: some values {side} it, such as {value:.3g}, are not rejected either, and the "
        "whole set may be unbounded; use fit.test or fit.plot to see more"
    )


def _why(critical: float, adjustment: Adjustment) -> str:
    if critical == math.inf:
        return (
            "too many resamples have no EL solution, so the bootstrap's critical value is "
            "infinite; use method='auto'"
        )
    if adjustment.levels and adjustment.fade is None:
        return (
            f"at the level {adjustment.levels[0]:.4g} the AEL statistic levels off below the "
            f"critical value, {critical:.4g}; the level of method='auto' fades to avoid this"
        )
    return (
        f"the statistic levels off below the critical value, {critical:.4g}; the data say too "
        "little about this parameter"
    )
