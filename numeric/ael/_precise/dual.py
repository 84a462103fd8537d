"""Newton's method for the multiplier in ball arithmetic, ending in a proof.

Let f(λ) = Σ wᵢ log(1 + λ′gᵢ), with gradient s and Hessian −H, and let w be the least weight. Then
−f/w is self-concordant, since each of its terms is −log of an affine function times a number that
is at least 1. Write δ² = s′H⁻¹s and ν = δ/√w. If ν ≤ 1/4 at some λ in the domain, the theory of
such functions gives that

- f has a maximum, at λ* say;
- 0 ≤ f(λ*) − f(λ) ≤ w (−ν − log(1 − ν)) ≤ δ²;
- the H-norm of λ* − λ is at most δ/(1 − ν) ≤ 2δ. So λ*ⱼ is within 2δ √(H⁻¹)ⱼⱼ of λⱼ, and each
  1 + λ*′gᵢ is within a fraction 2ν of 1 + λ′gᵢ.

All of it is evaluated in balls, and so holds for every choice of rows from within their balls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from ael._divergence import LIKELIHOOD
from ael._errors import ConvergenceError
from ael._precise.matrices import ball_matrix, inverse, midpoints, to_array, vector
from ael._precise.numbers import Objects
from ael._precise.precision import Imprecise

# Slow progress suggests the edge of the hull, where only the exact test can tell.
_STEPS_BEFORE_DOUBT = 10
_WEIGHT_RATIO = 256
_SPARE_BITS = 40  # fewer than the guard bits of the first precision tried


class Optimum(NamedTuple):
    """Balls that hold twice the maximum, λ*, and wᵢ ρ′(λ*′gᵢ) for each row."""

    statistic: arb
    multiplier: Objects
    masses: Objects


class _Point(NamedTuple):
    products: Objects
    reciprocals: Objects
    covariance: Objects
    step: Objects
    decrement: arb


class Dual:
    """The search for λ. It keeps its place, so that the next precision or problem starts warm."""

    divergence = LIKELIHOOD

    def __init__(self) -> None:
        self.multiplier: Objects | None = None
        # Rows far lighter than the rest jam Newton's method against the edge of the domain. So a
        # cold search raises the weights to this floor, and lowers it each time that it converges.
        self._floor = arb(0)

    def maximize(
        self, rows: Objects, weights: Objects, solvable: Callable[[], bool]
    ) -> Optimum | None:
        """The optimum for rows of full rank and positive weights, or None if there is none.

        `solvable` is asked only if Newton's method neither converges nor separates zero from the
        rows promptly. The balls are as narrow as the current precision allows.
        """
        try:
            return self._iterate(rows, weights, solvable)
        except Imprecise:
            if solvable():
                raise
            return None

    def _iterate(
        self, rows: Objects, weights: Objects, solvable: Callable[[], bool]
    ) -> Optimum | None:
        matrix = ball_matrix(rows)
        lightest = min(weight.lower() for weight in weights)
        multiplier = self._start(matrix, weights)
        previous = arb.pos_inf()
        for count in range(1000 + 20 * ctx.prec):
            products = _times(matrix, multiplier)
            if all(x >= 0 for x in products) and any(x > 0 for x in products):
                return None
            lifted = self._floor > lightest
            used = vector(w.max(self._floor) for w in weights) if lifted else weights
            point = _expand(rows, matrix, used, products)
            self.multiplier = multiplier
            if lifted and point.decrement < self._floor / 16:
                self._floor, length = self._floor / _WEIGHT_RATIO, 1
            elif point.decrement < lightest / 16:
                if not _settled(products, lightest) < point.decrement < previous / 2:
                    return _enclose(point, multiplier, weights, lightest)
                previous, length = point.decrement, 1
            elif count >= _STEPS_BEFORE_DOUBT and not solvable():
                return None
            elif point.decrement.rel_accuracy_bits() < 4:
                raise Imprecise
            else:
                length = _step_length(_times(matrix, point.step) * point.reciprocals, used)
            multiplier = midpoints(multiplier + point.step * length)
        raise ConvergenceError("Newton's method in ball arithmetic did not reach the optimum")

    def _start(self, matrix: arb_mat, weights: Objects) -> Objects:
        """The last multiplier, unless it is outside the domain or clearly worse than zero."""
        if self.multiplier is not None and len(self.multiplier) == matrix.ncols():
            products = _times(matrix, self.multiplier)
            if (abs(products) < arb(0.75)).all():
                return self.multiplier
            if all(x > -1 for x in products):
                rough = sum(w * _rough_log1p(x) for w, x in zip(weights, products, strict=True))
                if not rough < 0:
                    return self.multiplier
        self._floor = max(midpoints(weights)) / _WEIGHT_RATIO
        return vector([arb(0)] * matrix.ncols())


def _settled(products: Objects, lightest: arb) -> arb:
    """A squared decrement so near to rounding that another step is not worth its cost."""
    size = abs(products[0]).min(1) * arb((1, _SPARE_BITS - ctx.prec))
    return (lightest * size * size).upper()


def _rough_log1p(x: arb) -> arb:
    # Arb spends on a logarithm only as much precision as the argument's radius deserves.
    return (x * arb(1, 2.0**-60)).log1p() if x > -0.5 else ((1 + x) * arb(1, 2.0**-60)).log()


def _times(matrix: arb_mat, column: Objects) -> Objects:
    return vector((matrix * ball_matrix(column)).entries())


def _expand(rows: Objects, matrix: arb_mat, weights: Objects, products: Objects) -> _Point:
    """The Newton step and the squared decrement δ² where λ′gᵢ = `products`."""
    denominators = products + 1
    if not all(x > 0 for x in denominators):
        raise Imprecise
    reciprocals = 1 / denominators
    masses = weights * reciprocals
    gradient = vector((ball_matrix(masses[None, :]) * matrix).entries())
    covariance = inverse(to_array(ball_matrix(rows.T * (masses * reciprocals)) * matrix))
    step = covariance @ gradient
    return _Point(products, reciprocals, covariance, midpoints(step), step @ gradient)


def _step_length(rates: Objects, weights: Objects) -> arb:
    """A t that gains at least half of the most that Σ wᵢ log(1 + t·ratesᵢ) can, within reach.

    Near the hull λ is huge and a full step only doubles it, so t may be far above 1.
    """
    rates = midpoints(rates)
    weighted, steepest = weights * rates, -min(rates)
    # Stopping short of the boundary keeps rows of tiny weight from jamming the later steps.
    reach = (0.9 / steepest).mid() if steepest > 0 else arb.pos_inf()

    def rising(length: arb) -> bool:
        return bool(length <= reach and np.sum(weighted / (rates * length + 1)) > 0)

    length = min(arb(1), reach)
    if rising(length):
        growth = arb(2)
        for _ in range(ctx.prec.bit_length()):
            if not rising(length * growth):
                break
            length, growth = (length * growth).mid(), growth * growth
        return length
    if length == 1 and max(abs(rates)) < 0.25:
        return length
    for _ in range(ctx.prec):
        length = (length / 2).mid()
        if rising(length):
            return length
    raise Imprecise


def _enclose(point: _Point, multiplier: Objects, weights: Objects, lightest: arb) -> Optimum:
    squared = point.decrement.abs_upper()
    value = sum(w * x.log1p() for w, x in zip(weights, point.products, strict=True))
    errors = [2 * (squared * x.abs_upper()).sqrt() for x in point.covariance.diagonal()]
    spread = arb(1, (2 * (squared / lightest).sqrt()).upper())
    return Optimum(
        2 * (value + arb(0).union(squared)),
        multiplier + vector(arb(0, error.upper()) for error in errors),
        weights * point.reciprocals / spread,
    )
