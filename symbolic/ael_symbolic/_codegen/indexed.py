"""From a polynomial in index notation to a routine of its tensors, or of a sample."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from ael_symbolic._algebra import Factor, Polynomial, lettered, product
from ael_symbolic._algebra.evaluation import component_name
from ael_symbolic._algebra.monomial import DELTA, DIMENSION, Component, is_dummy
from ael_symbolic._codegen.contractions import Operand, Planner, column_index
from ael_symbolic._codegen.routine import (
    COLUMNS,
    IDENTITY,
    WHITENED,
    Argument,
    Contraction,
    element,
)

MOMENT = "alpha"


def invariant_named(name: str) -> Polynomial | None:
    """The contraction that a name such as alpha_rst_rst spells."""
    groups = name.split("_")[1:]
    letters = "".join(groups)
    if re.fullmatch(MOMENT + "(_[a-z]{3,})+", name) and {*map(letters.count, letters)} == {2}:
        return product([Factor(MOMENT, (tuple(group),)) for group in groups])
    return None


class Tensors:
    """Turns products of tensors into expressions in arrays, which its `steps` compute.

    With a `weight` for each row, the moments are those of WHITENED. Other tensors are arguments.
    """

    def __init__(self, weight: Any = None) -> None:
        self._planner = Planner(weight)
        self._values: dict[Component, Operand] = {}
        self.arguments: set[Argument] = set()

    @property
    def steps(self) -> tuple[Contraction, ...]:
        return tuple(self._planner.steps)

    def expression(self, polynomial: Polynomial, scalars: Mapping[str, Any]) -> Any:
        """Its free indices, in alphabetical order, become the first column indices."""
        free = {index: column_index(k) for k, index in enumerate(sorted(polynomial.free))}
        scalars = {DIMENSION: COLUMNS, **scalars}
        terms = []
        for (components, powers), number in sorted(polynomial.coefficients.items()):
            term = sp.Rational(int(number.p), int(number.q))
            for name, power in powers:
                term *= scalars.get(name, sp.Symbol(name)) ** sp.Rational(power)
            for array, indices, _ in map(self._contracted, components):
                term *= element(array, [free[index] for index in indices])
            terms.append(term)
        return sp.Add(*terms)

    def _contracted(self, component: Component) -> Operand:
        if component not in self._values:
            free = {i for factor in component for i in factor.indices if not is_dummy(i)}
            factors = enumerate(lettered(component))
            operands = [a for row, factor in factors for a in self._operands(factor, row)]
            name = "" if free else component_name(component)
            self._values[component] = self._planner.contract(operands, free, name)
        return self._values[component]

    def _operands(self, factor: Factor, row: int) -> list[Operand]:
        if factor.name == DELTA:
            return [Operand(IDENTITY, factor.indices, True)]
        if factor.name == MOMENT and self._planner.weight is not None:
            return [Operand(WHITENED, (row, index)) for index in factor.indices]
        # As in the notation for q = 1: alpha_3, A_1 and z.
        ranks = [str(len(group)) for group in factor.groups]
        name = factor.name if factor.name == "z" else "_".join([factor.name, *ranks])
        self.arguments.add(Argument(sp.Symbol(name), len(factor.indices)))
        return [Operand(sp.Symbol(name), factor.indices, len(ranks) == 1)]
