"""Users' numbers, taken exactly."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from ael._frames import columns_of, entries

Objects = NDArray[Any]  # of dtype object

MAX_DIGITS = 10_000
# Written out exactly, a short string such as "1e999999999" would fill the memory.
MAX_EXPONENT = 20_000
_KINDS = "a float, int, decimal string, Decimal, Fraction or mpf"


def check_digits(digits: Any) -> int:
    """`digits` as an int, or an error that states the limits."""
    if isinstance(digits, bool) or not isinstance(digits, Integral):
        raise TypeError(f"digits must be a whole number such as 50, or None, not {digits!r}")
    if not 1 <= int(digits) <= MAX_DIGITS:
        raise ValueError(f"digits={digits} is out of range; give 1 to {MAX_DIGITS:,}")
    return int(digits)


def to_fraction(value: Any, name: str = "the input") -> Fraction:
    """The exact value of one finite number. A float is the binary fraction that it holds."""
    return Fraction(*_present(_ratio(value, name), name))


def to_rational(value: Any, name: str = "the input") -> fmpq:
    """As `to_fraction`, in FLINT's faster type."""
    return fmpq(*_present(_ratio(value, name), name))


def to_ball(value: Any) -> arb:
    """A ball that holds the exact value, at FLINT's current precision."""
    return value if isinstance(value, arb) else arb(to_rational(value))


def exact_value(ball: arb) -> fmpq:
    """The midpoint of a finite ball."""
    mantissa, exponent = ball.mid().man_exp()
    return mantissa * fmpq(2) ** exponent


def as_fractions(value: Any, name: str, *, missing: bool = False) -> Objects:
    """An object array of `Fraction`. With `missing`, NaN and its kin become None, not an error."""
    return _convert(value, name, missing, Fraction)


def as_rationals(value: Any, name: str, *, missing: bool = False) -> Objects:
    """As `as_fractions`, in FLINT's faster type."""
    return _convert(value, name, missing, fmpq)


def as_written(value: Any, name: str) -> Fraction:
    """As `to_fraction`, but a float is the decimal that it prints as: 0.95 is 19/20."""
    return to_fraction(str(value) if isinstance(value, float | np.floating) else value, name)


def _convert(value: Any, name: str, missing: bool, kind: type) -> Objects:
    if type(value) is np.ndarray and value.dtype == float and np.isfinite(value).all():
        quick = (kind(*entry.as_integer_ratio()) for entry in value.ravel().tolist())
        return np.fromiter(quick, object, value.size).reshape(value.shape)
    table = _objects(value, name)
    ratios = [_ratio(entry, name) for entry in table.flat]
    numbers = (None if missing and r is None else kind(*_present(r, name)) for r in ratios)
    return np.fromiter(numbers, object, table.size).reshape(table.shape)


def _objects(value: Any, name: str) -> Objects:
    """The entries as they are: the usual routes to an array round integers and decimals."""
    if columns := columns_of(value):
        return np.column_stack([_objects(column, name) for column in columns])
    if hasattr(value, "to_list") or hasattr(value, "to_pylist"):
        value = entries(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "mMcV":
        raise TypeError(f"{name} has dtype {value.dtype}; convert it to real numbers")
    try:
        table = np.array(value, dtype=object)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length; give a rectangular array") from None
    if np.ma.is_masked(value):
        table[np.ma.getmaskarray(value)] = None
    return table


def _present(ratio: tuple[Any, Any] | None, name: str) -> tuple[Any, Any]:
    if ratio is None:
        raise ValueError(f"{name} has a missing value (NaN); give finite numbers")
    return ratio


def _ratio(value: Any, name: str) -> tuple[int, int] | None:
    """Numerator and denominator, or None for a missing value."""
    if isinstance(value, str):
        value = _parse(value, name)
    if isinstance(value, Decimal) and value.is_finite() and value:
        _check_exponent(value.adjusted(), name)
    if isinstance(value, float | np.floating | Decimal):
        try:
            return value.as_integer_ratio()
        except ValueError:
            return None
        except OverflowError:
            raise _infinite(name) from None
    if isinstance(value, Integral | np.bool_) and not isinstance(value, np.timedelta64):
        return int(value), 1
    if isinstance(value, Rational | fmpq) and not isinstance(value, np.timedelta64):
        return int(value.numerator), int(value.denominator)
    if hasattr(value, "_mpf_"):
        return _binary_ratio(value, name)
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return None
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _ratio(value[()], name)
    if isinstance(value, list | tuple | np.ndarray):
        raise ValueError(f"{name} has rows of unequal length; give a rectangular array")
    raise TypeError(f"{name} holds a {type(value).__name__}; each number must be {_KINDS}")


def _binary_ratio(value: Any, name: str) -> tuple[int, int] | None:
    negative, mantissa, exponent, length = map(int, value._mpf_)
    if exponent and not mantissa:
        if value != value:
            return None
        raise _infinite(name)
    _check_exponent((exponent + length) * 3 // 10, name)
    mantissa = -mantissa if negative else mantissa
    return (mantissa << exponent, 1) if exponent >= 0 else (mantissa, 1 << -exponent)


def _parse(text: str, name: str) -> Decimal | Fraction:
    try:
        return Fraction(text) if "/" in text else Decimal(text)
    except (InvalidOperation, ValueError, ZeroDivisionError):
        raise ValueError(
            f"{name} holds {text[:40]!r}, which is not a number; write decimals such as '1.25e-3'"
        ) from None


def _check_exponent(exponent: int, name: str) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise ValueError(f"{name} holds a number beyond 1e±{MAX_EXPONENT}; rescale it")


def _infinite(name: str) -> ValueError:
    return ValueError(f"{name} holds an infinite value; give finite numbers")
