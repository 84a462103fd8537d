"""The Bartlett factor of a model under a given law.

The links of `general` become matrices on the equations as they are given, so no square root
enters, and the arithmetic is that of the field in which the moments lie. A moment that
does not exist is a symbol of that field, and an error only if it is still there in the result.
"""

from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ael_symbolic._laws.base import Infinite, Law, exact, finite
from ael_symbolic._laws.budget import within_budget
from ael_symbolic._laws.numeric import Accuracy, as_fractions, is_singular
from ael_symbolic._models.contractions import Contraction, contractions
from ael_symbolic._models.general import THETA, E, T
from ael_symbolic._models.system import System, read_system

Shape = tuple[int, ...]  # For each g in a product, how often it is differentiated.

_EXACT_SECONDS = 5  # Of algebra on irrational numbers, before fractions close to them take over.
_SYMBOLIC_SECONDS = 60
_FEWEST_DIGITS = 7  # To which the mean of g must be zero, in standard deviations.


def model_factor(law: Law, model: Any, at: Any, tested: Any) -> tuple[Any, Accuracy | None]:
    from ael import Model

    if not isinstance(model, Model):
        raise TypeError(f"model must come from ael_symbolic.model, not {type(model).__name__}")
    if law.dimension != len(model.data):
        raise ValueError(
            f"law has {law.dimension} components, but the model needs one for each of {model.data}"
        )
    system = read_system(model.equations, model.data, model.params)
    q, p = len(system.expressions), len(system.params)
    nuisance = _nuisance(tested, system.params)
    if len(nuisance) == p == q:
        raise ValueError("tested=[] asks for the over-identification test, which needs q > p")
    moments = _moments(law, system, _truth(at, system.params))
    for shape in [(0,), (0, 0), (1,)]:  # Even the χ² limit needs these.
        finite(sympy.Tuple(*moments[shape].flat))
    accuracy = _check_truth(moments, system, law.digits)
    _check_ranks(moments, system, law.digits)
    entries = sympy.Tuple(*(entry for array in moments.values() for entry in array.flat))
    if not accuracy and all(entry.is_Rational for entry in entries):
        return _factor(moments, nuisance), None
    symbolic = any(not isinstance(symbol, Infinite) for symbol in entries.free_symbols)
    seconds = _SYMBOLIC_SECONDS if symbolic else _EXACT_SECONDS
    if not accuracy:
        if (value := within_budget(seconds, lambda: _factor(moments, nuisance))) is not None:
            return value, None
        if symbolic:
            raise ValueError("the exact factor is too large to work out; give some symbols values")
        accuracy = Accuracy(30, "its closed form is too large to work out")
    rounded = {shape: np.frompyfunc(as_fractions, 1, 1)(array) for shape, array in moments.items()}
    return _factor(rounded, nuisance), accuracy


def _factor(moments: dict[Shape, Any], nuisance: list[int]) -> Any:
    q, p = moments[1,].shape
    field, moments = _in_one_field(moments)
    full = _infimum(field, moments, list(range(p)))
    if len(nuisance) == p:
        value = field.to_sympy(full) / (q - p)
    else:
        value = field.to_sympy(_infimum(field, moments, nuisance) - full) / (p - len(nuisance))
    return finite(sympy.factor(value) if value.free_symbols else value)


def _truth(at: Any, names: tuple[str, ...]) -> list[Any]:
    if not isinstance(at, Mapping):
        raise TypeError(f"at must be a dict with the true value of each of {names}, not {at!r}")
    given = {str(name): value for name, value in at.items()}
    _check_known(list(given), names, "at")
    if absent := [name for name in names if name not in given]:
        raise ValueError(f"at has no value for {absent[0]!r}; give one for each of {names}")
    return [exact(given[name], f"at[{name!r}]") for name in names]


def _nuisance(tested: Any, names: tuple[str, ...]) -> list[int]:
    if isinstance(tested, str | sympy.Symbol):
        tested = [tested]
    chosen = list(map(str, names if tested is None else tested))
    _check_known(chosen, names, "tested")
    return [place for place, name in enumerate(names) if name not in chosen]


def _check_known(given: list[str], names: tuple[str, ...], role: str) -> None:
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"{role} names the unknown parameter {unknown[0]!r}; use {names}")


def _moments(law: Law, system: System, truth: list[Any]) -> dict[Shape, Any]:
    """Arrays with, for each g in the product, an axis of equations and then axes of parameters."""
    # Dummies, as the law and the true values may have symbols of their own with our names.
    x = [sympy.Dummy(name, real=True) for name in system.data]
    values = dict(zip(system.x + system.theta, x + truth, strict=True))

    @cache
    def derivative(r: int, *by: int) -> Any:
        expression = system.expressions[r]
        for j in by:
            expression = expression.diff(system.theta[j])
        return expression.xreplace(values)

    @cache
    def expectation(keys: tuple[tuple[int, ...], ...]) -> Any:
        integrand = sympy.Mul(*(derivative(*key) for key in keys))
        if integrand.has(sympy.zoo, sympy.nan):
            raise ValueError("g or one of its derivatives is not defined at the values in at")
        return law.formal(integrand, x)

    def array(shape: Shape) -> Any:
        q, p = len(system.expressions), len(system.theta)
        axes = [(q,) + (p,) * order for order in shape]
        entries = [expectation(tuple(sorted(k))) for k in product(*(np.ndindex(a) for a in axes))]
        return np.array(entries, dtype=object).reshape(sum(axes, ()))

    shapes = {_shape(moment) for term in contractions() for moment in term.moments}
    return {shape: array(shape) for shape in sorted(shapes | {(0,), (0, 0), (1,)})}


def _shape(moment: Any) -> Shape:
    return tuple(len(variable.indices) - 1 for variable in moment)


def _check_truth(moments: dict[Shape, Any], system: System, digits: int | None) -> Accuracy | None:
    """The mean of g must be zero, or as near as true values that were rounded can bring it."""
    found = [Accuracy(digits)] if digits else []
    for text, mean, square in zip(system.texts, moments[0,], moments[0, 0].diagonal(), strict=True):
        if mean == 0 or (not mean.is_number and mean.equals(0)):
            continue
        ratio = mean / sympy.sqrt(square)
        size = abs(ratio.evalf(30, maxn=300)) if ratio.is_number else 1
        if size > 10**-_FEWEST_DIGITS:
            raise ValueError(
                f"under law the mean of {text!r} is {mean}, not 0; at must hold the true values"
            )
        if size > 1e-100:  # Anything less is a zero that SymPy has not simplified.
            places = int(-sympy.log(size, 10).evalf())
            found.append(Accuracy(places, f"at holds the true values to {places} digits"))
    return min(found, default=None)


def _check_ranks(moments: dict[Shape, Any], system: System, digits: int | None) -> None:
    covariance, jacobian = sympy.Matrix(moments[0, 0]), sympy.Matrix(moments[1,])
    if is_singular(covariance, digits):
        raise ValueError("under law the covariance of g is singular; remove a redundant equation")
    if is_singular(jacobian.T * jacobian, digits):
        raise ValueError(
            f"the model is not identified: under law the mean of g determines too few "
            f"combinations of {system.params}; remove a parameter or add an equation"
        )


def _in_one_field(moments: dict[Shape, Any]) -> tuple[Any, dict[Shape, Any]]:
    entries = [entry for array in moments.values() for entry in array.flat]
    field, elements = sympy.construct_domain(entries, field=True, extension=True)
    remaining = iter(elements)
    return field, {
        shape: np.fromiter(remaining, object, array.size).reshape(array.shape)
        for shape, array in moments.items()
    }


def _infimum(field: Any, moments: dict[Shape, Any], free: list[int]) -> Any:
    """B when only these parameters are free."""

    def matrix(array: Any) -> Any:
        return DomainMatrix(array.tolist(), array.shape, field)

    precision, jacobian = matrix(moments[0, 0]).inv(), matrix(moments[1,][:, free])
    omega = (jacobian.transpose() * precision * jacobian).inv()
    to_t = omega * jacobian.transpose() * precision
    # With zeros for the fixed parameters, the moments can keep all their entries.
    p = moments[1,].shape[1]
    place = matrix(np.where(np.eye(p, dtype=bool)[:, free], field.one, field.zero))
    links = {
        (E, E): precision - precision * jacobian * to_t,
        (THETA, THETA): place * omega * place.transpose(),
        (THETA, T): place * to_t,
        (T, THETA): (place * to_t).transpose(),
    }
    arrays = {kinds: np.array(link.to_list(), dtype=object) for kinds, link in links.items()}
    return sum((_term(field, term, moments, arrays) for term in contractions()), field.zero)


def _term(field: Any, term: Contraction, moments: dict[Shape, Any], links: dict[Any, Any]) -> Any:
    """The second use of each letter becomes its capital, and a link joins the two."""
    first: dict[str, str] = {}
    axes, operands = [], []
    for moment in term.moments:
        letters = ""
        for variable in moment:
            for place, letter in enumerate(variable.indices):
                kind = THETA if place else variable.kind
                if letter in first:
                    axes.append(letter + letter.upper())
                    operands.append(links[first[letter], kind])
                letters += letter.upper() if letter in first else letter
                first.setdefault(letter, kind)
        axes.append(letters)
        operands.append(moments[_shape(moment)])
    value = np.einsum(",".join(axes) + "->", *operands, optimize=("greedy", 10**9))
    return np.asarray(value).item() * field.from_sympy(sympy.Rational(term.coefficient))
