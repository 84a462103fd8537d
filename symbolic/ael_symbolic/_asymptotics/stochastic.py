"""What follows from a stochastic expansion: its cumulants and its limit."""

from functools import cache, cached_property
from typing import Any

from ael_symbolic._algebra import Quotient, Series
from ael_symbolic._asymptotics.distribution import cumulants
from ael_symbolic._asymptotics.limit import Limit, NoLimit
from ael_symbolic._asymptotics.sampling import Sampling
from ael_symbolic._asymptotics.smooth import Scaled

_SEARCH = 6  # So many constant terms in a row, and no more are searched for a random one.


class Stochastic:
    """Term j of the series goes with n^(-(j + shift)/2), and of cumulant k with k shifts."""

    def __init__(self, expansion: Scaled, sampling: Sampling) -> None:
        self.sampling, self.field = sampling, sampling.field
        self.series, self.shift = expansion
        self.term = self.series.__getitem__
        orders = range(self.series.start, self.series.start + _SEARCH)
        # No term before this one is random.
        self.first = next((j for j in orders if sampling.is_random(self.term(j))), orders.stop)
        random = self._from(self.first)
        power: Any = cache(lambda k: power(k - 1) * random if k > 1 else random)
        self._cumulant = cumulants(cache(lambda k: sampling.expectation(power(k))))

    def _from(self, order: int) -> Series:
        return self.series.since(order).shifted(-order)

    def cumulant(self, k: int, j: int) -> Quotient:
        return self.term(j) if k == 1 and j < self.first else self._cumulant(k)[j - k * self.first]

    @cached_property
    def leading(self) -> int:
        """The first term with a variance, which one in linearly dependent means may lack."""
        for order in range(self.first, self.first + _SEARCH):
            varying = self.term(order) - self.term(order).at(self.sampling.random)
            square = self.sampling.expectation(Series.of(varying * varying, ring=self.field.ring))
            if not self.field.is_zero(square[0]):
                return order
        raise NoLimit("the statistic does not vary with the sample, so it has no limit law")

    def centre(self) -> dict[int, Quotient]:
        """The constant part of each term through the leading one."""
        orders = range(self.series.start, self.leading + 1)
        return {j: self.term(j).at(self.sampling.random) for j in orders}

    @cached_property
    def limit(self) -> Limit:
        constant = Series.of(self.centre()[self.leading], ring=self.field.ring)
        return Limit(self._from(self.leading) - constant, self.sampling)
