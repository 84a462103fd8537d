"""`ael._generated.divergence`: ρ of the Cressie–Read family, and the statistic it leads to."""

from typing import Any

import sympy as sp

from ael_symbolic._codegen import formula, shipped_module
from ael_symbolic._parsing.functions import expm1, log1p
from ael_symbolic._theory.divergence import rho

_V, _MEAN, _STATISTIC, _INDEX = sp.symbols("v mean statistic index", real=True)
_SUMMARY = """The Cressie–Read family: ρ, and the statistic in terms of the greatest mean of ρ(λ′g).

The `exponential` and `quadratic` functions are for the indices −1 and −2, and the `power` ones for
any other but 0. Statistics are per unit of weight."""


def generate() -> str:
    routines = []
    for name, index in (("exponential", -1), ("quadratic", -2), ("power", _INDEX)):
        given = [_INDEX] * (name == "power")
        slope = sp.powsimp(sp.factor(rho(_V, index).diff(_V)))
        slope, ratio = _stable(slope, False), sp.simplify(slope.diff(_V) / slope)
        terms = [_stable(rho(_V, index), True), slope, slope * ratio]
        statistic, mean = _statistic(index)
        routines += [
            formula(name, [_V, *given], terms, "ρ(v), ρ′(v) and ρ″(v)."),
            formula(f"{name}_statistic", [_MEAN, *given], statistic, "The statistic."),
            formula(f"{name}_mean", [_STATISTIC, *given], mean, "The mean of ρ at this statistic."),
        ]
    return shipped_module(_SUMMARY, routines, ["numpy", "scalar", "ball"])


def _statistic(index: Any) -> tuple[Any, Any]:
    """The least divergence as a function of the greatest mean of ρ, and the inverse function.

    The dual of the divergence is the greatest mean of 2 (ρ(μ + λ′g) − μ), where μ is the multiplier
    of Σ p = 1. Rescaling λ turns ρ(μ + λ′g) into ρ(μ) + (1 + γ ρ(μ)) ρ(λ′g), which leaves μ alone.
    """
    u, c = sp.symbols("u c", positive=True)
    (shift,) = sp.solve(1 + (_INDEX + 1) * _V - u, _V)
    first = sp.simplify(rho(shift, _INDEX))
    dual = 2 * (first + (1 + _INDEX * first) * (c - 1) / _INDEX - shift)  # c = 1 + γ·mean
    best = c ** (_INDEX + 1)
    assert sp.simplify(sp.powdenest(dual.diff(u).subs(u, best), force=True)) == 0
    least = sp.factor(sp.simplify(sp.powdenest(dual.subs(u, best), force=True)))
    least = sp.simplify(
        sp.limit(least, _INDEX, index) if index == -1 else least.subs(_INDEX, index)
    )
    (inverse,) = sp.solve(least - _STATISTIC, c, check=False)
    statistic = least.subs(c, 1 + index * _MEAN)
    return _stable(statistic, True), _stable((inverse - 1) / index, True)


def _stable(expression: Any, vanishes: bool) -> Any:
    """Powers and logarithms of numbers near 1 by log1p; by expm1 too, if the whole is near 0."""
    if expression.is_rational_function():
        return sp.factor(expression)
    stable = sp.powsimp(expression).replace(
        lambda e: e.is_Pow and not e.exp.is_Integer, lambda e: sp.exp(e.exp * sp.log(e.base))
    )
    stable = stable.replace(sp.log, lambda x: log1p(sp.factor(x - 1)))
    if vanishes:
        stable = stable.replace(sp.exp, lambda x: 1 + expm1(sp.factor(x)))
        stable = sp.factor(stable)
    # Factored arguments do not cancel near the index −1, and let the logarithm be shared.
    for function in (sp.exp, expm1, log1p):
        stable = stable.replace(function, lambda x, f=function: f(sp.factor(x)))
    return stable
