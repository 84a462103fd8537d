"""Named columns of frames and dicts, and numbers that remember their exact values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._frames import aligned, column_labels, stored
from ael._inputs import Rows, as_floats, is_finite, select_rows


def fetch_columns(data: Any, names: Sequence[str]) -> dict[str, Any]:
    """The named columns as they are stored, each one-dimensional and all of one length."""
    labels = column_labels(data)
    if labels is None:
        raise TypeError(
            f"data must be a data frame or a dict of named columns, not {type(data).__name__}"
        )
    known = [str(label) for label in labels]
    columns = {}
    for name in names:
        if name not in known:
            close = get_close_matches(name, known, 1)
            close += [other for other in known if other.lower() == name.lower()]
            hint = f"did you mean {close[-1]!r}? " if close else ""
            shown = ", ".join(map(repr, known[:20])) + (", ..." if len(known) > 20 else "")
            raise ValueError(f"data has no column {name!r}; {hint}its columns are {shown}")
        if known.count(name) > 1:
            raise ValueError(f"data has {known.count(name)} columns named {name!r}; rename them")
        column = data[labels[known.index(name)]]
        if isinstance(data, Mapping):
            column = aligned(column, data, f"column {name!r}")
        if hasattr(column, "iloc") and isinstance(getattr(column, "dtype", None), np.dtype):
            column = column.to_numpy()  # Each later use of a Series would convert it again.
        columns[name] = column
    return check_lengths(columns)


def check_lengths(columns: dict[str, Any]) -> dict[str, Any]:
    for name, column in columns.items():
        shape = np.shape(column)
        if not shape or shape[1:] not in ((), (1,)):
            raise ValueError(f"{name!r} has shape {shape}; give one value for each row")
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name!r} has {len(column)}" for name, column in columns.items())
        raise ValueError(f"the columns must have the same number of rows, but {lengths}")
    return columns


class Table(NamedTuple):
    """Columns in float64, and the originals of those that float64 may have rounded."""

    floats: Floats
    originals: dict[int, NDArray[Any]]

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> "Table":
        floats = np.empty((len(next(iter(columns.values()))), len(columns)))
        originals = {}
        for place, (name, column) in enumerate(columns.items()):
            floats[:, place] = rounded(column, f"column {name!r}").ravel()
            given = stored(column)
            if given.dtype.kind not in "fb" or given.dtype.itemsize > 8:
                originals[place] = given.flatten()
        return cls(floats, originals)

    def take(self, rows: NDArray[Any]) -> "Table":
        return Table(self.floats[rows], {k: value[rows] for k, value in self.originals.items()})

    def select(self, names: Sequence[str], weights: Any, nan_policy: str) -> tuple["Table", Rows]:
        """The rows that are in use."""
        rows = select_named_rows(self.floats, names, weights, nan_policy)
        return (self if rows.kept is None else self.take(rows.kept)), rows

    def balls(self) -> NDArray[Any]:
        """The exact values as Arb balls, at the current precision."""
        from flint import arb

        from ael._precise.numbers import as_rationals

        balls = np.empty(self.floats.shape, dtype=object)
        for place, column in enumerate(self.floats.T):
            exact = as_rationals(self.originals.get(place, column), "data")
            balls[:, place] = [arb(value) for value in exact]
        return balls


def select_named_rows(x: Floats, names: Sequence[str], weights: Any, nan_policy: str) -> Rows:
    """`select_rows`, with errors that name the columns at fault."""
    if weights is None and nan_policy == "raise" and is_finite(x):
        return Rows(x, None, None, 0)
    sound = np.isfinite(x) if nan_policy == "raise" else ~np.isinf(x)
    name = "data"
    if not sound.all():
        faulty = [repr(names[place]) for place in np.flatnonzero(~sound.all(axis=0)).tolist()]
        name = f"data (in {', '.join(faulty)})"
    return select_rows(x, weights, nan_policy, name)


def rounded(column: Any, name: str) -> Floats:
    """`as_floats`, but decimal strings and long integers pass: `Table` keeps their originals."""
    try:
        return as_floats(column, name)
    except (TypeError, ValueError):
        given = stored(column)
        if given.dtype.kind not in "iuOUT":
            raise
    entries = [_number(entry) for entry in given.ravel().tolist()]
    floats = as_floats(np.array(entries, dtype=object), name)
    finite = floats[np.isfinite(floats)]
    if finite.size and (size := np.abs(finite).max()) > 2**53 and np.ptp(finite) < 1e-6 * size:
        raise ValueError(f"{name} varies too little for its size, {size:g}; subtract an offset")
    return floats


def _number(entry: Any) -> Any:
    if type(entry) is int or (isinstance(entry, np.generic) and entry.dtype.kind in "iu"):
        return Decimal(int(entry))
    if isinstance(entry, str):
        with suppress(ArithmeticError, ValueError):
            return Fraction(entry) if "/" in entry else Decimal(entry)
    return entry
