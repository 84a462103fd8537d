"""`_methods.sides` in balls."""

from collections.abc import Callable
from typing import Any

import mpmath
from flint import arb, fmpq

from ael._digits import output
from ael._digits.laws import Law
from ael._generated.root_mean import root_mean_of_mean
from ael._methods.results import TestResult
from ael._methods.sides import DIRECTIONS
from ael._precise.numbers import to_ball
from ael._precise.sample import Sample

Shift = Callable[[], Any]  # the mean of the signed root, at the working precision


def mean_shift(sample: Sample) -> arb:
    centred = sample.rows[:, 0] - sample.mean[0]
    variance, third = (sample.weights @ centred**k / sample.n for k in (2, 3))
    skewness = arb(third / variance) / arb(variance).sqrt() if variance else arb(0)
    return root_mean_of_mean(skewness) / arb(sample.n).sqrt()


def one_sided(
    result: TestResult, sign: Any, shift: Shift, alternative: str, law: Law, digits: int
) -> TestResult:
    """The statistic has spare bits, which cover what the tail's slope takes away."""
    sign, direction, goal = (
        -1 if sign < 0 else 1,
        DIRECTIONS[alternative],
        output.goal_for(digits, 0),
    )

    def attempt() -> tuple[Any, Any]:
        root = goal.accept(sign * to_ball(result.statistic).sqrt() - shift())
        half = law.pvalue(root * root) / 2
        pvalue = half if direction * root > 0 else 1 - half
        return output.number(root, goal), output.number(pvalue, goal)

    if result.statistic == mpmath.inf:
        root, pvalue = sign * mpmath.inf, mpmath.mpf(sign != direction)
    else:
        root, pvalue = goal.reach(attempt)
    return result._replace(pvalue=pvalue, signed_root=root, alternative=alternative)


def critical_root(law: Law, confidence_level: fmpq) -> arb:
    """The quantile of the signed root, whose square has this law."""
    central = 2 * confidence_level - 1
    return law.critical(abs(central)).sqrt() * arb(central).sgn() if central else arb(0)
