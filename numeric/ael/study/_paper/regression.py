"""Tables 3 and 6: the joint region for β in y = β₀ + β₁t + ε, at the fixed points t = i/n.

The paper takes its design from another article, so this one is our own. The results are those of
`ael.lm` on each sample, found for a whole batch at once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._generated.bartlett import bartlett_factor
from ael._methods.auto import Unevenness
from ael._methods.methods import AEL, BEL, Method
from ael._methods.results import TestResult
from ael._moment_test import moment_test
from ael._pseudo import appended
from ael.study._means import NORMAL_THEORY, batch_size
from ael.study._paper.factor_tables import contractions
from ael.study._paper.laws import Population
from ael.study._tally import Outcomes, accepted
from ael.study._trial import CoverageTrial

_SKEWNESS_AND_KURTOSIS = {"normal": (0, 3), "exponential": (2, 9)}


def design(n: int) -> Floats:
    return np.column_stack([np.ones(n), np.arange(1, n + 1) / n])


def true_factor(errors: str, n: int) -> float:
    """b at the moments of g = xε, averaged over the design."""
    skewness, kurtosis = _SKEWNESS_AND_KURTOSIS[errors]
    fourth, third_squared = contractions(design(n), n)
    return float(bartlett_factor(2, kurtosis * fourth, skewness**2 * third_squared))


@dataclass(frozen=True)
class RegressionTrial(CoverageTrial):
    """A sample is a vector of errors, since no statistic depends on the true β."""

    errors: str

    @property
    def chunk(self) -> int:
        return batch_size(2 * self.n)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        law = Population(self.errors, 1)
        return law.rvs(count * self.n, rng).reshape(count, self.n) - law.mean()

    def for_factor(self, errors: Floats) -> Floats:
        """Rows with the central moments of g at the estimate, and the mean of g at the truth.

        A mean's method gives them the factor and the levels that the regression has.
        """
        x = design(self.n)
        return self._residuals(errors)[..., None] * x + (errors @ x)[:, None] / self.n

    def judge(self, samples: Floats, seed: int) -> dict[str, Outcomes]:
        g, rows = samples[..., None] * design(self.n), self.for_factor(samples)
        return {
            label: self._f_test(samples) if method == NORMAL_THEORY else self._el(g, rows, method)
            for label, method in self.methods.items()
        }

    def _el(self, g: Floats, rows: Floats, method: Method) -> Outcomes:
        adjusted = moment_test(rows, method)
        unbounded = np.zeros((len(g), len(self.levels)), bool)
        if method._model_rule:
            adjustment: Any = method._model_rule(self.n, 2, adjusted.factor, self._unevenness(rows))
            # Beyond the offset the true statistic is larger still, and as surely rejected.
            excess = np.minimum(moment_test(g, "el").statistic, adjustment.far.offset)
            return Outcomes(adjusted._calibration.pvalue(adjustment.statistic(excess)), unbounded)
        if isinstance(method, AEL):
            x = design(self.n)
            for column in x.T:  # Far along this coefficient's axis, g is a multiple of x·column.
                far = np.broadcast_to(x * column[:, None], g.shape)
                unbounded |= accepted(self._pvalues(far, adjusted, method), self.levels)
        return Outcomes(self._pvalues(g, adjusted, method), unbounded)

    def _unevenness(self, rows: Floats) -> Unevenness:
        g = rows - rows.mean(axis=1, keepdims=True)
        fourth, third_squared = contractions(g, self.n)
        shares = np.square(np.linalg.svd(g, full_matrices=False)[0]).sum(axis=2) / 2
        leverages = np.square(np.linalg.qr(design(self.n))[0]).sum(axis=1)
        return Unevenness(fourth / (2 * self.n), third_squared / (2 * self.n), shares @ leverages)

    def _pvalues(self, g: Floats, adjusted: TestResult, method: Method) -> Any:
        rows, _ = appended(g, np.ones(self.n), np.nan_to_num(adjusted.levels), g.mean(axis=1))
        statistic = moment_test(rows, "el").statistic
        if isinstance(method, BEL):
            statistic = statistic / (1 + adjusted.factor / self.n)
        statistic = np.where(np.isnan(adjusted.statistic), np.nan, statistic)
        return adjusted._calibration.pvalue(statistic)

    def _f_test(self, errors: Floats) -> Outcomes:
        from scipy.special import fdtrc

        residuals, df = self._residuals(errors), self.n - 2
        explained, left = np.square([errors - residuals, residuals]).sum(axis=2)
        unbounded = np.zeros((len(errors), len(self.levels)), bool)
        return Outcomes(fdtrc(2, df, explained / 2 / (left / df)), unbounded)

    def _residuals(self, errors: Floats) -> Floats:
        basis = np.linalg.qr(design(self.n))[0]
        return errors - errors @ basis @ basis.T
