"""The expansion of a moment estimator, with the centring and the whitening estimated too."""

from functools import cache
from itertools import combinations

from ael_symbolic._algebra import (
    Factor,
    Polynomial,
    Series,
    coefficient,
    delta,
    lettered,
    product,
    rename,
    series_total,
    tensor,
    total,
)
from ael_symbolic._asymptotics.expectation import expectation
from ael_symbolic._asymptotics.notation import INDEXED, Indices


def central_moment(indices: Indices) -> Series:
    """The sample mean of the product of Y^r − A^r over the indices."""
    terms = []
    for size in range(len(indices) + 1):
        for centred in combinations(range(len(indices)), size):
            rest = [index for k, index in enumerate(indices) if k not in centred]
            shift = product([]) * (-1) ** size
            for k in centred:
                shift *= tensor("A", [indices[k]])
            deviation = tensor("A", rest) if rest else 0
            terms.append(Series.of(INDEXED.moment(rest), deviation) * Series.of(shift, start=size))
    return series_total(terms)


@cache
def _precision() -> Series:
    """The inverse P of the sample covariance δ + D, from P = δ − D P."""
    covariance = central_moment(("r", "t"))

    def term(order: int) -> Polynomial:
        lower = (
            covariance[k] * rename(inverse[order - k], {"r": "t"}) for k in range(1, order + 1)
        )
        return -total(lower) if order else delta("r", "s")

    inverse = Series(term)
    return inverse


def precision(first: str, second: str) -> Series:
    """The inverse of the sample covariance matrix."""
    return _precision().map(lambda term: rename(term, {"r": first, "s": second}))


def squared_distance() -> Series:
    """ḡ′S⁻¹ḡ."""
    return Series.of(tensor("A", "r") * tensor("A", "s"), start=2) * precision("r", "s")


def with_metric(invariant: Polynomial) -> Polynomial:
    """A function of whitened moments, in the central moments m and the inverse covariance P."""
    terms = []
    for number, scalars, factors in invariant.terms():
        seen: list[str] = []
        moments = []
        for factor in factors:
            slots = []
            for index in factor.indices:
                slots.append(index + "'" * seen.count(index))
                seen.append(index)
            moments.append(Factor("m", (tuple(slots),)))
        metric = [Factor("P", ((index, index + "'"),)) for index in sorted(set(seen))]
        terms.append(product(moments + metric, scalars) * number)
    return total(terms)


def plug_in(invariant: Polynomial) -> Series:
    """The same function of the moments of the centred and whitened sample."""
    estimates = []
    for number, scalars, factors in with_metric(invariant).terms():
        estimate = Series.of(product([], scalars) * number)
        for factor in reversed(lettered(factors)):  # the moments, and then each P
            indices = tuple(f"@{index}" for index in factor.indices)
            estimate *= central_moment(indices) if factor.name == "m" else precision(*indices)
        estimates.append(estimate)
    return series_total(estimates)


def bias(invariant: Polynomial, order: int = 1) -> Polynomial:
    """The coefficient of n^-order in the expectation of the moment estimator."""
    estimate = plug_in(invariant)
    terms = total(estimate[k] for k in range(2 * order + 1))
    return coefficient(expectation(terms, order, INDEXED), "n", -order)
