"""The populations of Tables 1 and 2 of Liu & Chen (2010), as described in its section 4.1."""

from functools import cache
from typing import Any

from sympy import Rational
from sympy.stats import Bernoulli, ChiSquared, Exponential, Gamma, Normal, Poisson, Uniform

from ael_symbolic._laws.factor import bartlett_factor


def _mixture(name: str, upper_sd: Any, lower_sd: Any) -> Any:
    upper = Bernoulli(f"{name}_upper", Rational(1, 5))
    high, low = Normal(f"{name}_1", 5, upper_sd), Normal(f"{name}_2", Rational(-5, 4), lower_sd)
    return upper * high + (1 - upper) * low


def table_laws() -> dict[tuple[str, int], list[Any]]:
    """Each population by its name and its dimension."""
    univariate = {
        "normal": Normal("X", 0, 1),
        "exponential": Exponential("X", 1),
        "mixture": _mixture("X", 1, 1),
        "chisq1": ChiSquared("X", 1),
    }
    d = Uniform("D", 1, 2)
    trivariate = {
        "a": [Normal("X", 0, d), Gamma("Y", 1 / d, 1), ChiSquared("Z", d)],
        "b": [Gamma("X", d, 1), Gamma("Y", 1 / d, 1), Gamma("Z", 4 - d, 1)],
        "c": [_mixture("X", d, 1 / d), _mixture("Y", 1 / d, d), Normal("Z", 0, d)],
        "d": [Poisson("X", d), Poisson("Y", 1 / d), Poisson("Z", 4 - d)],
    }
    laws = {(name, 1): [variable] for name, variable in univariate.items()}
    return laws | {(name, q): law[:q] for q in (2, 3) for name, law in trivariate.items()}


@cache
def table_factors() -> dict[tuple[str, int], Any]:
    """The exact Bartlett factor of the mean of each population."""
    return {key: bartlett_factor(law) for key, law in table_laws().items()}
