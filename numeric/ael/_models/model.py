"""A generated model: equations with exact derivatives, not yet bound to data."""

import importlib
import inspect
import marshal
import math
import sys
from collections.abc import Callable
from functools import cached_property, lru_cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._frames import column_labels
from ael._inputs import as_floats
from ael._kernels.sources import addresses
from ael._models.columns import Table, check_lengths, fetch_columns
from ael._models.compiled import CompiledEquations
from ael._models.loops import Kernels, compile_kernels

FORMAT = 1
_FUNCTIONS = ("values", "jacobian", "curvature", "balls")
_DESCRIPTIONS = ("params", "data", "equations", "linear")


class Model:
    """Estimating equations g(x; θ) with exact derivatives, ready for `ael.fit`.

    `ael_symbolic.model` makes one, and so does importing a module that it wrote. A model can be
    pickled, and called as ``model(data, theta)`` for g, of shape (n, q).

    Attributes
    ----------
    params, data : tuple of str
        The names of the parameters and of the columns, in order.
    equations : tuple of str
        The equations, as text.
    source : str
        A module that defines this model as ``model`` and needs no SymPy.

    Examples
    --------
    >>> import ael_symbolic
    >>> model = ael_symbolic.model(["x - mu", "(x - mu)^2 - s2"], data=["x"], params=["mu", "s2"])
    >>> model([1, 4], [2, 3])
    array([[-1., -2.],
           [ 2.,  1.]])
    """

    def __init__(self, format: int = 0, /, *arguments: Any, **parts: Any) -> None:
        # The format is read first: a later one may bring arguments that this one does not know.
        if type(format) is int and format > FORMAT:
            raise ValueError(
                f"this model is stored in format {format}, but this version of ael reads formats "
                f"up to {FORMAT}; upgrade ael, or generate the model again"
            )
        if type(format) is not int or not parts.keys() >= {*_FUNCTIONS, *_DESCRIPTIONS}:
            raise TypeError("make a Model with ael_symbolic.model, or give ael.fit a function")
        self._parts = parts
        self.params: tuple[str, ...] = parts["params"]
        self.data: tuple[str, ...] = parts["data"]
        self.equations: tuple[str, ...] = parts["equations"]
        self._namespace = parts["values"].__globals__
        self._source: str | None = self._namespace.get("__source__") or _read(parts["values"])

    @property
    def source(self) -> str:
        """The text of a module that defines this model."""
        if self._source is None:
            raise ValueError("this model has no source: its module was not imported from a file")
        return self._source

    @property
    def _is_ours(self) -> bool:
        return str(self._namespace.get("__name__")).startswith("ael._generated.")

    @cached_property
    def _kernels(self) -> Kernels:
        return compile_kernels(self._parts)

    @cached_property
    def _addresses(self) -> tuple[int, ...]:
        values, jacobian, curvature = self._kernels
        return addresses(values, jacobian, None if self._parts["linear"] else curvature)

    def _table(self, data: Any) -> Table:
        if type(data) is np.ndarray and data.dtype == float and data.shape[1:] == (len(self.data),):
            return Table(data.copy(order="C"), {})  # Studies bind such arrays by the million.
        if column_labels(data) is not None:
            return Table.of(fetch_columns(data, self.data))
        array = data if isinstance(data, np.ndarray) else np.array(data, dtype=object)
        if array.ndim == 1 and len(self.data) == 1:
            return Table.of(check_lengths({self.data[0]: data}))
        if array.ndim != 2 or array.shape[1] != len(self.data):
            raise ValueError(
                f"data has shape {array.shape}, but the model needs rows with the columns "
                f"{self.data}; give an (n, {len(self.data)}) array, or a frame with these names"
            )
        return Table.of(dict(zip(self.data, array.T, strict=True)))

    def __call__(self, data: Any, theta: Any) -> Floats:
        point = as_floats(theta, "theta").ravel()
        if len(point) != len(self.params):
            raise ValueError(f"theta has {len(point)} values; give one for each of {self.params}")
        return CompiledEquations(self, self._table(data)).values(point)

    def __repr__(self) -> str:
        return f"Model({list(self.equations)}, data={list(self.data)}, params={list(self.params)})"

    def __reduce__(self) -> tuple[Callable[..., "Model"], tuple[Any, ...]]:
        if self._is_ours:
            return _imported, (self._namespace["__name__"],)
        if self._source is not None:
            return load, (self._source,)
        code = tuple(marshal.dumps(self._parts[name].__code__) for name in _FUNCTIONS)
        rest = tuple((name, self._parts[name]) for name in _DESCRIPTIONS)
        return _assembled, (sys.implementation.cache_tag, code, rest)


# A worker that is sent one model many times compiles it once.
@lru_cache(maxsize=64)
def load(source: str) -> Model:
    """Run a module that the generator wrote."""
    namespace: dict[str, Any] = {"__name__": "builtins", "__source__": source}
    exec(compile(source, "<generated model>", "exec"), namespace)
    return namespace["model"]


def _read(function: FunctionType) -> str | None:
    path = Path(inspect.getfile(function))
    # A module pasted into a script has the script's file, which unpickling must not run.
    text = path.read_text(encoding="utf-8") if path.suffix == ".py" and path.is_file() else ""
    return text if is_generated(text) else None


def is_generated(text: str) -> bool:
    """Whether the text starts and ends as a generated module does."""
    return text.startswith('"""Estimating equations') and text.rstrip().endswith("=_balls,\n)")


def _imported(module: str) -> Model:
    return importlib.import_module(module).model


@lru_cache(maxsize=64)
def _assembled(python: str, code: tuple[bytes, ...], rest: tuple[tuple[str, Any], ...]) -> Model:
    if python != sys.implementation.cache_tag:
        raise ValueError(f"this model was pickled under {python}; import its module here instead")
    namespace = {"__name__": "builtins", "math": math, "np": np}
    functions = [FunctionType(marshal.loads(body), namespace) for body in code]
    return Model(FORMAT, **dict(rest), **dict(zip(_FUNCTIONS, functions, strict=True)))
