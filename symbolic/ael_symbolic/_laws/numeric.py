"""Results that rest on quadrature: computed in fractions, and reported as what they are."""

import warnings
from typing import Any, NamedTuple

import sympy

_FRACTION_DIGITS = 40  # Twice what quadrature gives, so that rounding to fractions costs nothing.
_GUARD_DIGITS = 3  # Lost to cancellation between the moments, in a typical factor.


class Accuracy(NamedTuple):
    """The digits of the moments behind a result, and why they are not exact."""

    digits: int
    reason: str = "some moments come from quadrature"


def as_fractions(value: Any) -> Any:
    """The value with a fraction for each number, so that any field of moments can hold it."""
    value = sympy.S(value).evalf(_FRACTION_DIGITS)
    return value.xreplace({x: sympy.Rational(x) for x in value.atoms(sympy.Float)})


def is_singular(gram: Any, digits: int | None) -> bool:
    """Whether a matrix of inner products is singular, as far as its digits can tell."""
    determinant = gram.det(method="berkowitz")
    if not determinant.is_number:
        return bool(determinant == 0 or determinant.equals(0))
    # An exact number that is not a fraction is tested at many digits, where simplify may stall.
    if digits is None and determinant.is_Rational:
        return bool(determinant == 0)
    digits = digits - _GUARD_DIGITS if digits else 100
    size = abs(sympy.prod(gram.diagonal()).evalf(digits))
    return bool(abs(determinant.evalf(digits, maxn=3 * digits)) * 10**digits <= size)


def reported(value: Any, accuracy: Accuracy) -> Any:
    """The value in floats of the digits that it has, with a warning."""
    digits = min(accuracy.digits - _GUARD_DIGITS, 15)
    message = f"the result is numeric, to about {digits} digits, and not exact: {accuracy.reason}"
    warnings.warn(message, stacklevel=3)
    return value.evalf(digits)
