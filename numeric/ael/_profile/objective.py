"""The statistic R(θ) under an adjustment, with its exact first and second derivatives."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._divergence import LIKELIHOOD
from ael._errors import ConvergenceError, collected
from ael._kernels import job as at
from ael._kernels.job import Job, new_points
from ael._kernels.lines import as_lines
from ael._kernels.objective import evaluate
from ael._kernels.state import ANSWER_MULTIPLIER, ANSWER_STATISTIC
from ael._kernels.threads import stop_if_cancelled
from ael._linalg.geometry import orthonormaliser
from ael._methods.adjustment import Adjustment
from ael._profile.units import Units
from ael._pseudo import multiples
from ael._solver.dual import NO_MATRIX, Solution
from ael._solver.solution import solve, trimmed_mean
from ael._solver.status import Status

# The stages that lead back into the hull. The first level fades with distance, which leaves no
# plateau to slide onto; the second is so small that its least value lies inside if it can.
_RECOVERY = [[-0.3, 0.0, 1.0, 0.0], [-1e-3, 0.0, 0.0, 0.0]]
_FARTHEST = 1e30  # standard deviations, at which a level has faded to nothing


class Point(NamedTuple):
    """R at θ, and what its second-order expansion says to do next."""

    theta: Floats
    step: Floats  # Newton's, among the free directions
    tangent: Floats  # of the path of minima, along the driven direction if there is one
    multipliers: Floats  # λ, and its changes with the step and the tangent
    value: float
    reduction: float  # what `step` is predicted to take off the value
    length: float  # of `step`, in standard errors
    slope: float  # These two are the profile's derivatives along the path.
    curvature: float
    tilt: float  # the most that a row's probability is multiplied by

    @classmethod
    def of(cls, table: Floats, p: int, q: int) -> "Point":
        vectors = table[at.POSITION, :p], table[at.STEP, :p], table[at.TANGENT, :p]
        scalars = table[at.SCALARS].tolist()[: at.PSEUDO_SHARE]
        return tuple.__new__(cls, (*vectors, table[: at.SCALARS, p : p + q], *scalars))

    @property
    def multiplier(self) -> Floats:
        return self.multipliers[0]


class Objective(NamedTuple):
    """R over θ + basis @ t. If `driven`, the last column moves the hypothesis instead."""

    units: Units
    basis: Floats
    driven: bool = False
    adjustment: Adjustment = Adjustment()
    whitener: Floats | None = None  # W with |ḡ @ W|² = ḡ′S⁻¹ḡ, for a fading level
    unmix: Floats | None = None  # back to the user's equations, whose norms decide the trimming
    held: Floats | None = None  # shares in the trimmed mean, if they are not to change with θ
    floats_only: bool = False  # Pass over points that only ball arithmetic could solve.

    def along(self, basis: Floats, driven: bool = False) -> "Objective":
        # `_replace` takes twice as long.
        return tuple.__new__(Objective, (self.units, basis, driven, *self[3:]))

    def solution(self, g: Floats) -> Solution:
        """The solution for these finite rows, to full accuracy."""
        weights, divergence = self.units.weights, self.adjustment.divergence
        return solve(g, weights, self.levels(g), shares=self.trimmed(g), divergence=divergence)

    def levels(self, g: Floats) -> tuple[float, ...]:
        """The levels in force for these rows."""
        if self.adjustment.fade is None or self.whitener is None:
            return self.adjustment.levels
        length = math.hypot(*self.units.shares.dot(g).dot(self.whitener))
        return self.adjustment.levels_at(min(length, _FARTHEST) ** 2)

    def trimmed(self, g: Floats) -> Floats | None:
        """Each row's share in the trimmed mean, if the method trims."""
        if not self.adjustment.trim or self.held is not None:
            return self.held
        natural = g if self.unmix is None else g @ self.unmix
        return trimmed_mean(natural, self.units.weights, self.adjustment.trim)[1]

    def value(self, theta: Floats, below: float = math.inf) -> float:
        return value_at(self.job(), self.tables(theta)[0], below)

    def at(self, theta: Floats, multiplier: Floats | None = None) -> Point | None:
        """The expansion at θ, if R is finite there. `multiplier` is a guess at λ."""
        job, table = self.job(), self.tables(theta, multiplier)[0]
        return self.point(table) if evaluate(id(job), 0, table, math.inf, True) else None

    def tables(self, thetas: Floats, multiplier: Floats | None = None) -> Floats:
        """The kernels' points for one θ, or for rows of them."""
        p, q = len(self.basis), self.units.equations.q
        tables = new_points(thetas.size // p, p, q)
        tables[:, at.POSITION, :p] = thetas
        if multiplier is not None:
            tables[:, at.POSITION, p : p + q] = multiplier
        return tables

    def point(self, table: Floats) -> Point:
        return Point.of(table, len(self.basis), self.units.equations.q)

    def job(self) -> Job:
        units, basis, driven, adjustment, whitener, _, held, _ = self
        anchor_shares, index = units.share_line, adjustment.divergence.index
        if adjustment.trim:
            anchor_shares = as_lines((units.shares if held is None else held)[:, None])
        return units.job(
            (lambda request: self._serve(request, anchor_shares)),
            anchor_shares,
            adjustment.trim > 0 and held is None,
            _stages(adjustment.levels, adjustment.fade.rate if adjustment.fade else 0.0, index),
            NO_MATRIX if whitener is None else np.ascontiguousarray(whitener.T),
            np.ascontiguousarray(basis.T),
            basis.shape[1] - driven,
            *(units.divergent(len(adjustment.levels)) if index else (0, NO_MATRIX)),
        )

    def _serve(self, request: int, anchor_shares: Floats) -> None:
        """Do for a kernel what it cannot."""
        stop_if_cancelled()
        rows, answer = self.units.scratch.rows[0], self.units.scratch.answer[0]
        if request == at.TRIM:
            anchor_shares[0, : len(rows) - 2] = self.trimmed(rows[:-2])
        elif request != at.PAUSE:
            # What is odd about a trial point is of no concern to the user.
            with collected(), suppress(ConvergenceError, np.linalg.LinAlgError):
                if (found := self._rescue(rows, request)).status is Status.OK:
                    answer[ANSWER_STATISTIC] = found.statistic
                    answer[ANSWER_MULTIPLIER:] = np.append(found.multiplier, found.probabilities)

    def _rescue(self, rows: Floats, request: int) -> Solution:
        weights, divergence = self.units.weights, LIKELIHOOD
        weights = None if weights is None else np.append(weights, (1.0, 1.0))
        if request == at.RESCUE_DIVERGENT:
            weights = self.units.divergent(len(self.adjustment.levels))[1][0]
            divergence = self.adjustment.divergence
        # Along the hull every trial point would need ball arithmetic.
        if not (self.floats_only or divergence.allows_zeros):
            return solve(rows, weights, divergence=divergence)
        with np.errstate(all="ignore"):
            turn = orthonormaliser(rows[:-2], self.units.shares)
            solution = solve(rows @ turn, weights, careful=False, divergence=divergence)
            return solution._replace(multiplier=turn @ solution.multiplier)


def value_at(job: Job, table: Floats, below: float = math.inf) -> float:
    """R alone; inf outside the hull or the model's domain, or if it is not `below`."""
    found = evaluate(id(job), 0, table, below, False)
    return table.item(at.SCALARS, at.VALUE) if found else math.inf


@lru_cache(maxsize=256)
def _stages(levels: tuple[float, ...], rate: float, index: float) -> Floats:
    return np.array([[*(*multiples(levels), 0.0, 0.0)[:2], rate, index], *_RECOVERY], dtype=float)
