"""Renaming, substitution, differentiation and collection of polynomials."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from math import prod
from typing import Any

from ael_symbolic._algebra.monomial import DELTA, Factor, is_dummy
from ael_symbolic._algebra.polynomial import Polynomial, constant, product, total


def rename(polynomial: Polynomial, names: Mapping[str, str]) -> Polynomial:
    """Rename free indices all at once. Two that get the same name are summed over."""
    changes = {old: new for old, new in names.items() if old in polynomial.free and old != new}
    if not changes:
        return polynomial
    return total(
        product([factor.renamed(changes) for factor in factors], scalars) * coefficient
        for coefficient, scalars, factors in polynomial.terms()
    )


def substitute(polynomial: Polynomial, values: Mapping[str, Any]) -> Polynomial:
    """Replace scalar symbols, all at once, by numbers or by polynomials with no free index."""
    replacements = {name: constant(value) for name, value in values.items()}
    if any(value.free for value in replacements.values()):
        raise ValueError("a scalar cannot be replaced by a polynomial with free indices")
    groups = defaultdict(list)
    for (components, powers), coefficient in polynomial.coefficients.items():
        kept = tuple(item for item in powers if item[0] not in values)
        replaced = tuple(item for item in powers if item[0] in values)
        groups[replaced].append(((components, kept), coefficient))
    return total(
        Polynomial(items, polynomial.free) * prod(replacements[name] ** k for name, k in replaced)
        for replaced, items in groups.items()
    )


def replace(polynomial: Polynomial, rule: Callable[[Factor], Any]) -> Polynomial:
    """Replace each tensor by ``rule(factor)``, or keep it where that is None.

    The rule sees distinct indices, which must be the free indices of what it returns.
    """
    results = []
    for coefficient, scalars, factors in polynomial.terms():
        result = product([], scalars) * coefficient
        # The dummies are free for as long as the term is in pieces.
        freed = {i: f"@{i}" for factor in factors for i in factor.indices if is_dummy(i)}
        for factor in (factor.renamed(freed) for factor in factors):
            opened, traces = _open_traces(factor)
            value = rule(opened)
            result *= product([factor]) if value is None else rename(constant(value), traces)
        results.append(result)
    return total(results)


def _open_traces(factor: Factor) -> tuple[Factor, dict[str, str]]:
    """Give every slot an index of its own that cannot clash with a canonical dummy."""
    originals = {f"#{k}": index for k, index in enumerate(factor.indices)}
    fresh = iter(originals)
    groups = tuple(tuple(next(fresh) for _ in group) for group in factor.groups)
    return factor._replace(groups=groups), originals


def gradient(polynomial: Polynomial, vector: str, index: str) -> Polynomial:
    """Differentiate with respect to one component of the rank-one tensor called `vector`."""
    results = []
    for coefficient, scalars, factors in polynomial.terms():
        for k, factor in enumerate(factors):
            if factor.name == vector and len(factor.indices) == 1:
                derivative = Factor(DELTA, ((factor.indices[0], index),))
                rest = [*factors[:k], derivative, *factors[k + 1 :]]
                results.append(product(rest, scalars) * coefficient)
    return total(results)


def collect(polynomial: Polynomial, name: str) -> dict[int | Fraction, Polynomial]:
    """The coefficient of each power of a scalar, highest power first."""
    groups = defaultdict(list)
    for (components, powers), coefficient in polynomial.coefficients.items():
        kept = tuple(item for item in powers if item[0] != name)
        groups[dict(powers).get(name, 0)].append(((components, kept), coefficient))
    return {k: Polynomial(groups[k], polynomial.free) for k in sorted(groups, reverse=True)}


def coefficient(polynomial: Polynomial, name: str, power: int | Fraction) -> Polynomial:
    """The coefficient of one power of a scalar."""
    return collect(polynomial, name).get(power, constant(0))
