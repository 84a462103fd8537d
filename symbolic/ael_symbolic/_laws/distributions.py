"""Exact expectations under one SymPy distribution."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy
from sympy import Rational, exp, factorial, rf
from sympy.functions.combinatorial.numbers import stirling
from sympy.stats.crv import ContinuousDistribution
from sympy.stats.frv import SingleFiniteDistribution


def _normal(k: int, mean: Any, sd: Any) -> Any:
    even = range(0, k + 1, 2)
    return sum(
        sympy.binomial(k, j) * sympy.factorial2(j - 1) * sd**j * mean ** (k - j) for j in even
    )


def _student(k: int, nu: Any) -> Any:
    if (nu - k).is_nonpositive:
        return sympy.oo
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


_UNEVALUATED = (sympy.Integral, sympy.Sum, sympy.AccumBounds, sympy.Limit, sympy.nan, sympy.zoo)

# E X^k from k and the parameters. Integration would take seconds for each, and can fail when the
# parameters are themselves random.
_RAW_MOMENTS: dict[str, Callable[..., Any]] = {
    "BetaDistribution": lambda k, a, b: rf(a, k) / rf(a + b, k),
    "ChiSquaredDistribution": lambda k, df: 2**k * rf(df / 2, k),
    "ExponentialDistribution": lambda k, rate: factorial(k) / rate**k,
    "GammaDistribution": lambda k, shape, scale: rf(shape, k) * scale**k,
    "GumbelDistribution": _gumbel,
    "KumaraswamyDistribution": lambda k, a, b: b * sympy.beta(1 + k / a, b).rewrite(sympy.gamma),
    "LaplaceDistribution": _laplace,
    "LogisticDistribution": _logistic,
    "LogNormalDistribution": lambda k, mean, sd: exp(k * mean + Rational(k**2, 2) * sd**2),
    "NormalDistribution": _normal,
    "PoissonDistribution": lambda k, rate: sum(stirling(k, j) * rate**j for j in range(k + 1)),
    "StudentTDistribution": _student,
    "UniformDistribution": lambda k, a, b: sum(a**j * b ** (k - j) for j in range(k + 1)) / (k + 1),
    "WeibullDistribution": lambda k, scale, shape: scale**k * sympy.gamma(1 + k / shape),
}


def integrate_out(expression: Any, variable: Any, distribution: Any) -> Any:
    """The expectation over one variable, with every other symbol held fixed."""
    if isinstance(distribution, SingleFiniteDistribution):
        if distribution.is_symbolic:
            raise ValueError(f"give {_name(distribution)} a fixed, finite set of values")
        masses = distribution.dict.items()
        return sympy.Add(*(p * expression.xreplace({variable: sympy.S(x)}) for x, p in masses))
    terms = (term.as_independent(variable, as_Add=False) for term in _expanded(expression))
    return sympy.Add(*(c * _mean(f, variable, distribution) for c, f in terms))


def _expanded(expression: Any) -> tuple[Any, ...]:
    return sympy.Add.make_args(sympy.expand(expression))


def _name(distribution: Any) -> str:
    return type(distribution).__name__.removesuffix("Distribution")


@lru_cache(maxsize=4096)
def _mean(function: Any, x: Any, distribution: Any) -> Any:
    if not function.has(x):
        return function
    value = _closed_form(function, x, distribution)
    if value is None:
        value = sympy.expand_func(_integral(function, x, distribution))
    shown = f"E[{function.xreplace({x: sympy.Symbol(x.name)})}] under the {_name(distribution)} law"
    if value in (sympy.oo, -sympy.oo):
        raise ValueError(f"{shown} is not finite; use a law with enough moments")
    if value.has(*_UNEVALUATED) or any(arg.is_infinite for arg in sympy.Mul.make_args(value)):
        raise ValueError(
            f"SymPy finds no finite closed form for {shown}; approximate the law by a finite one"
        )
    return value


def _closed_form(function: Any, x: Any, distribution: Any) -> Any:
    """E x^k for the tabulated laws, and E x^k exp(c x) for the normal; otherwise None."""
    kind = type(distribution).__name__
    rate, power = sympy.Integer(0), 0
    for factor in sympy.Mul.make_args(function):
        base, exponent = factor.as_base_exp()
        if base == x and exponent.is_Integer and exponent > 0:
            power += int(exponent)
        elif base == sympy.E and not (exponent / x).has(x) and kind == "NormalDistribution":
            rate += exponent / x
        else:
            return None
    if rate != 0:  # tilting shifts the mean
        mean, sd = distribution.args
        return exp(rate * mean + (rate * sd) ** 2 / 2) * _normal(power, mean + rate * sd**2, sd)
    return sympy.S(_RAW_MOMENTS[kind](power, *distribution.args)) if kind in _RAW_MOMENTS else None


def _integral(function: Any, x: Any, distribution: Any) -> Any:
    support = distribution.set
    if type(distribution).__name__ == "KumaraswamyDistribution":  # SymPy has it as (0, ∞)
        support = sympy.Interval(0, 1)
    integrand = function * distribution.pdf(x)
    # SymPy may give a divergent integral its principal value or its analytic continuation.
    for end in (support.inf, support.sup):
        if end.is_infinite and _is_nonzero_limit(x * integrand, x, end):
            return sympy.oo
    if isinstance(distribution, ContinuousDistribution):
        return sympy.simplify(sympy.integrate(integrand, (x, support.inf, support.sup)))
    if function.is_polynomial(x):
        return sympy.simplify(distribution.expectation(function, x))
    return sympy.simplify(sympy.summation(integrand, (x, support.inf, support.sup)))


def _is_nonzero_limit(expression: Any, x: Any, end: Any) -> bool:
    try:
        return sympy.limit(expression, x, end).is_zero is False
    except (NotImplementedError, TypeError, ValueError):
        return False
