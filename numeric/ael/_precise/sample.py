"""An exact sample: its mean and rank, and its empirical likelihood at given levels."""

from collections.abc import Sequence

import numpy as np
from flint import arb, fmpq

from ael._precise.dual import Dual, Optimum
from ael._precise.hull import face, surrounds_zero
from ael._precise.matrices import (
    balls,
    exact_matrix,
    height,
    independent_columns,
    to_array,
    vector,
)
from ael._precise.numbers import Objects
from ael._precise.precision import Imprecise
from ael._pseudo import appended, multiples, trimmed_weights


class Sample:
    """Rows and weights that are FLINT rationals. Rows of zero weight play no part.

    The pseudo-observations are multiples of `anchor`: the mean, less `trim` rows or under `shares`.
    """

    def __init__(
        self,
        rows: Objects,
        weights: Objects | None = None,
        *,
        shares: Objects | None = None,
        trim: int = 0,
    ) -> None:
        weights = vector([fmpq(1)] * len(rows)) if weights is None else weights
        self.present = np.array([bool(weight) for weight in weights])
        self.rows, self.weights = rows[self.present], weights[self.present]
        self.n = self.weights.sum()
        self.mean = _weighted_mean(self.rows, self.weights)
        self.anchor = self.mean if shares is None else _weighted_mean(rows, shares)
        if trim:
            norms = (self.rows * self.rows).sum(axis=1)
            self.anchor = _weighted_mean(self.rows, trimmed_weights(norms, self.weights, trim))
        everything = np.vstack([self.rows, self.mean, self.anchor])
        self.columns = independent_columns(exact_matrix(everything))
        self.height = max(height(everything), height(self.weights))
        self._verdicts: dict[frozenset[int], bool] = {}

    @property
    def rank(self) -> int:
        return len(self.columns)

    def solve(self, levels: Sequence[arb], dual: Dual) -> Optimum | None:
        """The optimum at the current precision, or None if no probabilities give the mean zero.

        It holds the statistic itself, and the probabilities of all rows and then of the
        pseudo-observations. The multiplier is zero in each column that is a combination of earlier
        ones. On the hull it is that of the face's rows alone.
        """
        kept, anchor = balls(self.rows[:, self.columns]), balls(self.anchor[self.columns])
        rows, weights = appended(kept, balls(self.weights), levels, anchor)
        multiplier = vector([arb(0)] * len(self.mean))
        if any(self.mean) or (any(self.anchor) and levels):
            if levels or not dual.divergence.allows_zeros:
                found = dual.maximize(rows, weights, lambda: self._solvable(multiples(levels)))
            else:
                found = self._maximize_with_zeros(dual, rows, weights)
            if found is None:
                return None
            value, multiplier[self.columns], masses = found
            statistic = dual.divergence.statistic(value, weights.sum())
        else:
            statistic, masses = arb(0), weights
        probabilities = vector([arb(0)] * (len(self.present) + len(levels)))
        probabilities[np.append(self.present, np.ones(len(levels), bool))] = (
            masses / (masses if dual.divergence.index else weights).sum()
        )
        return Optimum(statistic, multiplier, probabilities)

    def _maximize_with_zeros(self, dual: Dual, rows: Objects, weights: Objects) -> Optimum | None:
        """Rows off the face that holds zero have no probability, and leave a smaller problem."""
        exact = self.rows[:, self.columns]
        if not dual.divergence.needs_hull:
            with_ones = np.column_stack([exact, vector([fmpq(1)] * len(rows))])
            spans = len(independent_columns(exact_matrix(with_ones))) > self.rank
            return dual.maximize(rows, weights, lambda: True) if spans else None
        if not (kept := face(exact_matrix(exact))):
            return None
        columns = independent_columns(exact_matrix(exact[kept]))
        value, multiplier, masses = arb(0), rows[0] * 0, weights * 0
        if any(self.weights[kept] @ exact[kept]):
            found = dual.maximize(rows[kept][:, columns], weights[kept], lambda: True)
            assert found is not None
            value, multiplier[columns], masses[kept] = found
        else:
            masses[kept] = weights[kept]
        left_out = self.n - self.weights[kept].sum()
        return Optimum(value + 2 * left_out * dual.divergence.ceiling(value), multiplier, masses)

    def _solvable(self, signed: Sequence[arb]) -> bool:
        """Only the sign of a pseudo-observation's multiple matters to the hull."""
        known = {1 if m > 0 else -1 for m in signed if m != 0}
        if -1 in known and self.anchor is self.mean:
            return True
        if self._surrounded(frozenset(known)):
            return True
        if all(m != 0 or m.is_zero() for m in signed) or not self._surrounded(frozenset({-1, 1})):
            return False
        raise Imprecise

    def _surrounded(self, signs: frozenset[int]) -> bool:
        if signs not in self._verdicts:
            points = np.vstack([self.rows, *(self.anchor * sign for sign in signs)])
            self._verdicts[signs] = surrounds_zero(exact_matrix(points[:, self.columns]))
        return self._verdicts[signs]


def _weighted_mean(rows: Objects, weights: Objects) -> Objects:
    return to_array(exact_matrix(weights[None, :]) * exact_matrix(rows))[0] / weights.sum()
