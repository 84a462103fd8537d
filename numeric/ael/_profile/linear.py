"""The equations to first order in θ: standard errors, and Gauss-Newton steps."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._kernels.linearise import linearise as linearise_job
from ael._kernels.lines import new_lines
from ael._profile.units import Units

SAME_PLACE = 0.05  # standard errors
COLLINEAR = 1e-10  # Equations that are less independent may well repeat each other.
_REGULAR = 1e-13  # Less independence than this is rounding.


@dataclass
class Linearisation:
    """Near the estimate, the statistic rises by |t|² at θ + basis @ t: t is in standard errors."""

    theta: Floats
    spread: Floats  # triangular, with spread @ spread′ = Σ w g g′
    basis: Floats
    step: Floats
    length: float  # of `step`, in standard errors
    # From 0, for collinear equations or parameters that they cannot tell apart, to 1.
    equations_apart: float
    parameters_apart: float

    @property
    def is_usable(self) -> bool:
        return self.length < math.inf and self.parameters_apart > 0

    @property
    def is_regular(self) -> bool:
        return min(self.equations_apart, self.parameters_apart) > _REGULAR

    def distance(self, theta: Floats) -> float:
        """How many standard errors away θ is."""
        with np.errstate(all="ignore"):
            return self.norm(theta - self.theta)

    def norm(self, change: Floats) -> float:
        return math.hypot(*self._inverse.dot(change).tolist())

    @cached_property
    def _inverse(self) -> Any:
        return np.linalg.inv(self.basis)


def linearise(units: Units, theta: Floats) -> Linearisation:
    q, p, job = units.equations.q, len(theta), units.job(None)
    spread, out = np.zeros((q, q)), np.zeros((p + 1, p))
    job.scratch.exchange.theta[0] = theta
    measures = linearise_job(id(job), spread, new_lines(p, q), out)
    return Linearisation(theta, spread, out[:p].T, out[p], *measures)
