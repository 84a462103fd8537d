"""Tail probabilities and critical values of the closed-form calibrations, in balls."""

from functools import lru_cache
from typing import NamedTuple

from flint import arb, ctx, fmpq

from ael._methods.calibration import closed_form
from ael._methods.methods import Method
from ael._precise.precision import Goal, Imprecise
from ael._precise.roots import crossing


class Law(NamedTuple):
    """χ² or, for calibration "f", df (n − 1)/(n − df) times F(df, n − df)."""

    calibration: str
    df: int
    n: fmpq

    @classmethod
    def of(cls, method: Method, df: int, n: fmpq) -> "Law":
        closed_form(method.calibration, df, float(n))  # It refuses too few rows.
        return cls(method.calibration, df, n)

    def pvalue(self, statistic: arb) -> arb:
        if statistic.is_zero():
            return arb(1)
        half = arb(self.df) / 2
        if self.calibration == "chi2":
            return (statistic / 2).gamma_upper(half, regularized=1)
        rest, total = arb(self.n - self.df) / 2, statistic + (self.n - 1)
        if statistic < 1:
            return 1 - (statistic / total).beta_lower(half, rest, regularized=1)
        return ((self.n - 1) / total).beta_lower(rest, half, regularized=1)

    def critical(self, confidence_level: fmpq) -> arb:
        """The quantile, to the current precision."""
        return _quantile(self, confidence_level, ctx.prec)


@lru_cache(maxsize=64)
def _quantile(law: Law, confidence_level: fmpq, bits: int) -> arb:
    rough = closed_form(law.calibration, law.df, float(law.n)).critical(float(confidence_level))
    guess = arb(rough if 0 < rough < float("inf") else 1)

    def excess(statistic: arb) -> arb:
        # On the log scale the far tail is nearly straight, which suits the secant method.
        value = arb(1 - confidence_level).log() - law.pvalue(statistic).log()
        if not value.is_finite():
            raise Imprecise
        return value

    goal = Goal(bits, confidence_level.height_bits())
    return goal.reach(lambda: crossing(excess, arb(0), guess, bits))
