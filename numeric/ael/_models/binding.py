"""Binding a `Model` or a plain function to data."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._frames import aligned, column_labels, columns_of
from ael._inputs import Rows, as_floats, is_finite, select_rows
from ael._models.compiled import CompiledEquations
from ael._models.equations import Equations
from ael._models.functions import FunctionEquations
from ael._models.model import Model
from ael._models.problem import Problem


def bind(
    model: Any, data: Any, start: Any, *, weights: Any = None, nan_policy: str = "raise"
) -> Problem:
    equations: Equations
    if isinstance(model, Model):
        _, theta = _read_start(start, model.params)
        table, rows = model._table(data).select(model.data, weights, nan_policy)
        equations = CompiledEquations(model, table)
    elif callable(model):
        names, theta = _read_start(start, None)
        equations, rows = _bind_function(model, data, names, theta, weights, nan_policy)
    else:
        raise TypeError(
            f"model must be an ael.Model or a function (data, theta), not {type(model).__name__}; "
            "ael_symbolic.model makes a Model from equations, and ael.lm takes a formula"
        )
    if equations.q < len(theta):
        raise ValueError(
            f"the model is not identified: it has fewer equations (q = {equations.q}) than "
            f"parameters (p = {len(theta)}); add equations or remove parameters"
        )
    if equations.n <= equations.q:
        raise ValueError(
            f"g has shape {(equations.n, equations.q)}, but it needs more rows than equations; "
            "give one row for each observation and one column for each equation"
        )
    g = equations.values(theta)
    if not is_finite(g):
        row, column = np.argwhere(~np.isfinite(g))[0]
        place = row if rows.kept is None else np.flatnonzero(rows.kept)[row]
        raise ValueError(
            f"g is {'NaN' if np.isnan(g[row, column]) else 'infinite'} at the start θ = {theta}, "
            f"in row {place} and equation {column} (counting from 0); give a start at which the "
            "equations are defined for every row"
        )
    return Problem(equations, theta, rows.weights, rows.kept, rows.omitted, "Estimating equations")


def _read_start(start: Any, names: tuple[str, ...] | None) -> tuple[tuple[str, ...], Floats]:
    if hasattr(start, "to_dict") and all(isinstance(label, str) for label in start.index):
        start = start.to_dict()
    if isinstance(start, Mapping):
        names = names or tuple(map(str, start))
        given = {str(name): value for name, value in start.items()}
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"start names the unknown parameter {unknown[0]!r}; use {names}")
        if absent := [name for name in names if name not in given]:
            raise ValueError(f"start has no value for {absent[0]!r}; give one for each of {names}")
        start = [given[name] for name in names]
    theta = np.array(as_floats(start, "start"), ndmin=1)
    if theta.ndim != 1 or not theta.size or not all(map(math.isfinite, theta.tolist())):
        raise ValueError(f"start must be one finite number for each parameter, not {start!r}")
    if names is not None and len(theta) != len(names):
        raise ValueError(f"start has {len(theta)} values; give one for each of {names}")
    return names or tuple(f"theta{k}" for k in range(len(theta))), theta


def _bind_function(
    function: Callable[..., Any],
    data: Any,
    names: tuple[str, ...],
    start: Floats,
    weights: Any,
    nan_policy: str,
) -> tuple[Equations, Rows]:
    data, missing = _private_copy(data)
    equations = FunctionEquations(function, data, names, start)
    if missing is None:
        missing = np.zeros(equations.n, dtype=bool)
    elif len(missing) != equations.n:
        hint = " (np.column_stack puts equations side by side)" * (equations.q == len(missing))
        raise ValueError(
            f"the model returned g of shape {(equations.n, equations.q)} for {len(missing)} rows "
            f"of data; g must have shape ({len(missing)}, q), one row for each observation{hint}"
        )
    if column_labels(data) is not None:  # A gap in a column that g does not use is harmless.
        missing &= np.isnan(equations.values(start)).any(axis=1)
    rows = select_rows(np.where(missing, np.nan, 0)[:, None], weights, nan_policy, "data")
    return (equations if rows.kept is None else equations.take(np.flatnonzero(rows.kept))), rows


def _private_copy(data: Any) -> tuple[Any, Any]:
    """Data that neither the function nor the caller can change for the other, and its gaps.

    The gaps are a mask of rows, or None where the data has no evident rows.
    """
    if hasattr(data, "isna"):
        return data.copy(), np.array(data.isna()).reshape(len(data), -1).any(axis=1)
    if hasattr(data, "clone"):
        columns = data.get_columns() if hasattr(data, "columns") else [data]
        return data.clone(), np.any([_gaps(column) for column in columns], axis=0)
    if columns := columns_of(data):  # Arrow's tables cannot be changed.
        return data, np.any([_gaps(column) for column in columns], axis=0)
    if isinstance(data, Mapping):
        data = {name: _frozen(aligned(part, data, repr(name))) for name, part in data.items()}
        gaps = [_gaps(value) for value in data.values() if np.ndim(value)]
        return data, np.any(gaps, axis=0) if len({len(gap) for gap in gaps}) == 1 else None
    if isinstance(data, tuple) and any(np.ndim(part) for part in data):
        return tuple(_frozen(aligned(part, data, "a part of data")) for part in data), None
    data = _frozen(list(data) if isinstance(data, tuple) else data)
    return data, _gaps(data) if isinstance(data, np.ndarray) and data.ndim else None


def _frozen(value: Any) -> Any:
    if not isinstance(value, list | range | np.ndarray):
        return value
    try:
        array = np.array(as_floats(value, "data"))
    except (TypeError, ValueError):  # Labels or records, which only the function can interpret.
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "iub" and not np.ma.is_masked(value):
        array = np.array(value)  # It may serve as an index.
    array.flags.writeable = False
    return array


def _gaps(column: Any) -> Any:
    values = np.asarray(column)
    gaps = values != values
    if values.dtype == object:
        gaps |= np.array([value is None for value in values.flat]).reshape(values.shape)
    return gaps.reshape(len(values), -1).any(axis=1) if len(values) else gaps
