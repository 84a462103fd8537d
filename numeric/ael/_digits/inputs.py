"""Check a request for digits, and read its data exactly."""

from typing import Any

import numpy as np

from ael._inputs import as_columns, checked_weights, missing_rows
from ael._methods.methods import Method
from ael._precise.numbers import Objects, as_rationals, check_digits

MAX_EQUATIONS = 100


def check_request(method: Method, digits: Any) -> int:
    """`digits` as an int, if it is within the limits and `method` has that many to give."""
    checked = check_digits(digits)
    check_estimator(method._estimator)
    if method.calibration == "bootstrap":
        raise ValueError(_resampled("calibration", "'chi2' or 'f'"))
    return checked


def check_estimator(estimator: str | None) -> None:
    if estimator == "bootstrap":
        raise ValueError(_resampled("factor", "'moment' or a number"))


def check_equations(q: int) -> None:
    if q > MAX_EQUATIONS:
        raise ValueError(
            f"digits= is limited to {MAX_EQUATIONS} equations, and there are {q}; leave digits "
            "out, or transpose the data if its rows are not the observations"
        )


def read_samples(
    x: Any, weights: Any, nan_policy: str, name: str, *, batch: bool = False
) -> tuple[tuple[int, ...], list[tuple[Objects, Objects | None, np.ndarray]]]:
    """The batch's shape and, for each sample, its rows and weights and a mask of the rows kept."""
    if len(getattr(x, "shape", ())) > 1:
        check_equations(x.shape[-1])
    table = as_rationals(x, name, missing=True)
    signs = as_columns(_signs(table), name, batch=batch)
    check_equations(signs.shape[-1])
    table, weight_signs = table.reshape(signs.shape), None
    if weights is not None:
        weights = as_rationals(weights, "weights", missing=True)
        weight_signs = checked_weights(_signs(weights), signs.shape[:-1])
        weights = np.broadcast_to(weights, signs.shape[:-1])
    missing = missing_rows(signs, weight_signs, nan_policy, name)
    kept = np.ones(signs.shape[:-1], bool) if missing is None else ~missing
    return signs.shape[:-2], [
        (table[i][kept[i]], None if weights is None else weights[i][kept[i]], kept[i])
        for i in np.ndindex(signs.shape[:-2])
    ]


def _signs(table: Objects) -> np.ndarray:
    """Floats that fail the float64 path's checks just where the exact numbers should."""
    signs = [np.nan if x is None else -1 if x.p < 0 else 1 if x else 0 for x in table.flat]
    return np.array(signs, float).reshape(table.shape)


def _resampled(option: str, remedy: str) -> str:
    return (
        f"digits= cannot go with a bootstrap {option}, whose resampling error is far larger than "
        f"rounding; leave digits out, or make the {option} {remedy}"
    )
