"""The joint law of expressions in SymPy random variables.

Distinct variables are independent, given any others that their parameters contain.
"""

from collections.abc import Sequence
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

from ael_symbolic._laws.distributions import integrate_out
from ael_symbolic._laws.law import Law, without_floats

_UNIVARIATE = (SingleContinuousDistribution, SingleDiscreteDistribution, SingleFiniteDistribution)


class VariableLaw(Law):
    def __init__(self, variables: Sequence[Any]) -> None:
        if not variables or not all(
            isinstance(v, sympy.Expr) and v.has(RandomSymbol) for v in variables
        ):
            given = variables[0] if len(variables) == 1 else variables
            raise TypeError(
                "law must be a sympy.stats random variable, a list of them, or "
                f"{{point: probability}}, not {given!r}"
            )
        self._distributions: dict[Any, Any] = {}  # each comes after those that it depends on
        self._replacements: dict[Any, Any] = {}
        self._components = [self._plain(part) for v in variables for part in _components(v)]
        self.dimension = len(self._components)

    def _plain(self, expression: Any) -> Any:
        """Put an ordinary symbol in the place of each random variable, and record its law."""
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
        name, distribution = str(variable.symbol), getattr(variable.pspace, "distribution", None)
        if isinstance(distribution, CompoundDistribution):
            distribution = distribution.args[0]
        if isinstance(distribution, MultivariateNormalDistribution):
            mean, covariance = map(self._plain, distribution.args)
            if not covariance.is_symmetric():
                raise ValueError(f"the covariance matrix of {name} is not symmetric")
            standard = NormalDistribution(0, 1)
            noise = sympy.Matrix([self._symbol(name, standard) for _ in mean])
            return list(sympy.Matrix(list(mean)) + covariance.cholesky(hermitian=False) * noise)
        if not isinstance(distribution, _UNIVARIATE):
            raise ValueError(
                f"the law of {name} is not supported; build it from univariate or multivariate "
                "normal variables, or give {point: probability}"
            )
        return self._symbol(name, self._plain(distribution))

    def _symbol(self, name: str, distribution: Any) -> Any:
        symbol = sympy.Dummy(name, real=True)
        self._distributions[symbol] = distribution
        return symbol

    def expect(self, expression: Any, symbols: Sequence[Any]) -> Any:
        value = sympy.S(expression).xreplace(dict(zip(symbols, self._components, strict=True)))
        for variable, distribution in reversed(self._distributions.items()):
            if value.has(variable):
                value = integrate_out(value, variable, distribution)
        return sympy.expand(value)


def _components(variable: Any) -> list[Any]:
    if isinstance(variable, JointRandomSymbol):
        return [variable[k] for k in range(int(variable.pspace.component_count))]
    return [variable]
