"""Frames and their columns, whichever library they come from, and the labels of their rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ael._errors import warn


def column_labels(data: Any) -> list[Any] | None:
    """The labels of a frame, dict or structured array; None for anything else."""
    if isinstance(data, Mapping):
        return list(data)
    if hasattr(type(data), "column_names"):  # Arrow's `columns` are the columns themselves.
        return list(data.column_names)
    if hasattr(data, "columns"):
        return list(data.columns)
    fields = getattr(getattr(data, "dtype", None), "names", None)
    return list(fields) if fields else None


def columns_of(frame: Any) -> list[Any] | None:
    """The columns of a pandas, Polars or Arrow frame, in order; None for anything else."""
    if hasattr(frame, "iloc"):
        return [column for _, column in frame.items()] if frame.ndim == 2 else None
    if hasattr(frame, "get_columns"):
        return frame.get_columns()
    return list(frame.columns) if hasattr(frame, "column_names") else None


def stored(column: Any) -> np.ndarray:
    """The entries with their own values. NumPy would round long integers beside floats or gaps."""
    if isinstance(column, list | tuple):
        return np.array(column, dtype=object)
    array = np.asarray(column)
    if array.dtype.kind == "f" and _type_name(column).startswith(("int", "uint")):
        return np.array(entries(column), dtype=object)
    return array


def is_categorical(column: Any) -> bool:
    return _type_name(column).startswith(("categor", "enum", "dictionary"))


def _type_name(column: Any) -> str:
    """The name of a type that is a library's own, and not one of NumPy's."""
    kind = getattr(column, "dtype", getattr(column, "type", ""))
    return "" if isinstance(kind, np.dtype) else str(kind).lower()


def entries(column: Any) -> list[Any]:
    """A pandas, Polars or Arrow column as Python's own values."""
    return column.to_pylist() if hasattr(column, "to_pylist") else column.to_list()


def aligned(value: Any, data: Any, name: str) -> Any:
    """`value` in the order of the rows of `data`, if both have pandas' labels for their rows."""
    if not hasattr(value, "iloc"):
        return value
    parts = data.values() if isinstance(data, Mapping) else data if type(data) is tuple else [data]
    wanted = next((part.index for part in parts if hasattr(part, "iloc")), None)
    if wanted is None or len(wanted) != len(value) or wanted.equals(value.index):
        return value
    if wanted.is_unique and value.index.is_unique and wanted.nlevels == value.index.nlevels:
        places = value.index.get_indexer(wanted)
        if places.min() >= 0:
            return value.iloc[places]
    warn(
        f"the row labels (index) of {name} differ from those of the other data, or repeat, so rows "
        "are matched by position; give them the same labels, or pass .to_numpy() if that is meant"
    )
    return value
