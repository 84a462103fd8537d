"""The statistic R(θ) under an adjustment, with its exact first and second derivatives."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, collected
from ael._kernels.profile import GRADIENT, HESSIAN, STEP, TANGENT, expand
from ael._linalg.geometry import orthonormaliser
from ael._methods.adjustment import Adjustment
from ael._models.equations import Equations
from ael._profile.linear import NO_JACOBIAN, Jacobian, jacobian_at
from ael._pseudo import LEVEL_SIGNS
from ael._solver.dual import NO_MATRIX, NO_VECTOR, Solution
from ael._solver.solution import solve, trimmed_mean
from ael._solver.status import Status

_FLAT = 1e-9  # A curvature this small beside the largest, or beside 1, has no sign to speak of.
_LARGEST = 1e290


class Point(NamedTuple):
    """R at θ, and what its second-order expansion says to do next."""

    theta: Floats
    value: float
    multiplier: Floats
    probabilities: Floats
    fall: float  # what `step` is expected to take off the value
    length: float  # of `step`, in standard errors
    step: Floats
    # Along the hypothesis's direction, if there is one: the profile's derivatives, and θ's.
    slope: float
    bend: float
    tangent: Floats


class Objective(NamedTuple):
    """R over θ + basis @ t. The first `driven` columns, 0 or 1, move the hypothesis instead."""

    equations: Equations
    weights: Floats | None
    n: float
    basis: Floats
    driven: int = 0
    adjustment: Adjustment = Adjustment()
    whitener: Floats | None = None  # W with |ḡ @ W|² = ḡ′S⁻¹ḡ, for a fading level
    unmix: Floats | None = None  # back to the user's equations, whose norms decide the trimming
    held: Floats | None = None  # shares in the trimmed mean, if they are not to change with θ
    hasty: bool = False  # Pass over points that only ball arithmetic could solve, as a scout may.

    def along(self, basis: Floats, driven: int = 0) -> "Objective":
        # `_replace` takes twice as long.
        return tuple.__new__(Objective, (*self[:3], basis, driven, *self[5:]))

    def solution(self, g: Floats) -> Solution:
        """The solution for these finite rows, to full accuracy."""
        return solve(g, self.weights, self.levels(g), shares=self.trimmed(g))

    def levels(self, g: Floats) -> tuple[float, ...]:
        """The levels in force for these rows."""
        if self.adjustment.fade is None:
            return self.adjustment.levels
        return self.adjustment.levels_at(self._distance(self.shares().dot(g)))

    def shares(self) -> Floats:
        rows = self.equations.n
        return np.full(rows, 1 / rows) if self.weights is None else self.weights / self.n

    def value(self, theta: Floats) -> float:
        """R alone; inf outside the hull or the model's domain."""
        solution = self._quickly(self.equations.values(theta), None)
        return math.inf if solution is None else solution.statistic

    def at(
        self, theta: Floats, start: Floats | None = None, below: float = math.inf
    ) -> Point | None:
        """The expansion at θ, or None unless R there is less than `below`."""
        equations, weights, n, basis, driven, adjustment = self[:6]
        g = equations.values(theta)
        solution = self._quickly(g, start)
        if solution is None or not solution.statistic < below:
            return None
        value, _, multiplier, probabilities, _ = solution
        jacobian, total = jacobian_at(equations, theta), n + len(adjustment.levels)
        added, added_jacobian, curvature, extra = NO_MATRIX, NO_JACOBIAN, NO_MATRIX, None
        if adjustment.levels:
            with np.errstate(all="ignore"):
                added, added_jacobian, curvature, extra = self._pseudo(g, jacobian, solution)
        own = NO_MATRIX
        if not equations.linear:
            coefficients = probabilities[: len(g), None].dot((total * multiplier)[None])
            own = equations.derivatives(theta).curvature(
                coefficients if extra is None else coefficients + extra, np.eye(len(theta))
            )
        out = np.zeros((HESSIAN + basis.shape[1], len(theta)))
        fall, length, slope, bend = expand(
            *(g, *jacobian, NO_VECTOR if weights is None else weights, added, added_jacobian),
            *(probabilities, total, multiplier, own, curvature, basis, driven, out),
        )
        if not abs(fall + length + slope + bend) < math.inf:
            if not abs(out[GRADIENT:]).max() < 1e100:
                return None
            fall, length = self._step_without_convexity(out)
        expansion = fall, length, out[STEP], slope, bend, out[TANGENT]
        return Point(theta, value, multiplier, probabilities, *expansion)

    def _quickly(self, g: Floats, start: Floats | None) -> Solution | None:
        levels: tuple[float, ...] = ()
        shares = None
        if self.adjustment.levels:
            if not abs(g).max() < _LARGEST:
                return None
            levels, shares = self.levels(g), self.trimmed(g)
        solution = solve(g, self.weights, levels, shares=shares, start=start, careful=False)
        if solution.status is Status.FAILED and abs(g).max() < _LARGEST:
            # What is odd about a trial point is of no concern to the user.
            with collected(), suppress(ConvergenceError, np.linalg.LinAlgError):
                solution = self._again(g, levels, shares)
        return solution if solution.status is Status.OK else None

    def _again(self, g: Floats, levels: tuple[float, ...], shares: Floats | None) -> Solution:
        if not self.hasty:
            return solve(g, self.weights, levels, shares=shares)
        with np.errstate(all="ignore"):
            turn = orthonormaliser(g, self.shares())
            solution = solve(g @ turn, self.weights, levels, shares=shares, careful=False)
            return solution._replace(multiplier=turn @ solution.multiplier)

    def _distance(self, mean: Floats) -> float:
        return min(math.hypot(*mean.dot(self.whitener)), 1e30) ** 2  # type: ignore[arg-type]

    def trimmed(self, g: Floats) -> Floats | None:
        """Each row's share in the trimmed mean, if the method trims."""
        if not self.adjustment.trim or self.held is not None:
            return self.held
        natural = g if self.unmix is None else g @ self.unmix
        return trimmed_mean(natural, self.weights, self.adjustment.trim)[1]

    def _pseudo(
        self, g: Floats, jacobian: Jacobian, solution: Solution
    ) -> tuple[Floats, Floats, Floats, Floats | None]:
        """The pseudo-observations c·f(d)·m, their Jacobians, and their two parts of L_θθ.

        m is the (trimmed) mean and f the fade. One part is a matrix in the basis; the other is
        given as coefficients of the rows' second derivatives.
        """
        adjustment, multiplier = self.adjustment, solution.multiplier
        signed = np.array([s * a for s, a in zip(LEVEL_SIGNS, adjustment.levels, strict=False)])
        pull = (self.n + len(signed)) * float(signed.dot(solution.probabilities[len(g) :]))
        shares = self.shares()
        mean, slopes = shares.dot(g), jacobian.total(shares)
        anchor, anchor_shares, anchor_slopes = mean, shares, slopes
        if (trimmed := self.trimmed(g)) is not None:
            anchor, anchor_shares, anchor_slopes = trimmed.dot(g), trimmed, jacobian.total(trimmed)
        fade, curvature, terms = 1.0, NO_MATRIX, []
        if adjustment.fade is not None and self.whitener is not None:
            fade, first, second = adjustment.fade.derivatives(self._distance(mean))
            along = float(multiplier.dot(anchor))
            towards = 2 * self.whitener.dot(mean.dot(self.whitener))  # ∂d/∂ḡ
            whitened = self.whitener.T.dot(slopes).dot(self.basis)
            rise = towards.dot(slopes)  # ∂d/∂θ
            turned = rise.dot(self.basis)
            other = first * multiplier.dot(anchor_slopes).dot(self.basis)
            half = turned[:, None] * (other + along * second / 2 * turned)
            curvature = pull * (half + half.T + 2 * along * first * whitened.T.dot(whitened))
            anchor_slopes = fade * anchor_slopes + (first * anchor)[:, None] * rise
            terms.append((shares, pull * along * first * towards))
        terms.append((anchor_shares, pull * fade * multiplier))
        extra = None
        if not self.equations.linear:
            rows, columns = zip(*terms, strict=True)
            extra = np.array(rows).T.dot(np.array(columns))
        added = signed[:, None] * (fade * anchor)
        return added, signed[:, None, None] * anchor_slopes, curvature, extra

    def _step_without_convexity(self, out: Floats) -> tuple[float, float]:
        """Newton's step with each curvature's size, and a push off any saddle."""
        driven, m = self.driven, self.basis.shape[1]
        curvatures, axes = np.linalg.eigh(out[HESSIAN + driven :, driven:m])
        gradient = out[GRADIENT, driven:m] @ axes
        sizes = np.maximum(abs(curvatures), max(1e-15 * abs(curvatures).max(), 1e-24))
        moves = -gradient / sizes
        if -curvatures[0] > _FLAT * max(curvatures[-1], 1.0):
            least = 0.1 / math.sqrt(sizes[0])
            moves[0] = math.copysign(max(abs(moves[0]), least), moves[0])
        out[STEP] = self.basis[:, driven:] @ (axes @ moves)
        out[TANGENT] = self.basis[:, 0] if driven else 0.0
        return float(sizes @ moves**2), math.hypot(*moves)
