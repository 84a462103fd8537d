"""Derivatives by central differences of fourth order, with steps that suit each parameter."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats

Function = Callable[[Floats], Floats]

# The error of a difference is about the square of its roughness, plus rounding over its change.
_AIMED_ROUGHNESS, _MOST_ROUGHNESS = 1e-6, 1e-5
_AIMED_CHANGE, _LEAST_CHANGE = 0.25, 1e-4


class Probe(NamedTuple):
    """What g does at θ ± step and θ ± 2 step along one direction."""

    step: float
    first: Floats
    second: Floats
    change: float  # How far g moves, relative to its size.
    roughness: (
        float  # How far it is from a parabola, relative to that move; inf outside its domain.
    )


def probe(function: Function, theta: Floats, centre: Floats, along: Floats, step: float) -> Probe:
    up, down, far_up, far_down = (
        function(theta + k * step * along) - centre for k in (1, -1, 2, -2)
    )
    odd, even = up - down, up + down
    third, fourth = far_up - far_down - 2 * odd, far_up + far_down - 4 * even
    first, second = (odd - third / 6) / (2 * step), (even - fourth / 12) / step / step
    if not (np.isfinite(third).all() and np.isfinite(fourth).all()):
        return Probe(step, first, second, math.inf, math.inf)
    moved = _size(odd) + _size(even)
    change = np.divide(moved, _size(centre) + moved, out=np.zeros_like(moved), where=moved > 0)
    # An equation that hardly moves shows only its rounding, and must not decide the step.
    counted = change > 1e-3 * change.max()
    roughness = ((_size(third) + _size(fourth))[counted] / moved[counted]).max(initial=0)
    return Probe(step, first, second, float(change.max()), float(roughness))


def _prober(
    function: Function, theta: Floats, centre: Floats, index: int
) -> Callable[[float], Probe]:
    along = np.eye(len(theta))[index]

    def at(length: float) -> Probe:
        length = 2.0 ** round(math.log2(min(max(length, _finest(theta[index])), 1e300)))
        return probe(function, theta, centre, along, length)

    return at


def _finest(value: float) -> float:
    """With a step that is a power of two and no finer than this, value ± step is exact."""
    return max(4 * math.ulp(value), 2.0**-996)


def widened(function: Function, theta: Floats, centre: Floats, index: int) -> Probe:
    """The probe of one parameter at a step that moves g by a good part of its size."""
    at = _prober(function, theta, centre, index)
    best = at(1e-3 * (abs(theta[index]) or 1))
    for _ in range(40):
        if best.change >= _AIMED_CHANGE / 4 or (best.change > 1e-9 and best.roughness > 0.1):
            break
        wider = at(best.step * (min(_AIMED_CHANGE / best.change, 1e4) if best.change else 1e8))
        if wider.step == best.step or (wider.roughness == math.inf and best.change == 0):
            break
        best = wider
    return best


def search(
    function: Function, theta: Floats, centre: Floats, index: int, step: float | None
) -> Probe:
    """The probe of one parameter at a good step: `step` itself, if that is still good."""
    at = _prober(function, theta, centre, index)
    best = None if step is None else at(step)
    if best is None or best.change < _LEAST_CHANGE:
        # Come from above: there a large roughness is the function's own, and not rounding.
        best = widened(function, theta, centre, index)
    trial = best
    for _ in range(200):
        if best.roughness <= _MOST_ROUGHNESS or trial.step <= _finest(theta[index]):
            break
        shrink = math.sqrt(_AIMED_ROUGHNESS / trial.roughness) if trial.roughness < 0.1 else 1 / 64
        trial = at(trial.step * shrink)
        if trial.change == 0 or (best.roughness < 1e-2 and trial.roughness >= best.roughness):
            break
        if trial.roughness < best.roughness:
            best = trial
    return best


def _size(matrix: Floats) -> Floats:
    return np.abs(matrix).sum(axis=0)
