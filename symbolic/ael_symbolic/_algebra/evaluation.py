"""Values of polynomials: on explicit components, and as SymPy expressions."""

from collections.abc import Mapping
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
import sympy

from ael_symbolic._algebra.monomial import DELTA, DIMENSION, Component, Factor
from ael_symbolic._algebra.polynomial import Polynomial, product
from ael_symbolic._algebra.printing import lettered


def evaluate(polynomial: Polynomial, values: Mapping[str, Any], dimension: int) -> Any:
    """Evaluate on explicit components, exactly if they are exact.

    ``values[name]`` is a number for a scalar. For a tensor it is an array, or a function from the
    sizes of the index groups to an array. Free indices become axes, in alphabetical order.
    """
    scalars = {DIMENSION: dimension, **values}
    free = sorted(polynomial.free)
    known: dict[Component, tuple[Any, list[str]]] = {}
    result: Any = 0
    for (components, powers), coefficient in polynomial.coefficients.items():
        for component in components:
            if component not in known:
                known[component] = _contract(
                    [(_array(f, values, dimension), list(f.indices)) for f in component]
                )
        array, indices = _contract([known[component] for component in components])
        term = np.transpose(array, [indices.index(i) for i in free])[()]
        term = _exact(prod((_exact(scalars[name]) ** k for name, k in powers), start=term))
        result = result + term * int(coefficient.p) / int(coefficient.q)
    return result


def _exact(value: Any) -> Any:
    """Keep Python's integers from dividing into floats."""
    if isinstance(value, np.ndarray):
        return np.frompyfunc(_exact, 1, 1)(value)
    return Fraction(int(value)) if isinstance(value, int | np.integer) else value


def _array(factor: Factor, values: Mapping[str, Any], dimension: int) -> np.ndarray:
    if factor.name == DELTA:
        return np.eye(dimension, dtype=int).astype(object)
    value = values[factor.name]
    return np.asarray(value(*map(len, factor.groups)) if callable(value) else value, dtype=object)


def _contract(operands: list[tuple[np.ndarray, list[str]]]) -> tuple[np.ndarray, list[str]]:
    """Multiply arrays one at a time, always taking the one that leaves the fewest axes."""
    result, axes = np.ones((), dtype=object), list[str]()
    waiting = [_trace(*operand) for operand in operands]
    while waiting:
        best = min(range(len(waiting)), key=lambda k: len(set(axes) ^ set(waiting[k][1])))
        array, indices = waiting.pop(best)
        shared = [i for i in axes if i in indices]
        pairs = [axes.index(i) for i in shared], [indices.index(i) for i in shared]
        result = np.tensordot(result, array, pairs)
        axes = [i for i in axes + indices if i not in shared]
    return result, axes


def _trace(array: np.ndarray, indices: list[str]) -> tuple[np.ndarray, list[str]]:
    for index in sorted({i for i in indices if indices.count(i) == 2}):
        first, second = (k for k, i in enumerate(indices) if i == index)
        array = np.asarray(np.trace(array, axis1=first, axis2=second), dtype=object)
        indices = [i for i in indices if i != index]
    return array, indices


def component_name(component: Component) -> str:
    """An identifier for a fully contracted product, such as ``alpha_rst_rst``."""
    parts, previous = [], None
    for factor in lettered(component):
        if factor.name != previous:
            parts.append(factor.name)
        parts.append("_".join("".join(group) for group in factor.groups))
        previous = factor.name
    return "_".join(parts)


def invariants(*polynomials: Polynomial) -> dict[str, Polynomial]:
    """The connected contractions of which scalar polynomials are made, by name, simplest first."""
    found = {
        component
        for polynomial in polynomials
        for components, _ in polynomial.coefficients
        for component in components
    }
    ordered = sorted(found, key=lambda c: (sum(len(f.indices) for f in c), len(c), c))
    return {component_name(c): product(c) for c in ordered}


def to_sympy(polynomial: Polynomial) -> Any:
    """A polynomial with no free index as a SymPy expression; its invariants become symbols."""
    if polynomial.free:
        raise ValueError("only a polynomial with no free index is a SymPy expression")
    return sympy.Add(
        *(
            sympy.Mul(
                sympy.Rational(int(coefficient.p), int(coefficient.q)),
                *(sympy.Symbol(name) ** sympy.Rational(power) for name, power in powers),
                *(sympy.Symbol(component_name(component)) for component in components),
            )
            for (components, powers), coefficient in polynomial.coefficients.items()
        )
    )
