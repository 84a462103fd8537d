"""`ael._divergence` for lanes, at any index but 0."""

import math
from functools import partial
from typing import Any

from numba.extending import overload

from ael._divergence import EXPONENTIAL, QUADRATIC
from ael._generated import divergence as generated
from ael._kernels.compile import inner
from ael._kernels.lane_math import broadcast, exp, expm1, log1p, where
from ael._kernels.lanes import Lanes, lanes

_inlined = partial(inner, forceinline=True)
_on_lanes = partial(overload, jit_options={"forceinline": True, "_nrt": False}, strict=False)
_on_lanes(math.exp)(lambda x: (lambda x: exp(x)) if x == lanes else None)
_on_lanes(math.expm1)(lambda x: (lambda x: expm1(x)) if x == lanes else None)
_on_lanes(math.log1p)(
    lambda x: (lambda x: log1p(x, 1.0 + x, 1.0 / (1.0 + x))) if x == lanes else None
)

_exponential, _quadratic, _power, _exponential_statistic, _quadratic_statistic, _power_statistic = (
    _inlined(getattr(generated, f"{form}{what}_scalar"))
    for what in ("", "_statistic")
    for form in ("exponential", "quadratic", "power")
)


@_inlined
def rho(t: Lanes, index: float) -> Any:
    """ρ, ρ′ and −ρ″. ρ is −inf past the edge of its domain."""
    if index == EXPONENTIAL:
        value, slope, curvature = _exponential(t)
        return value, slope, -curvature
    if index == QUADRATIC:
        value, slope, constant = _quadratic(t)
        return value, slope, broadcast(-constant)
    value, slope, curvature = _power(t, index)
    inside, beyond = (index + 1.0) * t > -1.0, -1.0 / index if index < EXPONENTIAL else -math.inf
    curvature = where(inside, -curvature, 0.0)
    return where(inside, value, beyond), where(inside, slope, 0.0), curvature


@inner
def statistic(mean: Lanes, index: float) -> Lanes:
    """The statistic per unit of weight, from the greatest mean of ρ."""
    if index == EXPONENTIAL:
        return _exponential_statistic(mean)
    return _quadratic_statistic(mean) if index == QUADRATIC else _power_statistic(mean, index)
