"""A model's L(λ, θ) = Σ w log(1 + λ′g), pseudo-observations included, and its derivatives.

The statistic R(θ) is twice the maximum of L over λ, so a minimum of R is a stationary point of L.
"""

from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from ael._errors import ConvergenceError
from ael._methods.adjustment import Adjustment
from ael._models.equations import Equations
from ael._precise.dual import Dual, Optimum
from ael._precise.hull import surrounds_zero
from ael._precise.matrices import balls, exact_matrix, product, vector
from ael._precise.numbers import Objects, exact_value
from ael._precise.precision import Goal, Imprecise
from ael._precise.sample import trimmed_weights
from ael._pseudo import LEVEL_SIGNS


class Expansion(NamedTuple):
    """A value with its gradient and Hessian in (λ, θ)."""

    value: arb
    gradient: Objects
    hessian: Objects


class Likelihood:
    """At one working precision. `metric` is the S⁻¹ of a fading level; `weights` are positive."""

    def __init__(
        self,
        equations: Equations,
        weights: Objects,
        goal: Goal,
        adjustment: Adjustment,
        metric: Objects | None = None,
    ) -> None:
        self.equations, self.goal = equations, goal
        self.adjustment, self.metric = adjustment, metric
        self.exact_weights = self.kept = weights
        self.weights, self.shares = balls(weights), balls(weights / weights.sum())
        self.dual = Dual()
        self.hull_is_proved = True
        self._trims_anew = bool(adjustment.trim)

    def values(self, theta: Objects) -> Objects:
        g = self.equations.values(theta)
        if all(x.is_finite() for x in g.flat):
            return g
        self._require_ample_precision()
        raise ConvergenceError(
            "digits= cannot refine this result: it lies at the edge of the values of θ at which "
            "the equations are defined; leave digits out"
        )

    def _require_ample_precision(self) -> None:
        """What rounding could have caused is believed only once rounding is negligible."""
        if not arb((1, -ctx.prec)) < self.goal.negligible:
            raise Imprecise

    def trim_at(self, theta: Objects) -> None:
        """Choose the rows that the pseudo-observations leave out, unless those are held."""
        if self._trims_anew:
            norms = vector(exact_value(row @ row) for row in self.values(theta))
            self.kept = trimmed_weights(norms, self.exact_weights, self.adjustment.trim)

    def hold_trimming(self, theta: Objects) -> None:
        """Leave out the rows that are longest at this θ, at every θ."""
        self.trim_at(theta)
        self._trims_anew = False

    def trims_the_longest(self, theta: Objects) -> bool:
        if not self._trims_anew:
            return True
        norms = vector(row @ row for row in self.values(theta))
        taken, left = norms[self.kept != self.exact_weights], norms[self.kept != 0]
        return not min(x.upper() for x in taken) < max(x.lower() for x in left)

    def levels(self, g: Objects) -> tuple[arb, ...]:
        """The levels in force."""
        if self.metric is None:
            return self.adjustment.levels
        mean = self.shares @ g
        return self.adjustment.levels_at(mean @ self.metric @ mean)

    def maximum(self, theta: Objects) -> Optimum | None:
        """R(θ), λ and the probabilities, for every θ in the balls; None outside the hull."""
        g = self.values(theta)
        anchor, levels = balls(self.kept / self.kept.sum()) @ g, self.levels(g)
        rows = np.vstack(
            [g, *(anchor * (s * a) for s, a in zip(LEVEL_SIGNS, levels, strict=False))]
        )
        weights = np.concatenate([self.weights, vector([arb(1)] * len(levels))])
        verdicts: list[bool] = []

        def solvable() -> bool:
            verdicts[:] = verdicts or [self._surrounds_zero(rows)]
            return verdicts[0]

        found = self.dual.maximize(rows, weights, solvable)
        return found and found._replace(masses=found.masses / weights.sum())

    def _surrounds_zero(self, rows: Objects) -> bool:
        """No precision proves that rounded rows have zero on their hull, so that is a judgement."""
        rounded = vector(0 if x.contains(0) else exact_value(x) for x in rows.flat)
        if surrounds_zero(exact_matrix(rounded.reshape(rows.shape))):
            return True
        self.hull_is_proved = all(x.is_exact() for x in rows.flat)
        if not self.hull_is_proved:
            self._require_ample_precision()
        return False

    def expand(self, multiplier: Objects, theta: Objects) -> Expansion | None:
        """None if some 1 + λ′g is not known to be positive."""
        g, derivatives = self.values(theta), self.equations.derivatives(theta)
        q, p = len(multiplier), len(theta)
        each_equation, each_parameter = (balls(np.eye(size, dtype=object)) for size in (q, p))
        turned = derivatives.rows(slice(None), multiplier[:, None], each_parameter)[:, 0]
        products, slopes = g @ multiplier, np.hstack([g, turned])

        def curvature(shares: Objects, left: Objects) -> Objects:
            if self.equations.linear:
                return each_parameter * 0
            return derivatives.mean_second(shares, left[:, None], each_parameter)[0]

        def total(shares: Objects) -> Expansion:
            """Of Σ shares · λ′g."""
            mixed = derivatives.mean(shares)
            hessian = np.block(
                [[each_equation * 0, mixed], [mixed.T, curvature(shares, multiplier)]]
            )
            return Expansion(shares @ products, shares @ slopes, hessian)

        if not all(x > -1 for x in products):
            return None
        masses = self.weights / (products + 1)
        _, gradient, hessian = total(masses)
        hessian = hessian - product(slopes.T * (masses / (products + 1)), slopes)
        value = self.weights @ vector(x.log1p() for x in products)
        if not self.adjustment.levels:
            return Expansion(value, gradient, hessian)

        along = total(balls(self.kept / self.kept.sum()))
        if self.metric is not None:
            mean, jacobian = self.shares @ g, derivatives.mean(self.shares)
            pull, distance_hessian = self.metric @ mean, hessian * 0
            distance_hessian[q:, q:] = jacobian.T @ self.metric @ jacobian + curvature(
                self.shares, pull
            )
            distance_gradient = np.concatenate([multiplier * 0, pull @ jacobian])
            along = self._faded(
                along, Expansion(mean @ pull, 2 * distance_gradient, 2 * distance_hessian)
            )
        for sign, level in zip(LEVEL_SIGNS, self.adjustment.levels, strict=False):
            term = sign * level * along.value
            if not term > -1:
                return None
            rate = sign * level / (term + 1)
            value, gradient = value + term.log1p(), gradient + along.gradient * rate
            hessian = (
                hessian + (along.hessian - np.outer(along.gradient * rate, along.gradient)) * rate
            )
        return Expansion(value, gradient, hessian)

    def _faded(self, along: Expansion, distance: Expansion) -> Expansion:
        """The product of `along` and the fade at the distance."""
        assert self.adjustment.fade is not None
        fade, first, second = self.adjustment.fade.derivatives(distance.value)
        rise = distance.gradient * first
        second_order = distance.hessian * first + np.outer(
            distance.gradient * second, distance.gradient
        )
        cross = np.outer(rise, along.gradient)
        return Expansion(
            along.value * fade,
            along.gradient * fade + rise * along.value,
            along.hessian * fade + cross + cross.T + second_order * along.value,
        )
