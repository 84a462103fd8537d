"""The joint law of expressions in SymPy random variables and frozen SciPy laws.

Distinct variables are independent, given any others that their parameters contain.
"""

from collections.abc import Callable, Sequence
from typing import Any

import sympy
from sympy.stats.compound_rv import CompoundDistribution
from sympy.stats.crv import SingleContinuousDistribution
from sympy.stats.crv_types import NormalDistribution
from sympy.stats.drv import SingleDiscreteDistribution
from sympy.stats.frv import SingleFiniteDistribution
from sympy.stats.joint_rv import JointRandomSymbol
from sympy.stats.joint_rv_types import MultivariateNormalDistribution
from sympy.stats.rv import RandomSymbol

from ael_symbolic._laws.base import without_floats
from ael_symbolic._laws.joint import JointLaw
from ael_symbolic._laws.marginal import Marginal

# The supports that SymPy has wrong, from the parameters.
_SUPPORTS: dict[str, Callable[..., Any]] = {
    "Benini": lambda alpha, beta, sigma: (sigma, sympy.oo),
    "Davis": lambda b, n, mu: (mu, sympy.oo),
    "Frechet": lambda a, s, m: (m, sympy.oo),
    "Kumaraswamy": lambda a, b: (sympy.S.Zero, sympy.S.One),
}


def variable_law(variables: Sequence[Any]) -> JointLaw:
    reader = _Reader()
    components = [part for variable in variables or [[]] for part in reader.components(variable)]
    return JointLaw(components, reader.marginals, reader.tables)


class _Reader:
    """Puts an ordinary symbol in the place of each random variable, and records its law."""

    def __init__(self) -> None:
        # Each comes after those that it depends on.
        self.marginals: list[Marginal] = []
        self.tables: dict[Any, dict[Any, Any]] = {}
        self._replacements: dict[Any, Any] = {}

    def components(self, given: Any) -> list[Any]:
        variable = given if isinstance(given, sympy.Expr) and given.has(RandomSymbol) else None
        if type(given).__module__.startswith("scipy.") or hasattr(given, "rvs"):
            from ael_symbolic._laws.frozen import thaw  # scipy.stats is slow to import

            variable = thaw(given, self._add)
        if variable is None:
            raise TypeError(
                "law must be a sympy.stats random variable, a frozen scipy.stats law, a list of "
                f"them, or {{point: probability}}, not {given!r}"
            )
        if isinstance(variable, JointRandomSymbol):
            return self._plain(variable)
        return [self._plain(variable)]

    def _plain(self, expression: Any) -> Any:
        if isinstance(expression, sympy.Indexed) and isinstance(expression.base, RandomSymbol):
            return self._plain(expression.base)[expression.indices[0]]
        if isinstance(expression, RandomSymbol):
            if expression not in self._replacements:
                self._replacements[expression] = self._record(expression)
            return self._replacements[expression]
        if not expression.has(RandomSymbol):
            return without_floats(expression)
        return expression.func(*map(self._plain, expression.args))

    def _record(self, variable: Any) -> Any:
        name, distribution = variable.symbol.name, getattr(variable.pspace, "distribution", None)
        if isinstance(distribution, CompoundDistribution):
            distribution = distribution.args[0]
        if isinstance(distribution, MultivariateNormalDistribution):
            mean, covariance = map(self._plain, distribution.args)
            if not covariance.is_symmetric():
                raise ValueError(f"the covariance matrix of {name} is not symmetric")
            noise = sympy.Matrix([self._marginal(name, NormalDistribution(0, 1)) for _ in mean])
            return list(sympy.Matrix(list(mean)) + covariance.cholesky(hermitian=False) * noise)
        if isinstance(distribution, SingleFiniteDistribution):
            return self._table(name, self._plain(distribution))
        if isinstance(distribution, SingleContinuousDistribution | SingleDiscreteDistribution):
            return self._marginal(name, self._plain(distribution))
        raise ValueError(
            f"the law of {name} is not supported; build it from univariate or multivariate "
            "normal variables, or give {point: probability}"
        )

    def _table(self, name: str, distribution: Any) -> Any:
        if distribution.is_symbolic:
            raise ValueError(f"give {_kind(distribution)} a fixed, finite set of values")
        symbol = sympy.Dummy(name, real=True)
        self.tables[symbol] = {sympy.S(x): sympy.S(p) for x, p in distribution.dict.items()}
        return symbol

    def _marginal(self, name: str, distribution: Any) -> Any:
        kind, parameters = _kind(distribution), distribution.args
        low, high = distribution.set.inf, distribution.set.sup
        if kind in _SUPPORTS:
            low, high = _SUPPORTS[kind](*parameters)
        discrete = isinstance(distribution, SingleDiscreteDistribution)
        positive = low.is_positive or (low == 0 and not discrete)
        x = sympy.Dummy(name, positive=True) if positive else sympy.Dummy(name, real=True)
        return self._add(Marginal(x, kind, parameters, distribution.pdf(x), low, high, discrete))

    def _add(self, marginal: Marginal) -> Any:
        self.marginals.append(marginal)
        return marginal.variable


def _kind(distribution: Any) -> str:
    return type(distribution).__name__.removesuffix("Distribution")
