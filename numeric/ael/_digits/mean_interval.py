"""The interval for the mean of one column, each limit proved from both of its sides."""

import math
from typing import Any

import mpmath
from flint import arb, fmpq

from ael._digits import output
from ael._digits.estimators import Spread
from ael._digits.laws import Law
from ael._errors import ConvergenceError, collected, warn
from ael._methods import sample as rough_sample
from ael._methods.adjustment import Adjustment
from ael._methods.methods import Method
from ael._precise.divergent import dual_for
from ael._precise.matrices import balls, floats, vector
from ael._precise.numbers import Objects, exact_value
from ael._precise.precision import Imprecise
from ael._precise.roots import crossing
from ael._precise.sample import Sample
from ael._profile import mean_interval as rough
from ael._profile.protocol import Cut
from ael._solver.plateau import plateau


def mean_interval(
    sample: Sample,
    method: Method,
    confidence_level: fmpq,
    digits: int,
    name: str,
    cut: Cut | None = None,
) -> tuple[Any, Any]:
    spread, law = Spread(sample), Law.of(method, 1, sample.n)
    goal = output.goal_for(digits, max(sample.height, confidence_level.height_bits()), method)
    guesses = _rough_limits(sample, method, float(confidence_level), cut)

    def attempt() -> tuple[Any, Any]:
        critical = cut.exactly() if cut else law.critical(confidence_level)
        centre, limits = arb(sample.mean[0]), []
        for side, guess in zip((-1, 1), guesses, strict=True):
            adjustment, _ = spread.adjustment(method, vector([fmpq(-side)]))
            target = critical * adjustment.divisor
            ceiling = plateau(
                sample.n, () if adjustment.fade else adjustment.levels, adjustment.divergence
            )
            if ceiling <= target:
                numbers = float(confidence_level), float(ceiling), float(target)
                warn(rough.why_unbounded(name, *numbers, adjustment))
                return mpmath.ninf, mpmath.inf
            if not ceiling > target:
                raise Imprecise
            if not spread.columns:
                warn(rough.CONSTANT.format(name))
                return output.number(centre, goal), output.number(centre, goal)
            curve = _Curve(sample, spread.covariance[0, 0], adjustment, target)
            if adjustment.trim:
                curve.require_the_mean(name)
            edge = side * max(side * sample.rows[:, 0])
            if curve.accepts_edge(edge):
                warn(rough.AT_THE_EDGE.format(name, float(edge)))
                limit = arb(edge)
            else:
                limit = crossing(curve.excess, centre, centre + guess, goal.bits + 2)
            limits.append(output.number(limit, goal))
        return limits[0], limits[1]

    return output.settle(goal, attempt)


def _rough_limits(
    sample: Sample, method: Method, confidence_level: float, cut: Cut | None
) -> Objects:
    """Offsets from the mean, found in float64 on a scale that it can hold."""
    centred = sample.rows - sample.mean
    scale = max(abs(centred[:, 0])) or fmpq(1)
    scaled = rough_sample.Sample(floats(centred / scale), floats(sample.weights), float(sample.n))
    try:
        with collected():
            low, high = rough.mean_interval(scaled, method, confidence_level, "", cut)
    except (ValueError, ArithmeticError, ConvergenceError):
        low = high = 0.0
    usable = -math.inf < low < 0 < high < math.inf
    return balls(vector([low, high] if usable else [-0.5, 0.5])) * scale


class _Curve:
    """How far the statistic is above its target, as a function of the mean under test."""

    def __init__(self, sample: Sample, variance: fmpq, adjustment: Adjustment, target: arb) -> None:
        self.sample, self.variance, self.adjustment = sample, variance, adjustment
        self.target, self.dual = target, dual_for(adjustment.divergence)

    def excess(self, value: arb) -> arb:
        return self._excess(exact_value(value))

    def accepts_edge(self, edge: fmpq) -> bool:
        tied = self.sample.weights[self.sample.rows[:, 0] == edge].sum()
        statistic = self.adjustment.divergence.at_vertex(arb(tied), arb(self.sample.n))
        return not self.adjustment.levels and statistic < self.target

    def require_the_mean(self, name: str) -> None:
        excess = self._excess(self.sample.mean[0])
        if excess > 0:
            raise ValueError(rough.OVERTRIMMED.format(self.adjustment.trim, name))
        if not excess < 0:
            raise Imprecise

    def _excess(self, value: fmpq) -> arb:
        sample = Sample(self.sample.rows - value, self.sample.weights, trim=self.adjustment.trim)
        levels = self.adjustment.levels_at(arb(sample.mean[0] ** 2 / self.variance))
        found = sample.solve(levels, self.dual)
        return arb.pos_inf() if found is None else found.statistic - self.target
