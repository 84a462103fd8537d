"""The solution in series of equations that are regular at their limit."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from ael_symbolic._algebra import Series
from ael_symbolic._algebra.series import POLYNOMIALS, Ring


def solve(
    equations: Callable[[list[Series]], Sequence[Series]],
    inverse_jacobian: Callable[[list[Any]], Sequence[Any]],
    size: int = 1,
    ring: Ring = POLYNOMIALS,
) -> list[Series]:
    """The `size` series with no constant term at which the `equations` are zero.

    This is the chord method, of which each step gains one order: term k is the step taken from
    the terms before it. `inverse_jacobian` applies the inverse of the equations' derivative, at
    the limit, to a list with one term of each equation. A series may be a vector in index notation.
    """

    @cache
    def step(order: int) -> Sequence[Any]:
        residuals = equations([unknown.through(order - 1) for unknown in unknowns])
        return inverse_jacobian([-residual[order] for residual in residuals])

    def component(place: int) -> Series:
        return Series(lambda order: step(order)[place], start=1, ring=ring)

    unknowns = list(map(component, range(size)))
    return unknowns


def stationary_value(objective: Callable[[list[Series]], Series], point: list[Series]) -> Series:
    """The objective, which starts at order 2, at a point where its gradient is zero.

    An error of order j in the point changes the value at order 2j, so half the terms are enough.
    """

    @cache
    def near(order: int) -> Series:
        return objective([coordinate.through(order) for coordinate in point])

    return Series(lambda order: near(order // 2)[order], start=2, ring=point[0].ring)
