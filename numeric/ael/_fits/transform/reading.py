"""From the argument of `Fit.transform` to names and a `Function`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._fits.hypothesis import position
from ael._models.transform import text
from ael._models.transform.expression import Expression
from ael._models.transform.functions import Function, Opaque, Traced

_SAME = 1e-9  # Two orders of the same arithmetic agree to this, unless its terms cancel.


class Parameters:
    """The values, by name or by position. `read` collects the places that are asked for."""

    def __init__(self, names: tuple[str, ...], values: Any) -> None:
        self._names, self._values, self.read = names, values, set[int]()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice | list):
            keys = range(len(self))[key] if isinstance(key, slice) else key
            return np.array([self[each] for each in keys])
        place = key + len(self) if isinstance(key, int) and -len(self) <= key < 0 else key
        place = position(place, self._names)
        self.read.add(place)
        return self._values[place]

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[Any]:
        return iter(self[:])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self[:], dtype)

    def __matmul__(self, other: Any) -> Any:
        return self[:] @ other

    def __rmatmul__(self, other: Any) -> Any:
        return other @ self[:]

    def keys(self) -> tuple[str, ...]:
        return self._names


def read(given: Any, names: tuple[str, ...], at: Floats) -> tuple[tuple[str, ...], Function]:
    """`at` is the estimate. Arithmetic is recorded if it can be; otherwise the function is kept."""
    call, point = _callable(given, names), Parameters(names, at)
    inputs = np.array([Expression.parameter(j) for j in range(len(names))], dtype=object)
    with np.errstate(all="ignore"):
        labels, values = _labelled(call(point), given)
    try:
        found = np.array([float(np.asarray(value).item()) for value in values])
    except (TypeError, ValueError):
        raise TypeError(f"the function must return real numbers, not {values!r}") from None
    try:
        outputs = _labelled(call(Parameters(names, inputs)), given)[1]
        traced = Traced([Expression.of(output) for output in outputs])
        if np.allclose(traced(at), found, _SAME, _SAME * abs(found).max(), True) or not point.read:
            return labels, traced
    except Exception:  # It has just worked for floats, so it is these numbers that it cannot take.
        pass
    used = sorted(point.read)
    return labels, Opaque(partial(_on_floats, call, given, names, used), len(labels), used)


def _callable(given: Any, names: tuple[str, ...]) -> Callable[[Parameters], Any]:
    if isinstance(given, str):
        return partial(_evaluated, Traced([text.parse(given, names)]))
    if isinstance(given, Mapping | list | tuple) and len(given):
        named = (
            given.items()
            if isinstance(given, Mapping)
            else [(_label(f, k), f) for k, f in enumerate(given)]
        )
        parts = {label: _callable(part, names) for label, part in named}
        if len(parts) < len(given):
            raise ValueError("two of the functions have one name; give a dict that names each")
        return partial(_each, parts)
    if not callable(given):
        raise TypeError(
            "function must be text such as 'a/b', a function such as lambda p: p['a'] / p['b'], "
            f"or a list or dict of those, not {given!r}"
        )
    return given


def _evaluated(function: Traced, parameters: Parameters) -> Any:
    values = parameters._values
    parameters.read.update(function.used)
    return (function.substituted(values) if values.dtype == object else function(values))[0]


def _each(parts: dict[Any, Any], parameters: Parameters) -> dict[Any, Any]:
    return {label: part(parameters) for label, part in parts.items()}


def _label(given: Any, number: Any = "") -> str:
    name = given.strip() if isinstance(given, str) else getattr(given, "__name__", "<lambda>")
    return f"function{number}" if name == "<lambda>" else name


def _labelled(result: Any, given: Any) -> tuple[tuple[str, ...], list[Any]]:
    is_named = hasattr(result, "items")
    values = np.array([v for _, v in result.items()] if is_named else result, dtype=object)
    if result is None or values.ndim > 1 or not values.size:
        raise TypeError(
            f"the function must return a number, or a list or dict of numbers, not {result!r}"
        )
    if is_named:
        return tuple(str(label) for label, _ in result.items()), values.tolist()
    numbers = range(len(values)) if values.ndim else [""]
    return tuple(f"{_label(given)}{number}" for number in numbers), values.ravel().tolist()


def _on_floats(call: Any, given: Any, names: tuple[str, ...], used: list[int], at: Floats) -> Any:
    point = Parameters(names, at)
    values = _labelled(call(point), given)[1]
    if others := point.read.difference(used):
        raise TypeError(
            f"the function reads {names[min(others)]!r} at some values but not at the estimate; "
            "it must be smooth, so choose one of its branches"
        )
    return values
