"""The estimators of the Bartlett factor, and the adjustments that they lead to, in balls."""

from functools import cached_property

from flint import arb

from ael._methods.adjustment import Adjustment
from ael._methods.estimators import SPLIT_ESTIMATORS, parts_from_whitened
from ael._methods.methods import Method
from ael._methods.sample import check_estimate
from ael._precise.axes import principal_whitener, triangular_whitener
from ael._precise.matrices import balls, exact_matrix, independent_columns, product, to_array
from ael._precise.numbers import Objects
from ael._precise.precision import Imprecise
from ael._precise.sample import Sample

Parts = tuple[arb, ...]


def estimate(
    estimator: str, centred: Objects, covariance: Objects, weights: Objects, mean: Objects
) -> tuple[Parts, arb]:
    """The estimate's parts, and ḡ′S⁻¹ḡ for ḡ = `mean`. The arguments are rationals or balls."""
    whiten = principal_whitener if estimator in SPLIT_ESTIMATORS else triangular_whitener
    transform, n = whiten(covariance), arb(weights.sum())
    y, centre = product(balls(centred), transform), balls(mean) @ transform
    parts = parts_from_whitened(estimator, y, balls(weights) / n, n, centre)
    return parts, centre @ centre


def adjusted(method: Method, n: arb, df: int, parts: Parts) -> Adjustment:
    """The method's adjustment, with the float64 path's warnings about an estimated factor."""
    adjustment = method._adjustment(n, df, parts)
    if parts:
        if not all(part.is_finite() and part.rad() < abs(part) / 1e6 + 1e-20 for part in parts):
            raise Imprecise
        factor, divisor = float(adjustment.factor), float(adjustment.divisor)
        check_estimate(adjustment._replace(factor=factor, divisor=divisor), float(n))
    return adjustment


class Spread:
    """An exact sample about its mean, less the columns that follow from earlier ones."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @cached_property
    def _centred(self) -> Objects:
        return self.sample.rows - self.sample.mean

    @cached_property
    def columns(self) -> list[int]:
        return independent_columns(exact_matrix(self._centred))

    @cached_property
    def covariance(self) -> Objects:
        rows, weights = self._centred[:, self.columns], self.sample.weights
        return to_array(exact_matrix(rows.T * weights) * exact_matrix(rows)) / self.sample.n

    def estimate(self, estimator: str, mean: Objects) -> tuple[Parts, arb]:
        """As `estimate`, had the rows been shifted to have this `mean`."""
        rows, weights = self._centred[:, self.columns], self.sample.weights
        return estimate(estimator, rows, self.covariance, weights, mean[self.columns])

    def adjustment(self, method: Method, mean: Objects) -> tuple[Adjustment, arb]:
        """The adjustment for the rows shifted to `mean`, and the distance that it fades with."""
        n = arb(self.sample.n)
        if method._estimator is None:
            return adjusted(method, n, len(mean), ()), arb(0)
        if not self.columns:
            return Adjustment(), arb(0)
        parts, distance = self.estimate(method._estimator, mean)
        return adjusted(method, n, len(self.columns), parts), distance

    def in_force(self, method: Method) -> Adjustment:
        """The adjustment of the sample as it stands, with its levels faded."""
        adjustment, distance = self.adjustment(method, self.sample.mean)
        if adjustment.fade is not None and self.sample.rank > len(self.columns):
            # The hypothesis breaks a relation that all rows keep, so it is infinitely far.
            return adjustment._replace(levels=(arb(0),) * len(adjustment.levels))
        return adjustment._replace(levels=adjustment.levels_at(distance))
