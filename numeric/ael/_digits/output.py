"""From balls to what users see: mpf numbers that keep their digits, whatever mpmath's precision."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import mpmath
from flint import arb, fmpq
from mpmath.libmp import from_man_exp

from ael._digits.laws import Law
from ael._errors import collected, warn
from ael._methods.adjustment import Adjustment
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._precise.dual import Optimum
from ael._precise.matrices import vector
from ael._precise.numbers import Objects, to_rational
from ael._precise.precision import Answer, Goal
from ael._solver.status import Status

# With these to spare, rounding to the digits asked for all but never goes the wrong way.
_SPARE_BITS = 24


def goal_for(digits: int, height: int, method: Method | None = None) -> Goal:
    """`height` is that of the data; a level or factor given in the method counts as input too."""
    for given in (getattr(method, "factor", None), getattr(method, "level", None)):
        if given is not None and not isinstance(given, str):
            height = max(height, to_rational(given).height_bits())
    return Goal(max(math.ceil(digits * math.log2(10)) + _SPARE_BITS, 53), height)


def settle(goal: Goal, attempt: Callable[[], Answer]) -> Answer:
    """`goal.reach`, with each warning of the attempt that succeeds issued once."""

    def quietly() -> tuple[Answer, list[str]]:
        with collected() as messages:
            return attempt(), messages

    answer, messages = goal.reach(quietly)
    for message in dict.fromkeys(messages):
        warn(message)
    return answer


def critical(law: Law, confidence_level: fmpq, digits: int) -> Any:
    goal = goal_for(digits, confidence_level.height_bits())
    return goal.reach(lambda: number(law.critical(confidence_level), goal))


def number(ball: arb, goal: Goal) -> Any:
    """The mpf in a ball that meets the goal."""
    return _mpf(goal.accept(ball).mid(), goal, "n")


def numbers(balls: Iterable[arb], goal: Goal) -> Objects:
    return vector(number(ball, goal) for ball in balls)


def solved(optimum: Optimum, law: Law, goal: Goal) -> dict[str, Any]:
    """The fields of a test whose statistic, already divided by any correction, is finite."""
    statistic = goal.accept(optimum.statistic)
    low, high = optimum.statistic.lower(), optimum.statistic.upper()
    if statistic.is_zero():
        low = arb(0)
    return {
        "statistic": number(statistic, goal),
        "pvalue": number(law.pvalue(statistic), goal),
        "status": Status.OK,
        "multiplier": numbers(optimum.multiplier, goal),
        "probabilities": numbers(optimum.masses, goal),
        "enclosure": (_mpf(low, goal, "f"), _mpf(high, goal, "c")),
    }


def outside(rows: int, q: int, *, proved: bool = True) -> dict[str, Any]:
    """The fields of a test that no reweighting of the `rows` meets."""
    return {
        "statistic": mpmath.inf,
        "pvalue": mpmath.mpf(0),
        "status": Status.OUTSIDE_HULL,
        "multiplier": vector([mpmath.nan] * q),
        "probabilities": vector([mpmath.nan] * rows),
        "enclosure": (mpmath.inf if proved else mpmath.mpf(0), mpmath.inf),
    }


def result(
    fields: dict[str, Any], df: int, method: Method, adjustment: Adjustment, goal: Goal, digits: int
) -> TestResult:
    """`adjustment` holds the levels that were in force."""
    return TestResult(
        **fields,
        df=df,
        factor=None if adjustment.factor is None else number(adjustment.factor, goal),
        levels=tuple(numbers(adjustment.levels, goal)),
        method=str(method),
        _digits=digits,
    )


def _mpf(exact: arb, goal: Goal, rounding: str) -> Any:
    mantissa, exponent = exact.man_exp()
    return mpmath.mp.make_mpf(from_man_exp(int(mantissa), int(exponent), goal.bits, rounding))
