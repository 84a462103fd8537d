"""Models that are common enough to come ready, each with its estimate in closed form."""

from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._inputs import Rows, as_floats
from ael._models.columns import Table, check_lengths
from ael._models.compiled import CompiledEquations
from ael._models.model import Model
from ael._models.problem import Problem

_ROUNDING = 1e-15  # of the numbers that cancelled


def variance(x: Any, *, weights: Any = None, nan_policy: str = "raise") -> Problem:
    from ael._generated.variance import model

    table, rows = Table.of(check_lengths({"x": x})).select(("x",), weights, nan_policy)
    _require_values(table.floats[:, 0], rows.weights, "x", 3)
    mean, centred = _centred(table.floats, rows.weights)
    start = [mean[0], np.average(centred[:, 0] ** 2, weights=rows.weights)]
    return _solved(model, table, start, rows, "Variance")


def correlation(x: Any, y: Any, *, weights: Any = None, nan_policy: str = "raise") -> Problem:
    from ael._generated.correlation import model

    table, rows = Table.of(check_lengths({"x": x, "y": y})).select("xy", weights, nan_policy)
    for name, column in zip("xy", table.floats.T, strict=True):
        _require_values(column, rows.weights, name, 3)
    means, centred = _centred(table.floats, rows.weights)
    variances = np.average(centred**2, axis=0, weights=rows.weights)
    rho = np.average((centred / np.sqrt(variances)).prod(axis=1), weights=rows.weights)
    if 1 - abs(rho) < 1e-14:
        raise ValueError(
            f"x and y lie on a line, so their correlation is {rho:.0f} under every reweighting "
            "and there is nothing to infer"
        )
    return _solved(model, table, [*means, *variances, rho], rows, "Correlation")


def ratio(y: Any, x: Any, *, weights: Any = None, nan_policy: str = "raise") -> Problem:
    from ael._generated.ratio import model

    table, rows = Table.of(check_lengths({"y": y, "x": x})).select("yx", weights, nan_policy)
    (above, below), _ = _centred(table.floats, rows.weights)
    y, x = (table.floats if rows.weights is None else table.floats[rows.weights > 0]).T
    if abs(below) <= _ROUNDING * abs(x).mean():
        raise ValueError("the mean of x is 0, so the ratio has no estimate; fit x over y instead")
    if abs(y - above / below * x).max() <= _ROUNDING * abs(y).max():
        raise ValueError(
            f"y is {above / below:g} times x in every row, so that is the ratio under every "
            "reweighting and there is nothing to infer"
        )
    # Where x has both signs, a reweighting can send the ratio through infinity: a search looks.
    problem = _solved(model, table, [above / below], rows, "Ratio of two means")
    return problem._replace(solved=not x.min() < 0 < x.max())


def shape(x: Any, order: int, *, weights: Any = None, nan_policy: str = "raise") -> Problem:
    """The skewness, of order 3, or the excess kurtosis, of order 4."""
    from ael._generated import kurtosis, skewness

    table, rows = Table.of(check_lengths({"x": x})).select(("x",), weights, nan_policy)
    _require_values(table.floats[:, 0], rows.weights, "x", 4)
    mean, centred = _centred(table.floats[:, 0], rows.weights)
    spread = np.average(centred**2, weights=rows.weights)
    moment = np.average((centred / np.sqrt(spread)) ** order, weights=rows.weights)
    if order == 3:
        return _solved(skewness.model, table, [mean, spread, moment], rows, "Skewness")
    return _solved(kurtosis.model, table, [mean, spread, moment - 3], rows, "Excess kurtosis")


def two_samples(x: Any, y: Any, weights: Any, nan_policy: str) -> tuple[Table, Rows]:
    """Two independent samples, as one sample with a column that is 1 for `x` and 0 for `y`."""
    samples = [Table.of(check_lengths({name: sample})) for name, sample in (("x", x), ("y", y))]
    sizes = [len(sample.floats) for sample in samples]
    first = np.repeat([1.0, 0.0], sizes)
    floats = np.column_stack([np.concatenate([sample.floats for sample in samples]), first])
    exact = [sample.originals.get(0, sample.floats[:, 0]).astype(object) for sample in samples]
    table = Table(floats, {0: np.concatenate(exact)} if any(s.originals for s in samples) else {})
    return table.select(("x or y", ""), _joined(weights, sizes), nan_policy)


def mean_difference(table: Table, rows: Rows) -> Problem:
    """The share of each group is free, so the likelihood ratio is that of the two samples."""
    from ael._generated.mean_difference import model

    values, first = table.floats.T
    means = []
    for name, group in (("x", first == 1), ("y", first == 0)):
        share = None if rows.weights is None else rows.weights[group]
        _require_values(values[group], share, name, 2)
        means.append(_centred(values[group], share)[0])
    return _solved(model, table, [means[0] - means[1], means[1]], rows, "Difference of two means")


def _joined(weights: Any, sizes: list[int]) -> Floats | None:
    if weights is None:
        return None
    if not isinstance(weights, tuple | list) or len(weights) != 2:
        raise ValueError("weights must be a pair: the weights of x and those of y")
    parts = [as_floats(part, "weights") for part in weights]
    if [part.shape for part in parts] != [(size,) for size in sizes]:
        raise ValueError(f"weights must be a pair with {sizes[0]} values and {sizes[1]} values")
    return np.concatenate(parts)


def _require_values(column: Floats, weights: Floats | None, name: str, least: int) -> None:
    count = len(np.unique(column if weights is None else column[weights > 0]))
    if count < least:
        raise ValueError(
            f"{name} takes {count} different value{'s' * (count != 1)} in the rows in use, "
            f"but this model needs at least {least}"
        )


def _centred(x: Floats, weights: Floats | None) -> tuple[Any, Floats]:
    mean = np.average(x, axis=0, weights=weights)
    mean = mean + np.average(x - mean, axis=0, weights=weights)
    return mean, x - mean


def _solved(model: Model, table: Table, start: list[Any], rows: Rows, title: str) -> Problem:
    equations = CompiledEquations(model, table)
    theta = np.array(start, dtype=float)
    return Problem(equations, theta, rows.weights, rows.kept, rows.omitted, title, True)
