"""The laws that a statistic is compared with."""

import math
from functools import cache, lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CALIBRATION_RESAMPLES = 1999
FACTOR_RESAMPLES = 300


@cache
def _special() -> Any:
    """`scipy.special`, on first use; an import statement takes as long as a small solve."""
    import scipy.special.cython_special

    return scipy.special


class ChiSquared(NamedTuple):
    df: Any

    def pvalue(self, statistic: Any) -> Any:
        # With no free direction left the statistic is 0 or inf, and any df gives 1 or 0.
        # For df = 1 the general routine takes as long as a solve.
        if type(statistic) is float:
            if self.df <= 1 and statistic >= 0:
                return math.erfc(math.sqrt(statistic / 2))
            return _special().cython_special.chdtrc(float(self.df), statistic)
        if np.all(self.df <= 1):
            return _special().erfc(np.sqrt(statistic / 2))
        return _special().chdtrc(np.maximum(self.df, 1), statistic)

    def critical(self, confidence_level: float) -> float:
        return _chi_squared_quantile(self.df, confidence_level)


class ScaledF(NamedTuple):
    """The law of Hotelling's T² for normal data: df (n − 1)/(n − df) times F(df, n − df)."""

    df: Any
    n: float

    def pvalue(self, statistic: Any) -> Any:
        df = np.maximum(self.df, 1)
        ratio = statistic * (self.n - df) / (df * (self.n - 1))
        return _special().fdtrc(df, self.n - df, ratio)

    def critical(self, confidence_level: float) -> float:
        scale = self.df * (self.n - 1) / (self.n - self.df)
        return float(scale * _special().fdtri(self.df, self.n - self.df, confidence_level))


class Resampled(NamedTuple):
    """Statistics of resamples for which the hypothesis holds, along the last axis."""

    statistics: NDArray[np.float64]

    @classmethod
    def stacked(cls, laws: dict[int, Any], shape: list[int]) -> "Resampled":
        """The laws of a batch's problems, by flat index. One that failed has none."""
        statistics = np.full((math.prod(shape), CALIBRATION_RESAMPLES), np.nan)
        for index, law in laws.items():
            statistics[index] = law.statistics
        return cls(statistics.reshape(*shape, -1))

    def pvalue(self, statistic: Any) -> Any:
        statistic = np.asarray(statistic)
        # A resample whose solve failed (NaN) counts as extreme, which errs on the safe side.
        extreme = (~(self.statistics < statistic[..., None])).sum(axis=-1)
        return np.where(
            np.isnan(statistic), np.nan, (1 + extreme) / (1 + self.statistics.shape[-1])
        )

    def critical(self, confidence_level: float) -> float:
        count = len(self.statistics)
        rank = math.ceil(confidence_level * (count + 1) - 1e-9)
        if rank > count:
            raise ValueError(
                f"confidence_level={confidence_level} is beyond what {count} resamples resolve; "
                "lower it, or use calibration='chi2' or 'f'"
            )
        value = float(np.sort(self.statistics)[max(rank, 1) - 1])
        return math.inf if math.isnan(value) else value


Calibration = ChiSquared | ScaledF | Resampled


_shared_chi_squared = cache(ChiSquared)


def closed_form(calibration: str, df: Any, n: float) -> ChiSquared | ScaledF:
    """The law that `calibration`, "chi2" or "f", names."""
    if calibration == "chi2":
        return _shared_chi_squared(df) if type(df) is int else ChiSquared(df)
    if np.any(n <= np.maximum(df, 1)):
        raise ValueError(
            f"calibration='f' needs more rows ({np.min(n):g}) than degrees of freedom "
            f"({np.max(df, initial=1)}); use calibration='chi2'"
        )
    return ScaledF(df, n)


def median_factor(statistics: NDArray[np.float64], df: int, n: float) -> float:
    """The factor that moves the χ² median onto that of resampled EL statistics.

    Liu & Chen (2010), section 4.3. A failed solve counts as an infinite statistic.
    """
    median = np.median(np.where(np.isnan(statistics), np.inf, statistics))
    if not np.isfinite(median):
        raise ValueError(
            "half the resamples have no EL solution, so the bootstrap cannot estimate the factor; "
            "use more rows, or factor='moment'"
        )
    return float(n * (median / _chi_squared_quantile(df, 0.5) - 1))


def check_confidence_level(confidence_level: Any) -> float:
    """The level as a float, or an error that says what a level looks like."""
    if type(confidence_level) is not float and (
        isinstance(confidence_level, bool)
        or not (isinstance(confidence_level, Real) or hasattr(confidence_level, "is_finite"))
    ):
        raise TypeError(f"confidence_level must be a number such as 0.95, not {confidence_level!r}")
    level = float(confidence_level)
    if not 0 < level < 1:
        hint = f"for {level:g}% give {level / 100:g}" if 1 < level < 100 else "for example 0.95"
        raise ValueError(f"confidence_level={level:g} must lie strictly between 0 and 1; {hint}")
    return level


@lru_cache(maxsize=256)
def _chi_squared_quantile(df: int, probability: float) -> float:
    if probability < 0.5:
        return 2 * float(_special().gammaincinv(df / 2, probability))
    return 2 * float(_special().gammainccinv(df / 2, 1 - probability))
