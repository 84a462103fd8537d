"""Turn what users pass into float64 arrays, or say what is wrong with it."""

from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._errors import warn
from ael._frames import aligned, column_labels, columns_of, stored

MAX_EQUATIONS = 500
NAN_POLICIES = ("raise", "omit")

_FLOAT = np.dtype(np.float64)
_WHOLE = 2.0**53  # Up to here float64 holds every integer.
_ROUNDED_SHARES = 0.05  # How far from 1 the sum of shares is likely to be, once each is rounded.


class NotFiniteError(Exception):
    """Unchecked rows turned out to hold NaN or inf; the caller checks them, to say where."""


def is_finite(x: Floats) -> bool:
    """Whether every entry is. On a small array, counting takes half the time of `all`."""
    return np.count_nonzero(np.isfinite(x)) == x.size


def require_finite(x: Floats) -> None:
    if not is_finite(x):
        raise NotFiniteError


class Rows(NamedTuple):
    x: Floats
    weights: Floats | None
    kept: NDArray[np.bool_] | None
    omitted: int


def as_floats(value: Any, name: str) -> Floats:
    """`value` as a C-contiguous array, with NaN for what is missing. It may be the caller's own."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.flags.c_contiguous:
        return value
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, as_floats(value.filled(0), name)).copy()
    if type(value) is not list and not hasattr(value, "iloc") and (columns := columns_of(value)):
        # Polars would turn dates and long integers into the type of their neighbours.
        return np.column_stack([as_floats(column, name) for column in columns])
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} has rows of different lengths; give a rectangular table"
        ) from None
    if array.dtype.kind in "US":
        array = np.asarray(value, dtype=object)
    if array.dtype.kind == "O":
        numbers = [_as_float(entry, name) for entry in array.ravel().tolist()]
        return np.array(numbers, dtype=float).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} holds {array.dtype} values; convert them to real numbers")
    floats = np.asarray(array, dtype=float, order="C")
    may_be_whole = array.dtype.kind != "f" or getattr(value, "dtype", None) is not array.dtype
    if may_be_whole and np.count_nonzero(large := abs(floats) >= _WHOLE):
        for column in columns_of(value) or ():
            as_floats(column, name)
        for entry in stored(value)[large].tolist():
            _as_float(entry, name)
    return floats


def _as_float(entry: Any, name: str) -> float:
    if entry is None or type(entry).__name__ == "NAType":
        return np.nan
    if not isinstance(entry, Real | Decimal | np.bool_) or isinstance(entry, np.timedelta64):
        remedy = "convert it to numbers, or leave its column out"
        if isinstance(entry, str):
            remedy += " (decimal strings are read only with digits=)"
        raise TypeError(f"{name} is not numeric: it holds {entry!r:.40}; {remedy}")
    try:
        number = float(entry)
    except OverflowError:
        raise ValueError(
            f"{name} holds a number beyond float64; rescale it, or use digits="
        ) from None
    if isinstance(entry, Integral) and number != int(entry):
        raise ValueError(
            f"{name} holds the integer {entry}, which float64 would round; subtract an offset, "
            "convert it to floats yourself, or use digits="
        )
    return number


def as_columns(value: Any, name: str, *, batch: bool = False) -> Floats:
    """`value` with rows along its last axis but one, and columns along the last."""
    array = as_floats(value, name)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim == 2 and array.size and array.shape[1] <= MAX_EQUATIONS:
        return array
    if array.ndim == 0:
        raise ValueError(
            f"{name} is a single number; give a sequence with one entry per observation"
        )
    if array.ndim > 2 and not batch:
        raise ValueError(f"{name} has shape {array.shape}; give shape (n,) or (n, q)")
    if array.size == 0:
        raise ValueError(f"{name} is empty; give one row for each observation")
    if array.shape[-1] > MAX_EQUATIONS:
        raise ValueError(
            f"{name} has {array.shape[-1]} columns, and the limit is {MAX_EQUATIONS}; "
            "rows are observations, so transpose it if they are the other way round"
        )
    return array


def column_count(value: Any) -> int:
    """That of `as_columns(value)`, for entries of any kind."""
    shape = value.shape if hasattr(value, "shape") else np.array(value, dtype=object).shape
    return shape[-1] if len(shape) > 1 else 1


def check_nan_policy(nan_policy: Any) -> None:
    if nan_policy not in NAN_POLICIES:
        raise ValueError(f"nan_policy={nan_policy!r} is unknown; use 'raise' or 'omit'")


def checked_weights(weights: Any, shape: tuple[int, ...]) -> Floats:
    """Frequencies for rows of this `shape`; a batch may share them. NaN passes, as missing."""
    weights = as_floats(weights, "weights")
    if weights.shape not in (shape, shape[-1:]):
        raise ValueError(f"weights has shape {weights.shape}; give one for each row, shape {shape}")
    if np.any(weights < 0):
        place = _place(weights < 0)
        raise ValueError(f"weights is negative in {place}; weights are frequencies, so 0 or more")
    if np.isinf(weights).any():
        raise ValueError(f"weights is infinite in {_place(np.isinf(weights))}; give finite weights")
    if not np.all(np.any(weights != 0, axis=-1)):
        raise ValueError("weights are all zero; give some rows a positive weight")
    return weights


def weights_for(data: Any, weights: Any) -> Any:
    """The weights in the order of the rows of `data`. Text names one of its columns."""
    if not isinstance(weights, str):
        return aligned(weights, data, "weights")
    if weights not in (column_labels(data) or ()):
        raise ValueError(f"weights={weights!r} is no column of the data; give one, or the numbers")
    return aligned(data[weights], data, "weights")


def warn_of_shares(weights: Any, equations: int) -> tuple[str, ...]:
    """Weights count rows, so any that sum to so little were meant as something else.

    It returns the warning, if there is one, and leaves faulty weights to `checked_weights`.
    """
    if weights is None:
        return ()
    try:
        counts = np.asarray(weights, dtype=float)
        total = np.nansum(counts, axis=-1).min()
    except (TypeError, ValueError, OverflowError):
        return ()
    if not 0 < total <= equations + _ROUNDED_SHARES or (counts < 0).any():
        return ()
    message = (
        f"the weights sum to {total:.4g}, so they look like shares, but they are taken as "
        f"frequencies, of a sample of size {total:.4g}; give the counts, or multiply the shares by "
        "the number of observations"
    )
    warn(message)
    return (message,)


def missing_rows(
    x: Floats, weights: Floats | None, nan_policy: str, name: str
) -> NDArray[np.bool_] | None:
    """Which rows to omit, or None for none. Infinite values are always an error."""
    check_nan_policy(nan_policy)
    if is_finite(x) and (weights is None or not np.isnan(weights).any()):
        return None
    if np.isinf(x).any():
        raise ValueError(
            f"{name} is infinite in {_place(np.isinf(x).any(axis=-1))}; remove or correct that row"
        )
    missing: Any = np.isnan(x).any(axis=-1)
    culprit = name if missing.any() else "weights"
    if weights is not None and (nan_policy == "omit" or culprit == "weights"):
        missing = missing | np.isnan(weights)
    if nan_policy == "raise":
        raise ValueError(
            f"{culprit} has a missing value (NaN) in {_place(missing)}; "
            "pass nan_policy='omit' to leave such rows out"
        )
    if (missing if weights is None else missing | (weights == 0)).all(axis=-1).any():
        raise ValueError(
            f"{name} is empty once rows with NaN are omitted; check for an empty column"
        )
    return missing


def select_rows(x: Floats, weights: Any, nan_policy: str, name: str) -> Rows:
    """The finite rows of one sample, with their weights. Rows of weight zero stay."""
    if weights is not None:
        weights = checked_weights(weights, x.shape[:1])
    missing = missing_rows(x, weights, nan_policy, name)
    if missing is None:
        return Rows(x, weights, None, 0)
    kept = ~missing
    return Rows(x[kept], None if weights is None else weights[kept], kept, int(missing.sum()))


def _place(flags: Any) -> str:
    *problem, row = np.argwhere(flags)[0].tolist()
    return f"row {row} (counting from 0)" + (f" of problem {problem}" if problem else "")
