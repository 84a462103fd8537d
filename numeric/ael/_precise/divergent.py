"""The dual of a Cressie–Read divergence in ball arithmetic.

It is concave but not self-concordant. So Newton's method with a line search comes close, and
Krawczyk's test proves that a stationary point, which is then the maximum, lies in a ball.
"""

from collections.abc import Callable

import numpy as np
from flint import arb, ctx

from ael._divergence import Divergence
from ael._errors import ConvergenceError
from ael._precise.dual import Dual, Optimum
from ael._precise.matrices import inverse, midpoints, product, vector
from ael._precise.numbers import Objects
from ael._precise.precision import Imprecise
from ael._precise.roots import enclose_root

_CLOSE = 1e-4  # From a step that changes no probability by more, Newton's method needs no search.
_FLAT_ENOUGH = 0.1  # of the slope at its start: where a line search stops (the strong Wolfe rule)
_STEPS_BEFORE_DOUBT, _AMPLE_BITS = 3, 512
_TRUSTED_BITS = 8  # With fewer in its predicted gain, a step is mostly rounding.


def dual_for(divergence: Divergence) -> Dual:
    return DivergentDual(divergence) if divergence.index else Dual()


class DivergentDual(Dual):
    def __init__(self, divergence: Divergence) -> None:
        super().__init__()
        self.divergence = divergence

    def _iterate(
        self, rows: Objects, weights: Objects, solvable: Callable[[], bool]
    ) -> Optimum | None:
        def system(multiplier: Objects, ridge: arb | int = 0) -> tuple[Objects, Objects]:
            _, slopes, curvatures = self._terms(rows @ multiplier)
            curvatures[[x.is_zero() for x in curvatures]] = -ridge
            return (weights * slopes) @ rows, product(rows.T * (weights * curvatures), rows)

        multiplier, warm = vector([arb(0)] * rows.shape[1]), self.multiplier
        if warm is not None and len(warm) == len(multiplier):
            multiplier = warm if weights @ self._terms(rows @ warm)[0] > 0 else multiplier
        for count in range(100 + ctx.prec):
            gradient, hessian = system(multiplier)
            try:
                covariance, regular = inverse(-hessian), True
            except (
                Imprecise
            ):  # Rows of probability 0 add no curvature, and too few others are left.
                ridged = system(multiplier, arb((1, -ctx.prec // 3)))[1]
                covariance, regular = inverse(-ridged), False
            step = midpoints(rough_step := covariance @ gradient)
            products, moves = rows @ multiplier, rows @ step
            reach = _CLOSE * abs(vector(map(self.divergence.margin, products)))
            if regular and (not self.divergence.needs_hull or all(abs(moves) < reach)):
                multiplier = enclose_root(system, multiplier + step)
                self.multiplier = midpoints(multiplier)
                values, slopes, _ = self._terms(rows @ multiplier)
                return Optimum(2 * (weights @ values), multiplier, weights * slopes)
            if (count == _STEPS_BEFORE_DOUBT or not any(moves < 0)) and not solvable():
                return None
            length = self._step_length(products, moves, weights, gradient @ rough_step)
            self.multiplier = multiplier = midpoints(multiplier + step * length)
        if ctx.prec < _AMPLE_BITS:  # The ridge, which can make the steps zigzag, shrinks with more.
            raise Imprecise
        raise ConvergenceError("Newton's method in ball arithmetic did not reach the optimum")

    def _terms(self, products: Objects) -> Objects:
        return np.array([self.divergence.rho(v) for v in products], dtype=object).T

    def _step_length(self, products: Objects, moves: Objects, weights: Objects, first: arb) -> arb:
        """A length at which the objective is nearly flat, by doubling and then bisection."""
        if not first > 0 or first.rel_accuracy_bits() < _TRUSTED_BITS:
            raise Imprecise
        short, length, long = arb(0), arb(1), None
        for _ in range(ctx.prec):
            slope = (weights * moves) @ self._terms(products + moves * length)[1]
            if abs(slope) < _FLAT_ENOUGH * first:
                return length
            short, long = (length, long) if slope > 0 else (short, length)
            length = 2 * length if long is None else ((short + long) / 2).mid()
        raise Imprecise
