"""The robust intervals of least squares that a study sets beside empirical likelihood.

Each takes a `LeastSquares` and gives the p-value of "the coefficient is 0", and a function from a
confidence level to the interval's width. A unit is a cluster, or else a row.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ael._arrays import Floats

Verdict = tuple[float, Callable[[float], float]]

_RESAMPLES = 999
_WEBB_WEIGHTS = np.sqrt([0.5, 1, 1.5]) * np.array([[-1], [1]])
_FEW_UNITS = 12  # Signs alone give no more than 2¹¹ distinct statistics; Webb's weights give more.
_WHOLLY_FITTED = 1e-10  # A direction with leverage this near 1 has no residual to inflate.
_REACHES = np.geomspace(2.0**-3, 2.0**20, 70)  # standard errors at which a limit is looked for
_BISECTIONS = 10


class LeastSquares:
    """The fit of y on the columns of x, for the coefficient of the first. `units` count from 0."""

    def __init__(self, x: Floats, y: Floats, units: Any = None) -> None:
        self.basis, triangle = np.linalg.qr(x[:, ::-1])
        self.weights = self.basis[:, -1] / triangle[-1, -1]  # The estimate is weights @ y.
        self.estimate, self.residuals = self.weights @ y, y - self.basis @ (self.basis.T @ y)
        self.units, self.count = units, len(y) if units is None else units.max() + 1

    def sums(self, rows: Floats) -> Floats:
        """Each unit's sum."""
        if self.units is None:
            return rows
        sums = np.zeros((self.count, *rows.shape[1:]))
        np.add.at(sums, self.units, rows)
        return sums

    def inflated(self, power: float) -> Floats:
        """The weights times (I − H)^−power, with H each unit's block of the hat matrix."""
        if self.units is None:
            return self.weights * _inflation(np.square(self.basis).sum(axis=1), power)
        weights = self.weights.copy()
        for unit in range(self.count):
            rows = self.units == unit
            axes, sizes, _ = np.linalg.svd(self.basis[rows], full_matrices=False)
            weights[rows] += axes @ ((_inflation(sizes**2, power) - 1) * (weights[rows] @ axes))
        return weights

    def student(self, weights: Floats, df: float) -> Verdict:
        from scipy.special import stdtr, stdtrit

        error = np.linalg.norm(self.sums(weights * self.residuals))
        pvalue = 2 * stdtr(df, -abs(self.estimate) / error)
        return pvalue, lambda level: 2 * error * stdtrit(df, (1 + level) / 2)


def _inflation(leverages: Floats, power: float) -> Floats:
    left = 1 - leverages
    return np.where(left > _WHOLLY_FITTED, np.maximum(left, _WHOLLY_FITTED) ** -power, 0.0)


def hc3(fit: LeastSquares, rng: np.random.Generator) -> Verdict:
    """HC3 with t on n − p degrees of freedom; for G clusters, CR3 with G − 1."""
    n, p = fit.basis.shape
    return fit.student(fit.inflated(1), n - p if fit.units is None else fit.count - 1)


def bell_mccaffrey(fit: LeastSquares, rng: np.random.Generator) -> Verdict:
    """HC2 or CR2, with Satterthwaite's degrees of freedom under independent, equal errors."""
    weights = fit.inflated(0.5)
    # The units' scores have the covariance diag(own) − fitted @ fitted.T.
    own, fitted = fit.sums(weights**2), fit.sums(weights[:, None] * fit.basis)
    lost = np.square(fitted).sum(axis=1)
    squares = own @ (own - 2 * lost) + np.square(fitted.T @ fitted).sum()
    return fit.student(weights, (own - lost).sum() ** 2 / squares)


def wild(fit: LeastSquares, rng: np.random.Generator) -> Verdict:
    """The wild bootstrap of the robust t, from residuals under the hypothesis, inverted."""
    choices = _WEBB_WEIGHTS.ravel() if fit.count <= _FEW_UNITS else np.array([-1.0, 1.0])
    signs, weights = rng.choice(choices, (_RESAMPLES, fit.count)), fit.weights
    error = np.linalg.norm(fit.sums(weights * fit.residuals))
    fitted = fit.sums(weights[:, None] * fit.basis)

    def resampled(residuals: Floats) -> tuple[Floats, Floats]:
        """Each resample's change in the estimate, and its units' scores."""
        scores = signs * fit.sums(weights * residuals)
        return scores.sum(1), scores - signs @ fit.sums(residuals[:, None] * fit.basis) @ fitted.T

    # The residuals under a hypothesis t standard errors below the estimate are linear in t.
    (change, u), (slope, v) = (
        resampled(fit.residuals),
        resampled(weights * error / (weights @ weights)),
    )
    uu, uv, vv = (u * u).sum(1), (u * v).sum(1), (v * v).sum(1)

    def pvalue(t: Any) -> Any:
        t = np.asarray(t)[..., None]
        extreme = (change + t * slope) ** 2 >= t * t * (uu + t * (2 * uv + t * vv)) * (1 - 1e-9)
        return (1 + extreme.sum(axis=-1)) / (1 + _RESAMPLES)

    on_grid: dict[int, Floats] = {}

    def reach(side: int, size: float) -> float:
        if side not in on_grid:
            on_grid[side] = pvalue(side * _REACHES)
        if not (rejected := np.flatnonzero(on_grid[side] <= size)).size:
            return np.inf
        low, high = np.append(0, _REACHES)[rejected[0] : rejected[0] + 2]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if pvalue(side * middle) > size else (low, middle)
        return float(low + high) / 2

    def width(level: float) -> float:
        return float(error * sum(reach(side, round(1 - level, 15)) for side in (-1, 1)))

    return float(pvalue(fit.estimate / error)), width


PEERS = {"hc3": hc3, "bell-mccaffrey": bell_mccaffrey, "cr2": bell_mccaffrey, "wild": wild}
