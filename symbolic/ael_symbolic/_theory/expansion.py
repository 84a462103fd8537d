"""Stochastic expansions of the multiplier, the statistic and its signed root.

Term k of a series is O_p(n^(-k/2)): each A counts once and each 1/n twice.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import factorial, prod

from ael_symbolic._algebra import Polynomial, Series, constant, rename, scalar, series_total, total
from ael_symbolic._asymptotics.notation import Notation
from ael_symbolic._asymptotics.solver import solve, stationary_value
from ael_symbolic._theory.divergence import rho_coefficient, rho_derivative

INVERSE_N = Series.of(1 / scalar("n"), start=2)


class Expansion:
    """The Cressie–Read statistic of a mean, where λ makes Σ ρ(λ′Y) stationary.

    Each of `levels` is a scalar series a that adds the pseudo-observation −a ḡ to the sum.
    """

    def __init__(
        self, notation: Notation, levels: Sequence[Series] = (), index: Polynomial | int = 0
    ) -> None:
        self._notation = notation
        self._index = constant(index)
        mean = Series.of(notation.tensor("A", "r"), start=1)
        self._pseudo = [level * mean * -1 for level in levels]
        # Y is whitened, so the derivative of the score is ρ″(0) times the identity.
        (self.multiplier,) = solve(self._score, lambda term: [term[0] / rho_derivative(2, index)])
        self.statistic = self._statistic()  # divided by n
        self.root = Series(self._root_term, start=1)

    def _rho(self, k: int) -> Polynomial:
        return rho_coefficient(k, self._index)

    def _slope(self, k: int) -> Polynomial:
        """The coefficient of v^k in ρ′(v)."""
        return self._rho(k + 1) * (k + 1)

    def _weighted_mean(self, multiplier: Series, weight: Callable[[int], Polynomial]) -> Series:
        """The sum of Y^r w(λ′Y) over all the points, divided by n, from the coefficients of w."""

        @cache
        def outer(k: int) -> Series:
            """The product of k copies of λ, with the indices s0, s1, ..."""
            if k == 0:
                return Series.of(1)
            return outer(k - 1) * multiplier.map(lambda term: rename(term, {"r": f"s{k - 1}"}))

        @cache
        def power(k: int) -> Series:
            indices = ["r", *(f"s{j}" for j in range(k))]
            moment = Series.of(self._notation.moment(indices), self._notation.tensor("A", indices))
            return moment * outer(k)

        sample = Series(lambda j: total(power(k)[j] * weight(k) for k in range(j + 1)), start=1)
        pseudo = (INVERSE_N * y * (y * multiplier).compose(weight) for y in self._pseudo)
        return series_total([sample, *pseudo])

    def _score(self, point: list[Series]) -> list[Series]:
        return [self._weighted_mean(point[0], self._slope)]

    def _objective(self, point: list[Series]) -> Series:
        return self._weighted_mean(point[0], lambda k: self._rho(k + 1)) * point[0]

    def _statistic(self) -> Series:
        """With P the mean of ρ over all N points, it is 2N ((1 + γP)^(γ+1) − 1) / (γ(γ + 1))."""

        def binomial(k: int) -> Polynomial:
            falling = prod((self._index - j for j in range(k)), start=constant(1))
            return falling * self._index**k / factorial(k + 1)

        objective = stationary_value(self._objective, [self.multiplier])
        share = (INVERSE_N * len(self._pseudo)).compose(lambda k: (-1) ** k)  # n / N
        return objective * (objective * share).compose(binomial) * 2

    def _root_term(self, order: int) -> Polynomial:
        """R_k from the part of order k + 1 of R′R = statistic / n, where R_1 = A."""
        known = total(self.root[j] * self.root[order + 1 - j] for j in range(2, order))
        unknown = self.statistic[order + 1] - known
        return self._notation.divide_by_mean(unknown / 2 if order > 1 else unknown)
