"""The Cressie–Read family (Cressie & Read 1984, JRSS B 46, 440–464), for floats or balls.

Its dual is D = 2 max Σ w ρ(λ′g), as in Newey & Smith (2004), and the probabilities are proportional
to w ρ′(λ′g). The statistic, the least divergence itself, is an increasing function of D.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

EXPONENTIAL, QUADRATIC = -1, -2
_FORMS = {EXPONENTIAL: "exponential", QUADRATIC: "quadratic"}


class Divergence(NamedTuple):
    """The index 0 is empirical likelihood. `total` below is the weight of all rows."""

    index: float = 0.0  # type: ignore[assignment]
    exact: Fraction = Fraction(0)

    @property
    def needs_hull(self) -> bool:
        """Whether probabilities cannot be negative, so that the hypothesis must be in the hull."""
        return self.index != QUADRATIC

    @property
    def allows_zeros(self) -> bool:
        """Whether the statistic is finite on the hull itself."""
        return self.index < 0

    def rho(self, v: Any) -> tuple[Any, Any, Any]:
        """ρ, ρ′ and ρ″ of floats or of one ball. Past the edge of ρ's domain they are NaN.

        But below the index −1 the edge is where a probability reaches 0, and it stays there.
        """
        if not self.index:
            slope = 1 / (1 + v)
            return v.log1p() if _is_ball(v) else np.log1p(v), slope, -slope * slope
        if self.index > EXPONENTIAL or self.exact in _FORMS:
            return self._generated("", v)
        margin, flat = self.margin(v), (self.ceiling(v), 0 * v, 0 * v)
        if not _is_ball(v):
            terms = zip(self._generated("", v), flat, strict=True)
            return tuple(np.where(margin > 0, term, limit) for term, limit in terms)
        if margin > 0 or margin <= 0:
            return self._generated("", v) if margin > 0 else (flat[0], type(v)(0), type(v)(0))
        if self.index < QUADRATIC:  # ρ″ is unbounded at the edge.
            return (v.nan(),) * 3
        terms = zip(self._generated("", v.lower() - v.rad()), flat, strict=True)
        return tuple(term.union(limit) for term, limit in terms)

    def margin(self, v: Any) -> Any:
        """−ρ′/ρ″, which is 0 at the edge of ρ's domain."""
        return 1 + (self._like(v) + 1) * v

    def ceiling(self, like: Any) -> Any:
        """The ρ of a row whose probability is zero, in the arithmetic of `like`."""
        return -1 / self._like(like)

    def statistic(self, dual: Any, total: Any) -> Any:
        if not self.index:
            return dual
        return total * self._generated("_statistic", dual / (2 * total))

    def dual(self, statistic: Any, total: Any) -> Any:
        if not self.index:
            return statistic
        return 2 * total * self._generated("_mean", statistic / total)

    def at_vertex(self, weight: Any, total: Any) -> Any:
        """The statistic where rows of this weight take all the probability."""
        if not (self.allows_zeros and self.needs_hull):
            return math.inf
        return self.statistic(2 * (total - weight) * self.ceiling(total), total)

    def steepness(self, statistic: float, total: float) -> float:
        """The statistic's derivative by a shift of all rows, over 2 λ total."""
        return 1 + self.index * (self.index + 1) * statistic / (2 * total)

    def _like(self, number: Any) -> Any:
        if _is_ball(number):
            return type(number)(self.exact.numerator) / self.exact.denominator
        return self.index

    def _generated(self, what: str, x: Any) -> Any:
        from ael._generated import divergence

        form = _FORMS.get(self.exact)  # type: ignore[call-overload]
        name, arguments = f"{form or 'power'}{what}", [x] if form else [x, self._like(x)]
        if _is_ball(x):
            return getattr(divergence, f"{name}_ball")(*arguments, type(x))
        with np.errstate(all="ignore"):
            return getattr(divergence, name)(*map(np.float64, arguments))


LIKELIHOOD = Divergence()


def _is_ball(number: Any) -> bool:
    return hasattr(number, "mid")
