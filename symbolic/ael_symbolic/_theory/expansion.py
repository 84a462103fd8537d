"""Stochastic expansions of the multiplier, the statistic and its signed root.

Term k of a series is O_p(n^(-k/2)): each A counts once and each 1/n twice.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import factorial, prod

from ael_symbolic._algebra import Polynomial, Series, constant, rename, scalar, series_total, total
from ael_symbolic._theory.notation import Notation

INVERSE_N = Series.of(1 / scalar("n"), start=2)


class Expansion:
    """Solve the score equation of a Cressie–Read statistic order by order.

    With index γ the weights are proportional to ρ′(λ′Y) = (1 + (γ + 1) λ′Y)^(−1/(γ+1)), and λ
    solves Σ Y ρ′(λ′Y) = 0. Empirical likelihood is γ = 0, where ρ(v) = log(1 + v). Each of
    `levels` is a scalar series a that adds the pseudo-observation −a ḡ to the sums.
    """

    def __init__(
        self, notation: Notation, levels: Sequence[Series] = (), index: Polynomial | int = 0
    ) -> None:
        self._notation = notation
        self._index = constant(index)
        self._sample_moment = cache(self._contracted_sample_moment)
        self._copy = cache(self._renamed_multiplier)
        self.multiplier = Series(self._multiplier_term, start=1)
        mean = Series.of(notation.tensor("A", "r"), start=1)
        pseudo = [(level * mean * -1) for level in levels]
        self._pseudo = [(point, point * self.multiplier) for point in pseudo]
        self._pseudo_scores = [
            INVERSE_N * point * projection.compose(self._slope)
            for point, projection in self._pseudo
        ]
        self.statistic = self._statistic()  # divided by n
        self.root = Series(self._root_term, start=1)

    def _slope(self, k: int) -> Polynomial:
        """The coefficient of v^k in ρ′(v)."""
        rising = prod((1 + j * (self._index + 1) for j in range(k)), start=constant(1))
        return rising * Fraction((-1) ** k, factorial(k))

    def _rho(self, k: int) -> Polynomial:
        return self._slope(k - 1) / k if k else constant(0)

    def _renamed_multiplier(self, index: str) -> Series:
        return self.multiplier.map(lambda term: rename(term, {"r": index}))

    def _contracted_sample_moment(self, k: int) -> Series:
        """The sample mean of Y^r (λ′Y)^k. For k = 1 the leading part, λ^r, is left out."""
        indices = ["r", *(f"s{j}" for j in range(k))]
        deviation = self._notation.tensor("A", indices)
        series = Series.of(deviation, start=1)
        if k > 1:
            series = Series.of(self._notation.moment(indices), deviation)
        for index in indices[1:]:
            series = series * self._copy(index)
        return series

    def _multiplier_term(self, order: int) -> Polynomial:
        """The score is −λ plus terms that involve only lower orders of λ."""
        sample = (self._sample_moment(k)[order] * self._slope(k) for k in range(order + 1))
        return total([*sample, *(score[order] for score in self._pseudo_scores)])

    def _statistic(self) -> Series:
        """With P the mean of ρ over all N points, it is 2N ((1 + γP)^(γ+1) − 1) / (γ(γ + 1))."""

        def sample(order: int) -> Polynomial:
            terms = (self._sample_moment(k)[order] * self._rho(k + 1) for k in range(order + 1))
            return total(terms) + self.multiplier[order] * self._rho(2)

        def binomial(k: int) -> Polynomial:
            falling = prod((self._index - j for j in range(k)), start=constant(1))
            return falling * self._index**k / factorial(k + 1)

        objective = series_total(
            [
                Series(sample, start=1) * self.multiplier,
                *(INVERSE_N * projection.compose(self._rho) for _, projection in self._pseudo),
            ]
        )
        share = (INVERSE_N * len(self._pseudo)).compose(lambda k: (-1) ** k)  # n / N
        return objective * (objective * share).compose(binomial) * 2

    def _root_term(self, order: int) -> Polynomial:
        """R_k from the part of order k + 1 of R′R = statistic / n, where R_1 = A."""
        known = total(self.root[j] * self.root[order + 1 - j] for j in range(2, order))
        unknown = self.statistic[order + 1] - known
        return self._notation.divide_by_mean(unknown / 2 if order > 1 else unknown)
