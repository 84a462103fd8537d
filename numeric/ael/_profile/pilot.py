"""The Bartlett factor of a fit's test, and so its adjustment, estimated once, at the pilot.

With nuisance parameters or over-identification only the plug-in estimate has a closed form. The
other closed-form estimators add to it the correction that they make for the mean of the test's
influence rows, which is all of it when the model is a mean.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._linalg.bases import complement
from ael._methods.adjustment import UNADJUSTED, Adjustment, Number
from ael._methods.auto import Unevenness
from ael._methods.mean_factor import estimate, require_rows
from ael._methods.methods import Method, factor_of
from ael._methods.sample import check_estimate
from ael._models.equations import Equations
from ael._models.general_factor import Whitened
from ael._profile import resampling
from ael._profile.fitted import Fitted
from ael._profile.search import CONVENTIONAL

Parts = tuple[Number, ...]


class Pilot(ABC):
    """The recipe, for floats and for balls. `lhs` is the user's; None tests over-identification."""

    equations: Equations
    shares: Any
    n: Number
    overidentifying_df: int

    @property
    @abstractmethod
    def theta(self) -> Any:
        """The maximum AEL estimate at the conventional level."""

    @property
    @abstractmethod
    def is_mean(self) -> bool:
        """Whether the parameters are means, written as estimating equations."""

    @abstractmethod
    def _law(self) -> Any:
        """Probabilities of an over-identified model's rows, under which E g = 0 at `theta`."""

    @abstractmethod
    def _inward(self, lhs: Any) -> Any:
        """Rows that state the same hypothesis about `theta`."""

    @abstractmethod
    def _of_mean(self, rows: Any, estimator: str, toward: Any = None) -> Parts:
        """The estimate for the mean of these rows, when it is tested in the direction `toward`."""

    @abstractmethod
    def _adjusted(self, method: Method, df: int, parts: Parts) -> Adjustment:
        """The method's adjustment, after warnings about an estimate that makes no sense."""

    def adjustment(self, method: Method, lhs: Any, toward: Any = None) -> Adjustment:
        """`toward` leads from the pilot to the hypothesis, in the terms of `_inward(lhs)`."""
        df, estimator = self.overidentifying_df if lhs is None else len(lhs), method._estimator
        if estimator is None:
            return self._adjusted(method, df, ())
        try:
            if method._model_rule and lhs is not None and not self.is_mean:
                factor = self.parts(lhs, estimator)[0]
                return method._model_rule(self.n, df, factor, self.unevenness(lhs))
            parts = self.parts(lhs, estimator, toward)
        except ValueError:
            if estimator != "directed" or not self.overidentifying_df:
                raise
            # The data reject the model, and the default must still be able to say so.
            parts = (2 * CONVENTIONAL._adjustment(self.n, df, ()).levels[0], 0 * self.n)
        return self._adjusted(method, df, parts)

    def for_estimate(self, method: Method) -> Adjustment:
        """The adjustment whose minimum is the estimate: that of the test of all parameters."""
        count = 0 if method._estimator is None else 2 if method._estimator == "directed" else 1
        nominal = method._adjustment(self.n, 1, (0 * self.n,) * count)
        if nominal.trim or (
            (nominal.levels or nominal.divergence.index) and self.overidentifying_df
        ):
            return self.adjustment(
                method, np.eye(len(self.equations.names), dtype=self.shares.dtype)
            )
        return UNADJUSTED

    def parts(self, lhs: Any, estimator: str, toward: Any = None) -> Parts:
        if estimator == "directed":
            factor = self._plug_in(lhs)
            if lhs is None or toward is None:
                return factor, 0 * self.n
            influence = self.sample.influence(self._inward(lhs))
            return factor, self._of_mean(influence, estimator, toward)[1]
        if self._tests_all(lhs):
            return self._of_g(estimator)
        if estimator == "moment":
            return (self._plug_in(lhs),)
        rows = self._residual_rows() if lhs is None else self._influence(lhs)
        plain = self._of_mean(rows, "directed")[0]
        return (self._plug_in(lhs) + factor_of(self._of_mean(rows, estimator)) - plain,)

    def root_shift(self, row: Any) -> Number:
        """The mean of the signed root of the test of row @ θ."""
        return self.sample.root_mean(self._inward(row[None])[0]) / self.n**0.5

    def unevenness(self, lhs: Any) -> Unevenness:
        return self.sample.unevenness(self._inward(lhs), self.n)

    @cached_property
    def sample(self) -> Whitened:
        """The model at the pilot, under the rows' own shares."""
        return Whitened(self.equations, self.theta, self.shares)

    @cached_property
    def null(self) -> Whitened:
        """The model at the pilot, under a law that meets its equations."""
        if not self.overidentifying_df:
            return self.sample
        return Whitened(self.equations, self.theta, self._law())

    def _tests_all(self, lhs: Any) -> bool:
        return lhs is not None and len(lhs) == self.equations.q

    def _plug_in(self, lhs: Any) -> Number:
        return self.null.factor(None if lhs is None else self._inward(lhs))

    def _of_g(self, estimator: str) -> Parts:
        return self._of_mean(self.equations.values(self.theta), estimator)

    def _influence(self, lhs: Any) -> Any:
        return self.sample.influence(self._inward(lhs))

    def _residual_rows(self, unmix: Any = None) -> Any:
        """The combinations of the equations, g @ `unmix`, that no parameter moves."""
        g, slopes = self.sample.g, self.sample.derivatives.mean(self.shares, unmix)
        return (g if unmix is None else g @ unmix) @ complement(slopes @ self.sample.right)


class FloatPilot(Pilot):
    """It works in a fit's frame, but estimators that depend on units see the user's."""

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.equations, self.shares = fitted, fitted.equations, fitted.units.shares
        self.n, self.overidentifying_df = fitted.n, fitted.overidentifying_df

    @property
    def theta(self) -> Floats:
        return self.fitted.pilot

    @property
    def is_mean(self) -> bool:
        return self.sample.is_mean

    def unevenness(self, lhs: Floats) -> Unevenness:
        return self._once(
            "unevenness", lhs, lambda: Unevenness(*map(float, Pilot.unevenness(self, lhs)))
        )

    def parts(self, lhs: Any, estimator: str, toward: Any = None) -> Parts:
        require_rows(self.n, self.equations.q, estimator, self.equations.n)
        if estimator == "bootstrap":
            return (self._once(estimator, lhs, lambda: resampling.factor(self.fitted, lhs)),)
        return super().parts(
            lhs, estimator, toward if toward is not None and toward.any() else None
        )

    def _once(self, name: str, lhs: Any, compute: Any) -> Any:
        return self.fitted.once((name, None if lhs is None else lhs.tobytes()), compute)

    def _plug_in(self, lhs: Any) -> float:
        return self._once("plug-in", lhs, lambda: float(Pilot._plug_in(self, lhs)))

    def _law(self) -> Floats:
        return self.fitted.law

    def _inward(self, lhs: Floats) -> Floats:
        return self.fitted.plane(lhs).lhs

    def _of_mean(self, rows: Floats, estimator: str, toward: Any = None) -> Parts:
        shift = None
        if toward is not None:  # Only its direction counts; at the rows' size nothing overflows.
            toward = toward / abs(toward).max()
            shift = self.shares.dot(rows) + toward / abs(toward / abs(rows).max(axis=0)).max()
        return estimate(np.ascontiguousarray(rows), self.fitted.weights, estimator, shift).parts

    def _adjusted(self, method: Method, df: int, parts: Parts) -> Adjustment:
        adjustment = method._adjustment(self.n, df, parts)
        if parts:
            check_estimate(adjustment, self.n)
        return adjustment

    def _of_g(self, estimator: str) -> Parts:
        working, unmix = super()._of_g(estimator), self.fitted.unmix
        if unmix is None or estimator == "unit-free":
            return working
        # Only the split of b depends on the user's units, in which g may be nearly collinear.
        found = estimate(self.equations.values(self.theta) @ unmix, self.fitted.weights, estimator)
        if found.rank < self.equations.q:
            return working
        slip = factor_of(working) - factor_of(found.parts) if estimator == "moment" else 0.0
        return (found.parts[0] + slip, *found.parts[1:])

    def _influence(self, lhs: Floats) -> Floats:
        axes = self.fitted.frame.axes
        return self.sample.influence(lhs if axes is None else lhs @ axes)

    def _residual_rows(self, unmix: Any = None) -> Floats:
        return super()._residual_rows(self.fitted.unmix)
