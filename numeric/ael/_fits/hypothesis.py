"""From the ways that users state a hypothesis to lhs @ θ = rhs, with independent rows."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from fractions import Fraction
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._errors import warn
from ael._inputs import as_floats

# What is left of a row after elimination is rounding if this small beside the terms that cancelled.
_CANCELLED = 1e-13


def position(key: Any, names: tuple[str, ...]) -> int:
    """The place of the parameter that `key` names or, counting from 0, numbers."""
    if str(key) in names:
        return names.index(str(key))
    if isinstance(key, Integral) and not isinstance(key, bool):
        if 0 <= int(key) < len(names):
            return int(key)
        raise ValueError(
            f"there is no parameter {key}; give a name or a position from 0 to {len(names) - 1}"
        )
    if not isinstance(key, str):
        raise TypeError(f"a parameter is given by its name or position, not by {key!r}")
    folded = {name.casefold(): name for name in names}
    close = get_close_matches(key.casefold(), folded, n=1)
    hint = f" (did you mean {folded[close[0]]!r}?)" if close else ""
    raise ValueError(f"there is no parameter {key!r}{hint}; use one of {list(names)}")


def positions(keys: Any, names: tuple[str, ...]) -> list[int]:
    """The places of one parameter or of several; None stands for all."""
    if keys is None:
        return list(range(len(names)))
    if isinstance(keys, str) or not isinstance(keys, Iterable):
        keys = [keys]
    elif isinstance(keys, Mapping):
        warn(
            f"only the names in {dict(keys)} are used, each by itself, and not the values; for "
            f"that combination of the parameters, call fit.contrast({dict(keys)})"
        )
    found = [position(key, names) for key in keys]
    if not found:
        raise ValueError(f"no parameter is named; give at least one of {list(names)}")
    if len(set(found)) < len(found):
        twice = next(index for index in found if found.count(index) > 1)
        raise ValueError(f"the parameter {names[twice]!r} is given twice; name each once")
    return found


@lru_cache(maxsize=256)
def selector(indices: tuple[int, ...], p: int, exact: bool) -> NDArray[Any]:
    """The lhs that picks these parameters. It is shared, so it is read-only."""
    lhs = np.eye(p)[list(indices)]
    if exact:
        lhs = np.array([[Fraction(entry) for entry in row] for row in lhs], dtype=object)
    lhs.flags.writeable = False
    return lhs


def as_numbers(value: Any, name: str, exact: bool) -> NDArray[Any]:
    """Finite numbers: float64, or fractions if `exact`."""
    if exact:
        from ael._precise.numbers import as_fractions

        return as_fractions(value, name)
    numbers = as_floats(value, name)
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} holds NaN or infinity; give finite numbers")
    return numbers


def parse(
    value: Any, lhs: Any, names: tuple[str, ...], exact: bool
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The arguments of `Fit.test` as (lhs, rhs)."""
    p = len(names)
    if lhs is not None:
        return _linear(value, lhs, names, exact)
    named = _by_name(value)
    if named is None:
        indices = tuple(range(p))
    else:
        indices, value = tuple(positions(list(named), names)), list(named.values())
    rhs = as_numbers(value, "value", exact)
    if rhs.size != len(indices) or rhs.size != max(rhs.shape, default=1):
        if named is not None:
            raise ValueError("value must give one number for each name")
        raise ValueError(
            f"value has shape {rhs.shape}, but the parameters are {list(names)}; give one number "
            f"for each, or a dict such as {{{names[-1]!r}: 0}} to test only some"
        )
    return selector(indices, p, exact), rhs.reshape(-1)


def _by_name(value: Any) -> dict[Any, Any] | None:
    """A dict, or a pandas Series with names as its labels, as a dict."""
    if isinstance(value, Mapping):
        return dict(value)
    labelled = hasattr(value, "iloc") and value.ndim == 1
    if labelled and any(isinstance(label, str) for label in value.index):
        return dict(value.items())
    return None


def _linear(
    value: Any, lhs: Any, names: tuple[str, ...], exact: bool
) -> tuple[NDArray[Any], NDArray[Any]]:
    if isinstance(value, Mapping):
        raise TypeError("with lhs, value is the right-hand side: give numbers, not a dict")
    matrix = _matrix(lhs, names, exact)
    rhs = as_numbers(value, "value", exact)
    if rhs.ndim == 0:
        rhs = np.repeat(rhs, len(matrix))
    if rhs.size != len(matrix) or rhs.size != max(rhs.shape):
        raise ValueError(
            f"value has shape {rhs.shape}, but lhs has {len(matrix)} row(s); give one number a row"
        )
    kept, rhs = independent(matrix, rhs.reshape(-1))
    if len(kept) < len(matrix):
        warn(
            f"{len(matrix) - len(kept)} of the {len(matrix)} rows of lhs follow from the others; "
            f"the test has df={len(kept)}"
        )
    return kept, rhs


def _matrix(lhs: Any, names: tuple[str, ...], exact: bool) -> NDArray[Any]:
    if hasattr(lhs, "iloc") and lhs.ndim == 2 and any(isinstance(c, str) for c in lhs.columns):
        lhs = lhs.to_dict("records")
    if isinstance(lhs, list | tuple):
        lhs = [_spelled_out(row, names) for row in lhs]
    matrix = np.atleast_2d(as_numbers(_spelled_out(lhs, names), "lhs", exact))
    if matrix.ndim > 2 or matrix.shape[1] != len(names) or not matrix.size:
        raise ValueError(
            f"lhs has shape {matrix.shape}; give a row for each constraint, with one column for "
            f"each of {list(names)}"
        )
    return matrix


def contrasts(lhs: Any, names: tuple[str, ...], exact: bool) -> dict[str, NDArray[Any]]:
    """The rows of `lhs` by name. A dict of rows names them; others are spelled out, as a - 2 b."""
    labels = None
    if isinstance(lhs, Mapping) and lhs and all(map(_is_row, lhs.values())):
        labels, lhs = list(map(str, lhs)), list(lhs.values())
    elif isinstance(lhs, str):
        raise TypeError(f"lhs={lhs!r} is text; give a row of numbers, or one such as {{'a': 1}}")
    matrix = _matrix(lhs, names, exact)
    if not (matrix != 0).any(axis=1).all():
        raise ValueError("a row of lhs is all zeros, so it says nothing; give a nonzero entry")
    return dict(zip(labels or [_written(row, names) for row in matrix], matrix, strict=True))


def _is_row(value: Any) -> bool:
    return isinstance(value, Mapping) or np.ndim(value) == 1


def _written(row: NDArray[Any], names: tuple[str, ...]) -> str:
    terms = [
        f" {'+' if x > 0 else '-'} " + f"{abs(float(x)):.12g} " * int(abs(x) != 1) + name
        for x, name in sorted(zip(row, names, strict=True), key=lambda pair: pair[0] < 0)
        if x
    ]
    text = "".join(terms)
    return text[3:] if text[1] == "+" else f"-{text[3:]}"


def independent(lhs: NDArray[Any], rhs: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The hypothesis without the rows that follow from earlier ones."""
    if len(lhs) == 1 and lhs.any():
        return lhs, rhs
    kept = _independent_rows(lhs, rhs, 0 if lhs.dtype == object else _CANCELLED)
    if not kept:
        raise ValueError("lhs is all zeros, so it says nothing; give a row with a nonzero entry")
    return lhs[kept], rhs[kept]


def _spelled_out(row: Any, names: tuple[str, ...]) -> Any:
    named = _by_name(row)
    if named is None:
        return row
    entries = dict(zip(positions(list(named), names), named.values(), strict=True))
    return [entries.get(index, 0) for index in range(len(names))]


def _independent_rows(lhs: NDArray[Any], rhs: NDArray[Any], tolerance: float) -> list[int]:
    """Eliminate, judging each entry against the terms that made it, so that units do not matter."""
    kept: list[int] = []
    pivots: list[tuple[int, NDArray[Any], NDArray[Any]]] = []
    for number, row in enumerate(np.column_stack([lhs, rhs])):
        size = abs(row)
        for column, pivot, pivot_size in pivots:
            ratio = row[column] / pivot[column]
            row, size = row - ratio * pivot, size + abs(ratio) * pivot_size
        left = np.flatnonzero(abs(row) > tolerance * size)
        columns = left[left < lhs.shape[1]]
        if len(columns):
            kept.append(number)
            pivots.append((max(columns, key=lambda j: abs(row[j]) / size[j]), row, size))
        elif len(left):
            raise ValueError(
                f"row {number} of lhs contradicts the rest of the hypothesis, so no parameter "
                "value meets it; remove the row or change its value"
            )
    return kept
