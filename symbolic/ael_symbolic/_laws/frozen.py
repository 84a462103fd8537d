"""Frozen `scipy.stats` laws: as SymPy's where the tables know them, and otherwise by density."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from scipy.stats import rv_continuous, rv_discrete
from sympy import stats
from sympy.utilities.lambdify import implemented_function

from ael_symbolic._laws.base import exact
from ael_symbolic._laws.marginal import Marginal

# At location 0 and scale 1, from a name and SciPy's shape parameters.
_EQUIVALENTS: dict[str, Callable[..., Any]] = {
    "bernoulli": stats.Bernoulli,
    "beta": stats.Beta,
    "binom": stats.Binomial,
    "chi2": stats.ChiSquared,
    "expon": lambda x: stats.Exponential(x, 1),
    "f": stats.FDistribution,
    "gamma": lambda x, a: stats.Gamma(x, a, 1),
    "geom": stats.Geometric,
    "gumbel_l": lambda x: stats.Gumbel(x, 1, 0, minimum=True),
    "gumbel_r": lambda x: stats.Gumbel(x, 1, 0),
    "invgamma": lambda x, a: stats.GammaInverse(x, a, 1),
    "laplace": lambda x: stats.Laplace(x, 0, 1),
    "logistic": lambda x: stats.Logistic(x, 0, 1),
    "lognorm": lambda x, s: stats.LogNormal(x, 0, s),
    "nbinom": stats.NegativeBinomial,
    "norm": lambda x: stats.Normal(x, 0, 1),
    "pareto": lambda x, b: stats.Pareto(x, 1, b),
    "poisson": stats.Poisson,
    "t": stats.StudentT,
    "uniform": lambda x: stats.Uniform(x, 0, 1),
    "weibull_min": lambda x, c: stats.Weibull(x, 1, c),
}


def thaw(law: Any, record: Callable[[Marginal], Any]) -> Any:
    """A new random variable with this law, or None if it is not one of SciPy's."""
    name = sympy.Dummy("x")
    if type(law).__name__ == "multivariate_normal_frozen":
        mean = [exact(value, "a mean of law") for value in law.mean]
        rows = [[exact(value, "a covariance of law") for value in row] for row in law.cov]
        return stats.MultivariateNormal(f"x{name.dummy_index}", mean, rows)
    family = getattr(law, "dist", law)
    if not isinstance(family, rv_continuous | rv_discrete):
        return None
    shapes, location, scale = _parameters(law, family)
    if hasattr(family, "xk"):
        points = [exact(point, "a point of law") for point in family.xk]
        masses = [exact(mass, "a probability of law") for mass in family.pk]
        table = {point: mass / sum(masses) for point, mass in zip(points, masses, strict=True)}
        return location + stats.FiniteRV(name, table)
    parameters = tuple(exact(shape, "a parameter of law") for shape in shapes)
    if type(family).__module__.startswith("scipy.") and family.name in _EQUIVALENTS:
        return location + scale * _EQUIVALENTS[family.name](name, *parameters)
    discrete = isinstance(family, rv_discrete)
    function = family.pmf if discrete else family.pdf
    density = implemented_function(f"density_{name.dummy_index}", lambda x: function(x, *shapes))
    low, high = (
        sympy.S(end) if np.isinf(end) else exact(end, "") for end in family.support(*shapes)
    )
    x = sympy.Dummy("x", real=True)
    landmarks = (*parameters, sympy.S.Zero, exact(family.median(*shapes), "the median of law"))
    marginal = Marginal(x, f"{family.name}", landmarks, density(x), low, high, discrete, True)
    return location + scale * record(marginal)


def _parameters(law: Any, family: Any) -> tuple[list[Any], Any, Any]:
    names = family.shapes.replace(",", " ").split() if family.shapes else []
    if law is family and names:
        raise TypeError(f"give law its parameters, as in {family.name}({family.shapes})")
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    slots = [inspect.Parameter(name, kind) for name in names]
    slots += [inspect.Parameter(n, kind, default=v) for n, v in (("loc", 0), ("scale", 1))]
    given = inspect.Signature(slots).bind(*getattr(law, "args", ()), **getattr(law, "kwds", {}))
    given.apply_defaults()
    *shapes, location, scale = given.args
    if any(np.ndim(value) for value in given.args):
        raise ValueError("a scipy.stats law must have single numbers for parameters; list several")
    if np.isnan(law.support()).any():
        raise ValueError(f"the parameters of law are not valid for {family.name}")
    return shapes, exact(location, "the loc of law"), exact(scale, "the scale of law")
