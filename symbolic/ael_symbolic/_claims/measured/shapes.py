"""Functions of balls, and a distribution function from its moments."""

from __future__ import annotations

from collections.abc import Callable
from math import comb, factorial, prod

from flint import arb, arb_poly

_NORMAL_SKEWNESS = 1e-3  # at the witness's n, a normal limit has far less, and a χ² one far more


def _normal(x: arb) -> arb:
    return (-x / arb(2).sqrt()).erfc() / 2


def _density(x: arb) -> arb:
    return (-x * x / 2).exp() / (2 * arb.pi()).sqrt()


def _chi_squared(degrees: arb, x: arb) -> arb:
    return (x / 2).gamma_lower(degrees / 2, regularized=1) if x > 0 else arb(0)


_SPECIAL: dict[str, Callable[..., arb]] = {
    "Phi": _normal,
    "phi": _density,
    "chi2": _chi_squared,
    "abs": abs,
    "sign": lambda x: x.mid().sgn(),
    "expit": lambda x: 1 / (1 + (-x).exp()),
    "logit": lambda x: (x / (1 - x)).log(),
    "trigamma": lambda x: arb(2).zeta(x),
    "min": arb.min,
    "max": arb.max,
    "power": pow,
    "and": lambda x, y: x * y,
    "<": lambda x, y: arb(int(x < y)),
    "<=": lambda x, y: arb(int(not x > y)),
}


def special(name: str) -> Callable[..., arb]:
    return _SPECIAL.get(name) or getattr(arb, name)


def distribution_function(moment: Callable[[int], arb], x: arb, depth: int) -> arb:
    """P(T ≤ x) through n^(-depth/2), by the series of Hermite or of Laguerre polynomials."""
    mean = moment(1)
    deviation = (moment(2) - mean * mean).sqrt()

    def expected(polynomial: arb_poly) -> arb:
        return sum((c * moment(k) if k else c for k, c in enumerate(polynomial.coeffs())), arb(0))

    standard = arb_poly([-mean / deviation, 1 / deviation])
    if abs(skewness := expected(standard**3)) < _NORMAL_SKEWNESS:
        z, hermite = arb_poly([0, 1]), [arb_poly([1]), arb_poly([0, 1])]
        for k in range(1, 3 * depth):
            hermite.append(z * hermite[k] - k * hermite[k - 1])
        y = standard(x)
        terms = (
            expected(h(standard)) / factorial(k) * hermite[k - 1](y)
            for k, h in enumerate(hermite)
            if k > 2
        )
        return _normal(y) - _density(y) * sum(terms)
    degrees = round(float(8 / skewness**2))
    scale, total = mean / degrees, arb(0)
    for k in range(3 * depth // 2 + 1):
        # The k-th Laguerre polynomial, and its product with the density as a sum of χ² densities.
        weights = [(-1) ** j * comb(k, j) for j in range(k + 1)]
        rising = [prod(degrees + 2 * i for i in range(j)) for j in range(k + 1)]
        laguerre = arb_poly(
            [w / (r * scale**j) for j, (w, r) in enumerate(zip(weights, rising, strict=True))]
        )
        mixture = sum(
            w * _chi_squared(arb(degrees + 2 * j), x / scale) for j, w in enumerate(weights)
        )
        total += expected(laguerre) * mixture * rising[k] / (2**k * factorial(k))
    return total if scale > 0 else 1 - total
