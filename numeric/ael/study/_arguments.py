"""Check the arguments of a study."""

import inspect
import pickle
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from ael._inputs import as_floats
from ael._methods.calibration import check_confidence_level
from ael._methods.methods import Method, as_method, seed_of
from ael.study._means import NORMAL_THEORY

_MEAN_PEERS = {"t": NORMAL_THEORY, NORMAL_THEORY: NORMAL_THEORY}


def as_count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not float(value).is_integer() or float(value) < least:
        raise ValueError(f"{name}={value} is not allowed; give a whole number, {least} or more")
    return int(float(value))


def as_seed(rng: Any) -> int:
    if isinstance(rng, Integral):
        if int(rng) < 0:
            raise ValueError(f"rng={rng} is negative; give a seed of 0 or more")
        return int(rng)
    try:
        return seed_of(rng)
    except TypeError:
        raise TypeError(
            f"rng must be a whole number or a numpy.random.Generator, not {rng!r}"
        ) from None


def as_levels(confidence_level: Any) -> Any:
    """A float, or a tuple of them."""
    if isinstance(confidence_level, str) or not np.ndim(confidence_level):
        return check_confidence_level(confidence_level)
    levels = tuple(map(check_confidence_level, confidence_level))
    if not levels:
        raise ValueError("confidence_level is empty; give at least one, such as 0.95")
    return levels


def as_methods(methods: Any, peers: Mapping[str, str] = _MEAN_PEERS) -> dict[str, Any]:
    """Methods by label. `peers` name those that are not empirical likelihood."""
    if isinstance(methods, str | Method) or not isinstance(methods, Iterable):
        methods = [methods]
    pairs = methods.items() if isinstance(methods, Mapping) else [(m, m) for m in methods]
    labelled = {}
    for label, method in pairs:
        if str(label) in labelled:
            raise ValueError(f"methods lists {str(label)!r} twice; list each once")
        peer = peers.get(method.strip().lower()) if isinstance(method, str) else None
        try:
            labelled[str(label)] = peer or as_method(method)
        except ValueError as error:
            raise ValueError(f"{error}; this study also takes {', '.join(peers)}") from None
    if not labelled:
        raise ValueError("methods is empty; give at least one, such as ['el', 'auto']")
    return labelled


def as_truth(truth: Any) -> tuple[float, ...]:
    values = np.atleast_1d(as_floats(truth, "truth"))
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise ValueError(f"truth={truth!r} is not allowed; give a finite number for each parameter")
    return tuple(values.tolist())


def as_fit(fit: Any, methods: dict[str, Method]) -> Any:
    """The function, made to take `rng` if it has no use for one."""
    if accepts(fit, method=None, rng=None):
        return fit
    if not accepts(fit, method=None):
        raise TypeError("fit must be a function (data, method) that returns an ael.Fit")
    if any(method._seed(0) is not None for method in methods.values()):
        raise TypeError("a bootstrap needs a seed; let fit take rng= and pass it on")
    return partial(_without_rng, fit)


def accepts(function: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind("data", **keywords)
    except (TypeError, ValueError):
        return False
    return True


def _without_rng(fit: Any, data: Any, method: Method, rng: Any) -> Any:
    return fit(data, method=method)


def as_executor(executor: Any, trial: Any) -> Any:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}"
        )
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(trial)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"the sampler or model cannot be sent to another process ({error}); define it at "
                "the top level of a module, or use a ThreadPoolExecutor"
            ) from None
    return executor
