"""A model's L(λ, θ) = Σ w ρ(λ′g), pseudo-observations included, and its derivatives.

The statistic R(θ) rises with the maximum of L over λ, so a minimum of R is stationary for L.
"""

from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from ael._errors import ConvergenceError
from ael._methods.adjustment import Adjustment
from ael._models.equations import Equations
from ael._precise.divergent import dual_for
from ael._precise.dual import Optimum
from ael._precise.hull import face, surrounds_zero
from ael._precise.matrices import balls, exact_matrix, product, vector
from ael._precise.numbers import Objects, exact_value
from ael._precise.precision import Goal, Imprecise
from ael._pseudo import appended, multiples, trimmed_weights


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
        self.divergence, self.dual = adjustment.divergence, dual_for(adjustment.divergence)
        self.total = self.weights.sum() + len(adjustment.levels)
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
        rows, weights = appended(g, self.weights, levels, anchor)
        verdicts: list[bool] = []

        def solvable() -> bool:
            verdicts[:] = verdicts or [self._surrounds_zero(rows)]
            return verdicts[0]

        if (found := self.dual.maximize(rows, weights, solvable)) is None:
            return None
        statistic = self.divergence.statistic(found.statistic, self.total)
        mass = found.masses.sum() if self.divergence.index else self.total
        return Optimum(statistic, found.multiplier, found.masses / mass)

    def _surrounds_zero(self, rows: Objects) -> bool:
        """No precision proves that rounded rows have zero on their hull, so that is a judgement."""
        rounded = vector(0 if x.contains(0) else exact_value(x) for x in rows.flat)
        points = exact_matrix(rounded.reshape(rows.shape))
        if not self.divergence.needs_hull or surrounds_zero(points):
            return True
        if self.divergence.allows_zeros and face(points):
            self._require_ample_precision()
            raise ConvergenceError(
                "digits= cannot refine this result: it lies on the hull, where some probabilities "
                "are 0; leave digits out"
            )
        self.hull_is_proved = all(x.is_exact() for x in rows.flat)
        if not self.hull_is_proved:
            self._require_ample_precision()
        return False

    def expand(self, multiplier: Objects, theta: Objects) -> Expansion | None:
        """None if some λ′g is not known to lie in ρ's domain."""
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

        values, first, second = np.array([self.divergence.rho(v) for v in products]).T
        if not (value := self.weights @ values).is_finite():
            return None
        _, gradient, hessian = total(self.weights * first)
        hessian = hessian + product(slopes.T * (self.weights * second), slopes)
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
        for multiple in multiples(self.adjustment.levels):
            term, first, second = self.divergence.rho(multiple * along.value)
            if not term.is_finite():
                return None
            rise = along.gradient * multiple
            value, gradient = value + term, gradient + rise * first
            hessian = hessian + along.hessian * (multiple * first) + np.outer(rise * second, rise)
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
