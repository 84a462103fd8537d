"""What a fit estimates once, at its pilot, in balls."""

from functools import cached_property

import numpy as np
from flint import arb

from ael._arrays import Floats
from ael._digits import stationary
from ael._digits.estimators import adjusted, estimate
from ael._digits.likelihood import Likelihood
from ael._errors import ConvergenceError
from ael._methods.adjustment import Adjustment
from ael._methods.methods import Method
from ael._models.equations import Equations
from ael._precise.matrices import balls, inverse, product, vector
from ael._precise.numbers import Objects
from ael._precise.precision import Goal
from ael._profile.inference import ProfiledInference
from ael._profile.pilot import Parts, Pilot
from ael._profile.search import CONVENTIONAL


class BallPilot(Pilot):
    """It serves one working precision, in the user's coordinates."""

    def __init__(
        self, rough: ProfiledInference, equations: Equations, weights: Objects, goal: Goal
    ) -> None:
        self.rough, self.equations, self.weights, self.goal = rough, equations, weights, goal
        self.n, self.plain = arb(weights.sum()), Likelihood(equations, weights, goal, Adjustment())
        self.shares, self.overidentifying_df = self.plain.shares, rough.overidentifying_df

    def likelihood(self, adjustment: Adjustment, trims_anew: bool = False) -> Likelihood:
        """As `Fitted.objective`: for several parameters, the trimmed rows are the pilot's."""
        metric = None if adjustment.fade is None else inverse(self._covariance(self._g)[1])
        found = Likelihood(self.equations, self.weights, self.goal, adjustment, metric)
        if adjustment.trim and len(self.rough.names) > 1 and not trims_anew:
            found.hold_trimming(self.theta)
        return found

    def centre(self, likelihood: Likelihood, start: Floats) -> Objects:
        """The minimum over all parameters."""
        if self.overidentifying_df or likelihood.adjustment.trim:
            return stationary.minimum(likelihood, stationary.Plane.whole(len(start)), start)
        return stationary.root(likelihood, start)

    @cached_property
    def theta(self) -> Objects:
        try:
            self.rough.with_method(CONVENTIONAL).centre(None)
        except ConvergenceError:
            return self.centre(self.plain, self.rough.pilot)
        conventional = self.likelihood(CONVENTIONAL._adjustment(self.n, 1, ()))
        return self.centre(conventional, self.rough.pilot)

    @property
    def is_mean(self) -> bool:
        return self.rough._pilot.is_mean

    @cached_property
    def _g(self) -> Objects:
        return self.plain.values(self.theta)

    def _law(self) -> Objects:
        if (found := self.plain.maximum(self.theta)) is None:
            raise ValueError(
                "no reweighting of the rows meets the equations at the estimate, so there is "
                "no law to take a factor from; method='ael0' needs none"
            )
        return found.masses

    def _inward(self, lhs: Objects) -> Objects:
        return balls(lhs)

    def _of_mean(self, rows: Objects, estimator: str, toward: Objects | None = None) -> Parts:
        mean = np.zeros(rows.shape[1], object)
        if toward is not None:
            mean = -vector(map(self.goal.accept, toward))
        return estimate(estimator, *self._covariance(rows), self.weights, mean)[0]

    def _adjusted(self, method: Method, df: int, parts: Parts) -> Adjustment:
        return adjusted(method, self.n, df, parts)

    def _covariance(self, rows: Objects) -> tuple[Objects, Objects]:
        """The centred rows, and their covariance."""
        centred = rows - self.shares @ rows
        return centred, product(centred.T * self.shares, centred)
