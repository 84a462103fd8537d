"""What a fit estimates once, at its pilot. It is `_fits.profiling.factors`, in balls."""

from functools import cached_property

import numpy as np
from flint import arb

from ael._arrays import Floats
from ael._digits import stationary
from ael._digits.factors import Parts, adjusted, estimate
from ael._digits.likelihood import Likelihood
from ael._errors import ConvergenceError
from ael._linalg.bases import complement
from ael._methods.adjustment import Adjustment
from ael._methods.methods import METHODS, Auto, Method, factor_of
from ael._models.equations import Equations
from ael._models.general_factor import general_factor_balls
from ael._precise.matrices import balls, inverse, product, vector
from ael._precise.numbers import Objects, as_fractions
from ael._precise.precision import Goal
from ael._profile.inference import ProfiledInference


class Pilot:
    """It serves one working precision. lhs=None is the over-identification test."""

    def __init__(
        self, rough: ProfiledInference, equations: Equations, weights: Objects, goal: Goal
    ) -> None:
        self.rough, self.equations, self.weights, self.goal = rough, equations, weights, goal
        self.n, self.plain = arb(weights.sum()), Likelihood(equations, weights, goal, Adjustment())

    def likelihood(self, adjustment: Adjustment, trims_anew: bool = False) -> Likelihood:
        """As `Fitted.objective`: for several parameters, the trimmed rows are the pilot's."""
        metric = None if adjustment.fade is None else inverse(self._covariance(self._g)[1])
        found = Likelihood(self.equations, self.weights, self.goal, adjustment, metric)
        if adjustment.trim and len(self.rough.names) > 1 and not trims_anew:
            found.hold_trimming(self.theta)
        return found

    def centre(self, likelihood: Likelihood, start: Floats) -> Objects:
        """The minimum over all parameters."""
        if self.rough.spare_equations or likelihood.adjustment.trim:
            return stationary.minimum(likelihood, stationary.Plane.whole(len(start)), start)
        return stationary.root(likelihood, start)

    def adjustment(self, method: Method, lhs: Objects | None, toward: Objects | None) -> Adjustment:
        """`toward` leads from lhs @ pilot to the hypothesis."""
        df = self.rough.spare_equations if lhs is None else len(lhs)
        if method._estimator is None:
            return adjusted(method, self.n, df, ())
        try:
            parts = self.parts(lhs, method._estimator, toward)
        except ValueError:
            if not (isinstance(method, Auto) and self.rough.spare_equations):
                raise
            parts = (2 * self._conventional.levels[0], arb(0))
        return adjusted(method, self.n, df, parts)

    def parts(self, lhs: Objects | None, estimator: str, toward: Objects | None = None) -> Parts:
        if estimator == "directed":
            if lhs is None or toward is None:
                return self._plug_in(lhs), arb(0)
            mean = -vector(map(self.goal.accept, toward))
            return self._plug_in(lhs), self._estimate(self._influence(lhs), estimator, mean)[1]
        if lhs is not None and len(lhs) == self.equations.q:
            return self._estimate(self._g, estimator)
        if estimator == "moment":
            return (self._plug_in(lhs),)
        rows = product(self._g, complement(self._slopes)) if lhs is None else self._influence(lhs)
        corrected, plain = (
            factor_of(self._estimate(rows, estimator)),
            self._estimate(rows, "directed")[0],
        )
        return (self._plug_in(lhs) + corrected - plain,)

    @cached_property
    def theta(self) -> Objects:
        try:
            self.rough.with_method(METHODS["ael0"]).centre(None)
        except ConvergenceError:
            return self.centre(self.plain, self.rough.pilot)
        return self.centre(self.likelihood(self._conventional), self.rough.pilot)

    @cached_property
    def _conventional(self) -> Adjustment:
        return METHODS["ael0"]._adjustment(self.n, 1, ())

    @cached_property
    def _g(self) -> Objects:
        return self.plain.values(self.theta)

    @cached_property
    def _slopes(self) -> Objects:
        return self.equations.derivatives(self.theta).mean(self.plain.shares)

    def _plug_in(self, lhs: Objects | None) -> arb:
        law = self.plain.shares
        if self.rough.spare_equations:
            found = self.plain.maximum(self.theta)
            if found is None:
                raise ValueError(
                    "no reweighting of the rows meets the equations at the estimate, so there is "
                    "no law to take a factor from; method='ael0' needs none"
                )
            law = found.masses
        tested = None if lhs is None else as_fractions(lhs, "lhs")
        return general_factor_balls(self.equations, self.theta, law, tested)

    def _influence(self, lhs: Objects) -> Objects:
        """Rows whose mean is, to first order, lhs @ (the estimate less the truth)."""
        g, slopes = self._g, self._slopes
        efficient = inverse(product(g.T * self.plain.shares, g)) @ slopes
        return product(g, -efficient @ inverse(slopes.T @ efficient) @ balls(lhs).T)

    def _covariance(self, rows: Objects) -> tuple[Objects, Objects]:
        """The centred rows, and their covariance."""
        centred = rows - self.plain.shares @ rows
        return centred, product(centred.T * self.plain.shares, centred)

    def _estimate(self, rows: Objects, estimator: str, mean: Objects | None = None) -> Parts:
        mean = np.zeros(rows.shape[1], object) if mean is None else mean
        return estimate(estimator, *self._covariance(rows), self.weights, mean)[0]
