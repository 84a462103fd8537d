"""The whole theory of one statistic, in one notation, with every result a polynomial."""

from fractions import Fraction
from functools import cache, cached_property
from math import factorial, prod
from typing import Any

from ael_symbolic._algebra import Polynomial, Series, collect, constant, scalar, substitute, total
from ael_symbolic._asymptotics.distribution import Distribution, density_multiplier
from ael_symbolic._asymptotics.expectation import expectation
from ael_symbolic._asymptotics.notation import INDEXED, SCALAR, Notation
from ael_symbolic._theory.expansion import INVERSE_N, Expansion
from ael_symbolic._theory.plug_in import bias, plug_in, squared_distance

METHODS = ("el", "bel", "ael")
_FREE = "rstuvwxy"


class Derivation:
    """Results are computed when first asked for. Get one from `derivation`, which shares them."""

    def __init__(self, notation: Notation, index: Polynomial) -> None:
        self.notation = notation
        self.index = index
        self.expansion = cache(self._expansion)
        self.distribution = cache(self._root_distribution)
        self._mixtures = cache(self._mixture)

    def _expansion(self, pseudo_observations: int) -> Expansion:
        """With none; with −a ḡ; or with −a_1 ḡ and a_2 ḡ."""
        levels = [[], [scalar("a")], [scalar("a_1"), -scalar("a_2")]][pseudo_observations]
        return Expansion(self.notation, [Series.of(level) for level in levels], self.index)

    def _root_distribution(self, pseudo_observations: int, terms: int | None) -> Distribution:
        root = self.expansion(pseudo_observations).root
        if terms is not None:
            root = Series.of(*(root[k] for k in range(1, terms + 1)), start=1)
        return Distribution(root, self.notation)

    def multiplier(self, k: int, *, adjusted: int = 0) -> Polynomial:
        """λ_k, with `adjusted` pseudo-observations."""
        return self.expansion(int(adjusted)).multiplier[k]

    def statistic(self, k: int, *, adjusted: int = 0) -> Polynomial:
        """The O_p(n^(-k/2)) term of the statistic divided by n."""
        return self.expansion(int(adjusted)).statistic[k]

    def root(self, k: int, *, adjusted: int = 0) -> Polynomial:
        """R_k."""
        return self.expansion(int(adjusted)).root[k]

    def expectation(self, polynomial: Polynomial, order: int | Fraction) -> Polynomial:
        """The expectation of a polynomial in the A's, through n^-order."""
        return expectation(polynomial, order, self.notation)

    def cumulant_term(
        self, k: int, j: int, *, terms: int | None = None, adjusted: int = 1
    ) -> Polynomial:
        """The coefficient of n^(-j/2) in the k-th joint cumulant, with free indices r, s, ..."""
        result = self.distribution(int(adjusted), terms).cumulant(k)[j] / factorial(k)
        for position in range(k):
            index = _FREE[position] if position < len(_FREE) else f"r{position}"
            result = self.notation.gradient(result, index)
        return result

    def cumulant(
        self, k: int, *, terms: int | None = None, adjusted: int = 1, order: int = 2
    ) -> Polynomial:
        """The k-th cumulant of the signed root, or of its first `terms` terms, through n^-order."""
        return total(
            self.cumulant_term(k, j, terms=terms, adjusted=adjusted)
            * scalar("n") ** Fraction(-j, 2)
            for j in range(k - 2 if k > 2 else 0, 2 * order + 1)  # No earlier term is left.
        )

    def edgeworth(self, j: int, *, terms: int | None = None, adjusted: int = 1) -> Polynomial:
        """π_j, the coefficient of n^(-j/2) φ(z) in the density of the signed root."""
        return self.distribution(int(adjusted), terms).edgeworth(j)

    def with_level(self, level: Series) -> Distribution:
        """The distribution of the adjusted root, for a level that may depend on the sample."""
        return Distribution(Expansion(self.notation, [level], self.index).root, self.notation)

    def with_factor(self, factor: Series) -> Distribution:
        """The distribution of the root of the statistic divided by 1 + factor / n."""
        half = Fraction(1, 2)
        scale = (factor * INVERSE_N).compose(
            lambda k: prod((-half - j for j in range(k)), start=Fraction(1)) / factorial(k)
        )
        return Distribution(self.expansion(0).root * scale, self.notation)

    @property
    def obstruction(self) -> list[Polynomial]:
        """The parts of the 1/n coverage error that no constant factor can remove."""
        return [h for m, h in self.mixture("el", 1).items() if m > 1]

    def _cancelling(self, distribution: Distribution, unknown: str) -> Polynomial:
        """The value of a symbol for which the 1/n coverage error is zero."""
        if self.obstruction:
            raise ValueError(
                f"the Cressie–Read statistic of index {self.index} is not Bartlett-correctable; "
                "see correctable_indices for those that are"
            )
        error = collect(distribution.mixture(1)[1], unknown)
        return -error[0] / error[1]

    @cached_property
    def bartlett_factor(self) -> Polynomial:
        """b, for which the statistic divided by 1 + b/n has no 1/n coverage error."""
        return self._cancelling(self.with_factor(Series.of(scalar("b"))), "b")

    @cached_property
    def level(self) -> Polynomial:
        """a, for which the adjusted statistic has no 1/n coverage error."""
        return self._cancelling(self.distribution(1, None), "a")

    @cached_property
    def factor_bias(self) -> Polynomial:
        """The coefficient of 1/n in the expectation of the moment estimator of b."""
        return self.notation.convert(bias(derivation(None, self.index).bartlett_factor))

    def mixture(
        self, method: str, order: int, *, estimated: bool = False, fading: bool = False
    ) -> dict[int, Polynomial]:
        """The n^-order coverage term, as in `Distribution.mixture`.

        BEL has the factor b and AEL the level b/2, with the moment estimator of b if `estimated`.
        With `fading`, u/n + v ḡ′S⁻¹ḡ is added to the factor or the level.
        """
        return self._mixtures(method, order, bool(estimated), bool(fading))

    def _mixture(
        self, method: str, order: int, estimated: bool, fading: bool
    ) -> dict[int, Polynomial]:
        if method == "el":
            return self.distribution(0, None).mixture(order)
        target = self.bartlett_factor if method == "bel" else self.level
        # A symbol for the constant part keeps the terms few until the end.
        tuning = Series.of(scalar("a"))
        if estimated:
            general = derivation(None, self.index)
            estimate = plug_in(general.bartlett_factor if method == "bel" else general.level)
            tuning += Series(estimate.__getitem__, start=1).map(self.notation.convert)
        if fading:
            distance = squared_distance().map(self.notation.convert)
            tuning += INVERSE_N * scalar("u") + distance * scalar("v")
        if method == "bel":
            distribution = self.with_factor(tuning)
        elif estimated or fading:
            distribution = self.with_level(tuning)
        else:
            distribution = self.distribution(1, None)
        weights = {m: substitute(h, {"a": target}) for m, h in distribution.mixture(order).items()}
        return {m: h for m, h in weights.items() if h}

    def coverage(
        self, method: str, order: int, *, estimated: bool = False, fading: bool = False
    ) -> Any:
        """c(x), where the n^-order term of P(statistic ≤ x) is c(x) times the χ²_q density."""
        mixture = self.mixture(method, order, estimated=estimated, fading=fading)
        return density_multiplier(mixture, self.notation.dimension)


def derivation(dimension: int | None, index: Polynomial | int = 0) -> Derivation:
    """The shared derivation for q = 1, or for any q if `dimension` is None."""
    return _shared(SCALAR if dimension == 1 else INDEXED, constant(index))


_shared = cache(Derivation)
