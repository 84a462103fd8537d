"""Tables of expectations under the common laws.

Integration would take seconds for each, and can fail when the parameters are themselves random.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import sympy
from sympy import Rational, exp, factorial, gamma, log, rf
from sympy.functions.combinatorial.numbers import stirling


class Mean(NamedTuple):
    """An expectation, which exists where all the `margins` are positive."""

    value: Any
    margins: tuple[Any, ...] = ()


def _normal(k: int, mean: Any, sd: Any) -> Any:
    even = range(0, k + 1, 2)
    return sum(
        sympy.binomial(k, j) * sympy.factorial2(j - 1) * sd**j * mean ** (k - j) for j in even
    )


def _student(k: int, nu: Any) -> Any:
    return 0 if k % 2 else sympy.prod(nu * (2 * j - 1) / (nu - 2 * j) for j in range(1, k // 2 + 1))


def _laplace(k: int, mu: Any, b: Any) -> Any:
    return sum(factorial(k) / factorial(k - j) * b**j * mu ** (k - j) for j in range(0, k + 1, 2))


def _from_cumulants(k: int, mean: Any, cumulant: Callable[[int], Any]) -> Any:
    cumulants = [mean, *map(cumulant, range(2, k + 1))]
    return sum(sympy.bell(k, j, cumulants[: k - j + 1]) for j in range(1, k + 1))


def _gumbel(k: int, scale: Any, location: Any, minimum: Any) -> Any:
    scale = -scale if minimum else scale
    mean = location + scale * sympy.EulerGamma
    return _from_cumulants(k, mean, lambda j: scale**j * factorial(j - 1) * sympy.zeta(j))


def _logistic(k: int, location: Any, scale: Any) -> Any:
    def cumulant(j: int) -> Any:
        return 0 if j % 2 else 2 * scale**j * factorial(j - 1) * sympy.zeta(j)

    return _from_cumulants(k, location, cumulant)


# E X^k for whole k, from k and the parameters, without special functions where that can be.
_RAW_MOMENTS: dict[str, Callable[..., Any]] = {
    "Beta": lambda k, a, b: rf(a, k) / rf(a + b, k),
    "ChiSquared": lambda k, df: 2**k * rf(df / 2, k),
    "Exponential": lambda k, rate: factorial(k) / rate**k,
    "F": lambda k, m, n: (n / m) ** k * rf(m / 2, k) / rf(n / 2 - k, k),
    "Gamma": lambda k, shape, scale: rf(shape, k) * scale**k,
    "Gumbel": _gumbel,
    "Kumaraswamy": lambda k, a, b: b * sympy.beta(1 + k / a, b).rewrite(sympy.gamma),
    "Laplace": _laplace,
    "Logistic": _logistic,
    "LogNormal": lambda k, mean, sd: exp(k * mean + Rational(k**2, 2) * sd**2),
    "Normal": _normal,
    "Poisson": lambda k, rate: sum(stirling(k, j) * rate**j for j in range(k + 1)),
    "StudentT": _student,
    "Uniform": lambda k, a, b: sum(a**j * b ** (k - j) for j in range(k + 1)) / (k + 1),
    "Weibull": lambda k, scale, shape: scale**k * sympy.gamma(1 + k / shape),
}
# The order from which a law's moments are infinite.
_TAIL_INDEX: dict[str, Callable[..., Any]] = {
    "F": lambda m, n: n / 2,
    "StudentT": lambda nu: nu,
}


def _gammas(above: list[Any], below: list[Any], factor: Any = 1) -> Mean:
    return Mean(factor * sympy.prod(map(gamma, above)) / sympy.prod(map(gamma, below)), (*above,))


def _tilted_gamma(s: Any, t: Any, shape: Any, scale: Any) -> Mean:
    value, margins = _gammas([shape + s], [shape], scale**s / (1 - t * scale) ** (shape + s))
    return Mean(value, (*margins, 1 - t * scale))


def _beta(s: Any, r: Any, a: Any, b: Any) -> Mean:
    return _gammas([a + s, b + r, a + b], [a, b, a + b + s + r])


def _negative_binomial(t: Any, size: Any, p: Any) -> Mean:
    return Mean((p / (1 - (1 - p) * exp(t))) ** size, (1 - (1 - p) * exp(t),))


# E exp(s u(X) + t v(X)), from s, t and the parameters, after the statistics u and v that it has.
# Its derivatives in s and t bring down powers of those statistics.
_X = sympy.Dummy("x", positive=True)
_TRANSFORMS: dict[str, tuple[list[Any], Callable[..., Mean]]] = {
    "Beta": ([log(_X), log(1 - _X)], _beta),
    "ChiSquared": ([log(_X), _X], lambda s, t, df: _tilted_gamma(s, t, df / 2, sympy.S(2))),
    "Exponential": ([log(_X), _X], lambda s, t, rate: _tilted_gamma(s, t, 1, 1 / rate)),
    "F": (
        [log(_X)],
        lambda s, m, n: _gammas([m / 2 + s, n / 2 - s], [m / 2, n / 2], (n / m) ** s),
    ),
    "Gamma": ([log(_X), _X], _tilted_gamma),
    "GammaInverse": ([log(_X)], lambda s, a, b: _gammas([a - s], [a], b**s)),
    "Geometric": ([_X], lambda t, p: Mean(p / (exp(-t) - 1 + p), (exp(-t) - 1 + p,))),
    "Laplace": ([_X], lambda t, mu, b: Mean(exp(mu * t) / (1 - (b * t) ** 2), (1 - (b * t) ** 2,))),
    "LogNormal": ([log(_X)], lambda s, mean, sd: Mean(exp(s * mean + (s * sd) ** 2 / 2))),
    "NegativeBinomial": ([_X], _negative_binomial),
    "Normal": ([_X], lambda t, mean, sd: Mean(exp(t * mean + (t * sd) ** 2 / 2))),
    "Pareto": ([log(_X)], lambda s, low, a: Mean(a * low**s / (a - s), (a - s,))),
    "Poisson": ([_X], lambda t, rate: Mean(exp(rate * (exp(t) - 1)))),
    "Weibull": ([log(_X)], lambda s, scale, shape: _gammas([1 + s / shape], [], scale**s)),
}


@lru_cache(maxsize=4096)
def closed_form(function: Any, x: Any, kind: str, parameters: tuple[Any, ...]) -> Mean | None:
    """The mean of a product of powers, logarithms and exponentials of x, if the tables have it."""
    base, k = function.as_base_exp()
    if base == x and k.is_Integer and k > 0 and kind in _RAW_MOMENTS:
        margins = (_TAIL_INDEX[kind](*parameters) - k,) if kind in _TAIL_INDEX else ()
        return Mean(sympy.S(_RAW_MOMENTS[kind](int(k), *parameters)), margins)
    if base == x and k.is_Rational and kind == "Uniform" and parameters[0].is_positive:
        (a, b), primitive = parameters, log(x) if k == -1 else x ** (k + 1) / (k + 1)
        return Mean((primitive.subs(x, b) - primitive.subs(x, a)) / (b - a))
    if kind not in _TRANSFORMS:
        return None
    statistics, transform = _TRANSFORMS[kind]
    if (found := _exponents(function, x, [u.xreplace({_X: x}) for u in statistics])) is None:
        return None
    point = {sympy.Dummy(real=True): rate for rate in found[0]}
    value, margins = transform(*point, *parameters)
    for symbol, count in zip(point, found[1], strict=True):
        value = value.diff(symbol, count)
    margins = tuple(sympy.S(margin).xreplace(point) for margin in margins)
    if any(margin.is_nonpositive for margin in margins):
        return Mean(sympy.nan, margins)
    return Mean(value.xreplace(point).replace(gamma, lambda a: gamma(a).expand(func=True)), margins)


def _exponents(function: Any, x: Any, statistics: list[Any]) -> tuple[list[Any], list[int]] | None:
    """The s and k for which the function is the product over the statistics u of u^k exp(s u)."""
    rates, counts = [sympy.S.Zero] * len(statistics), [0] * len(statistics)
    for factor in sympy.Mul.make_args(function):
        base, exponent = factor.as_base_exp()
        if base in statistics and exponent.is_Integer and exponent > 0:
            counts[statistics.index(base)] += int(exponent)
            continue
        rate, statistic = (exponent * log(base)).as_independent(x, as_Add=False)
        if statistic not in statistics:
            return None
        rates[statistics.index(statistic)] += rate
    return rates, counts
