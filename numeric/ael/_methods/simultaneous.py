"""The law of the largest |Z| among correlated standard normals, which adjusts for many tests."""

import math

import numpy as np

from ael._arrays import Floats

_DIRECTIONS = 14  # 2¹⁴ of them put a probability within 0.001 of the truth, for 30 groups too.
_BINS = 2000  # Directions whose largest Z² per squared radius agree to 0.001 are taken together.
_NEGLIGIBLE = 1e-10  # an eigenvalue of a correlation matrix that only rounding keeps from 0


class LargestNormal:
    """Z is a radius times a direction. The radius is integrated exactly, and the directions by a
    fixed Sobol' sequence, so a singular correlation, as of all pairs, needs no care (the
    spherical-radial method of Genz & Bretz 2002, J. Comput. Graph. Statist. 11, 950–971).
    """

    def __init__(self, correlation: Floats) -> None:
        from scipy.special import ndtri
        from scipy.stats.qmc import Sobol

        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(abs(values)))[:, values > _NEGLIGIBLE][:, ::-1]
        self._count, self._rank = root.shape
        points = Sobol(self._rank, seed=0).random_base2(_DIRECTIONS)
        normal = ndtri(points + 2.0**-31)  # The points are multiples of 2⁻³⁰, and may be 0.
        reach = abs(normal @ root.T).max(axis=1) ** 2 / (normal**2).sum(axis=1)
        counts, totals = (np.histogram(reach, _BINS, (0, 2), weights=w)[0] for w in (None, reach))
        self._counts, self._reach = counts[counts > 0], totals[counts > 0] / counts[counts > 0]

    def adjusted(self, pvalue: float) -> float:
        """The chance that the least of the p-values is at most this."""
        from scipy.special import chdtrc, chdtri

        if not 0 < pvalue < 1:
            return pvalue
        chance = np.average(
            chdtrc(self._rank, chdtri(1, pvalue) / self._reach), weights=self._counts
        )
        # Šidák's bound holds under any correlation, and is all but exact far in the tail.
        return min(max(float(chance), pvalue), -math.expm1(self._count * math.log1p(-pvalue)))

    def level_of_each(self, confidence_level: float) -> float:
        """That at which all the intervals cover together with this probability."""
        from scipy.optimize import brentq

        error = 1 - confidence_level
        if self.adjusted(error) <= error:
            return confidence_level
        return 1 - brentq(lambda p: self.adjusted(p) - error, error / self._count / 2, error)
