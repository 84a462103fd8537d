"""The entry point for the mean of one or more columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ael import _inputs as inputs
from ael._fits.dependence import dependence_of
from ael._fits.extent import Extent
from ael._fits.fit import Fit
from ael._frames import aligned, column_labels, stored
from ael._methods.methods import Method, as_method, seed_of
from ael._methods.sample import as_sample
from ael._profile.mean import MeanInference


def mean(
    x: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the mean of `x`.

    Parameters
    ----------
    x : array_like, Series, data frame or dict of columns
        Shape (n,) or (n, q). Columns' names become the parameters' names; otherwise
        they are "mean", or "mean0", "mean1" and so on.
    cluster, block
        As for `lm`. A column that `cluster` names is not averaged.
    method, weights, digits, nan_policy, rng
        As for `moment_test`.

    Returns
    -------
    Fit
        With one column, an interval's limits are plain numbers.

    Examples
    --------
    >>> import ael
    >>> hours = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
    >>> ael.mean(hours, "el").confidence_interval()
    ConfidenceInterval(low=55.0877, high=208.485, confidence_level=0.95)
    """
    method, labels = as_method(method), _labels(x)
    weights = aligned(weights, x, "weights")
    dependence = dependence_of(x, cluster, block, weights, nan_policy)
    if isinstance(cluster, str):
        x = {str(name): x[name] for name in labels if str(name) != cluster}
        labels = list(x)
    if isinstance(x, Mapping):
        x = _side_by_side(x)
    if dependence is not None:
        from ael._fits.fitting import fit_problem
        from ael._models.means import means

        problem = means(x, _names(labels, inputs.column_count(x)), weights, nan_policy)
        return fit_problem(
            problem, method, weights, digits, rng, dependence, len(problem.start) == 1
        )
    notes = () if weights is None else inputs.warn_of_shares(weights, inputs.column_count(x))
    if digits is not None:
        from ael import _digits

        names = _names(labels, inputs.column_count(x))
        exact = _digits.mean_inference(x, names, method, weights, digits, nan_policy)
        extent = Extent(exact.rows, exact.weights)
        return Fit(
            exact, "Mean", exact.omitted, len(names) == 1, digits, extent=extent, notes=notes
        )
    # A copy, so that the fit stays true if the caller goes on to change the data.
    columns = inputs.as_columns(x, "x").copy()
    weights = None if weights is None else inputs.as_floats(weights, "weights").copy()
    sample, omitted = as_sample(
        columns, weights, nan_policy, "x", None if rng is None else seed_of(rng)
    )
    inference = MeanInference(sample, _names(labels, columns.shape[1]), method)
    extent = Extent(sample.x, sample.weights)
    return Fit(inference, "Mean", omitted, columns.shape[1] == 1, extent=extent, notes=notes)


def _labels(x: Any) -> Any:
    if isinstance(x, Mapping):
        return list(x)
    if getattr(x, "ndim", 1) == 1 and isinstance(getattr(x, "name", None), str):
        return [x.name] if x.name else None
    return column_labels(x) if len(getattr(x, "shape", ())) == 2 else None


def _side_by_side(columns: Mapping[Any, Any]) -> Any:
    given = [aligned(column, columns, f"column {name!r}") for name, column in columns.items()]
    arrays = [column if isinstance(column, np.ndarray) else stored(column) for column in given]
    if any(array.dtype.kind in "mM" for array in arrays):
        raise TypeError("x holds dates or times; convert them to real numbers")
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim != 1:
        raise ValueError("x must map each name to a one-dimensional column, all of one length")
    if len({array.dtype for array in arrays}) > 1:
        arrays = [array.astype(object) for array in arrays]
    return np.ma.column_stack(arrays) if any(map(np.ma.isMA, arrays)) else np.column_stack(arrays)


def _names(labels: Any, q: int) -> tuple[str, ...]:
    if labels is None:
        return ("mean",) if q == 1 else tuple(f"mean{j}" for j in range(q))
    names = tuple(map(str, labels))
    if len(set(names)) < len(names):
        raise ValueError(f"x has columns of the same name, in {list(names)}; rename or drop one")
    return names
