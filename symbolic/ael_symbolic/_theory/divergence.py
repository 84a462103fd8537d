"""The Cressie–Read family, defined once. All else about a divergence follows from `_slope`.

With index γ the weights are proportional to ρ′(λ′g), where λ makes Σ ρ(λ′g) stationary.
Empirical likelihood is γ = 0, where ρ(v) = log(1 + v).
"""

from functools import cache
from math import factorial, prod
from typing import Any

import sympy

from ael_symbolic._algebra import Polynomial, constant, total

_V, _INDEX = sympy.symbols("v gamma")


def _slope(v: Any, index: Any) -> Any:
    """ρ′(v)."""
    return (1 + (index + 1) * v) ** (-1 / (index + 1))


def rho(v: Any, index: Any = 0) -> Any:
    """ρ(v) as a SymPy expression, with ρ(0) = 0 and ρ′(0) = −ρ″(0) = 1.

    For a symbolic index it holds wherever it is defined, which is not at 0 or −1.
    """
    slope, index = _slope(_V, _INDEX), sympy.S(index)
    slope = sympy.limit(slope, _INDEX, -1) if index == -1 else slope.subs(_INDEX, index)
    primitive = sympy.powsimp(sympy.integrate(slope, _V, conds="none"))
    return sympy.simplify(primitive - primitive.subs(_V, 0)).xreplace({_V: v})


@cache
def rho_derivative(k: int, index: Polynomial | int = 0) -> Polynomial:
    """The k-th derivative of ρ at 0, which is a polynomial in the index."""
    if k == 0:
        return constant(0)
    # ρ′ is (1 + c v)^e, whose derivatives at 0 are the products (c e) (c e − c) (c e − 2c) ...
    base, exponent = _slope(_V, _INDEX).as_base_exp()
    rate = base.coeff(_V)
    first, step = _polynomial(rate * exponent, index), _polynomial(rate, index)
    return prod((first - j * step for j in range(k - 1)), start=constant(1))


def rho_coefficient(k: int, index: Polynomial | int = 0) -> Polynomial:
    """The coefficient of v^k in ρ(v)."""
    return rho_derivative(k, index) / factorial(k)


def _polynomial(expression: Any, index: Polynomial | int) -> Polynomial:
    terms = sympy.Poly(expression, _INDEX).terms()
    return total(constant(index) ** power * number for (power,), number in terms)
