"""From the arguments of `Fit.plot` to the numbers that a picture shows.

A picture takes hundreds of tests and cannot show many digits, so all of it is in float64.
"""

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, collected
from ael._fits import hypothesis
from ael._fits.region import confidence_region, statistic_at
from ael._methods.calibration import check_confidence_level
from ael._methods.methods import EL, Method, as_method
from ael._plots import KINDS, canvas, forest, probabilities, profile, region
from ael._profile.protocol import Inference
from ael._solver.status import Status

Fits = dict[str, Any]  # float64 inferences, by their methods' short names

_MOST_PANELS, _MOST_LINES = 24, 200
# A mean needs one solve for a point; any other model needs a search.
_POINTS_FOR_A_MEAN, _POINTS = 121, 41
_WIDEST_LEVEL = 0.999  # Plain EL's region at it gives a size to one that is unbounded.


def plot(
    inference: Inference,
    parameters: Any = None,
    *,
    kind: str | None = None,
    methods: Any = None,
    value: Any = None,
    confidence_level: Any = 0.95,
    ax: Any = None,
    figure: Any = None,
) -> Any:
    """See `Fit.plot`. Without `ax`, the panels go on `figure`, or on a new pyplot figure."""
    canvas.require_matplotlib()
    level, rough = check_confidence_level(confidence_level), inference.rough
    indices = hypothesis.positions(parameters, rough.names)
    if parameters is None and kind != "forest":
        indices = list(rough.judged) or indices
    kind = _kind(kind, len(indices), value)
    if isinstance(methods, str | Method):
        methods = [methods]
    compared = [rough] if methods is None else [rough.with_method(as_method(m)) for m in methods]
    fits = {_short_name(fit.method): fit for fit in compared}
    if not fits:
        raise ValueError("methods is empty; name some, or leave it out for the fit's own")

    count = len(indices) if kind == "profile" else 1
    size = forest.figure_size(len(indices) * len(fits)) if kind == "forest" else None
    panels = canvas.new_axes(count, figure, size) if ax is None else list(np.ravel(ax))
    if len(panels) != count or not all(hasattr(panel, "set_xlabel") for panel in panels):
        raise ValueError(f"ax must be {count} matplotlib axes, one for each panel of this picture")
    with collected():  # The picture and its legend show what the warnings say.
        if kind == "forest":
            series = {
                label: [(fit.params[j], *_limits(fit, j, level)) for j in indices]
                for label, fit in fits.items()
            }
            forest.draw_forest(panels[0], [rough.names[j] for j in indices], series, level)
        elif kind == "region":
            _plot_region(panels[0], fits, indices, level)
        elif kind == "probabilities":
            _plot_probabilities(panels[0], fits, indices, value)
        else:
            for panel, index in zip(panels, indices, strict=True):
                _plot_profile(panel, fits, index, level)
    return panels[0] if count == 1 else np.array(panels)


def _kind(kind: str | None, count: int, value: Any) -> str:
    if kind is None:
        kind = "probabilities" if value is not None else "region" if count == 2 else "profile"
        kind = "forest" if kind == "profile" and count > _MOST_PANELS else kind
    if kind not in KINDS:
        raise ValueError(f"kind={kind!r} is unknown; use one of {KINDS}")
    if kind == "region" and count != 2:
        raise ValueError(f"a region is for two parameters, not {count}; name two")
    if count > (most := {"profile": _MOST_PANELS, "forest": _MOST_LINES}.get(kind, count)):
        raise ValueError(f"{count} parameters are too many to draw; name up to {most}")
    if kind == "probabilities" and value is None:
        raise ValueError("probabilities are fitted under a hypothesis; give it as value")
    if kind != "probabilities" and value is not None:
        raise ValueError(f"value is for kind='probabilities'; leave it out for a {kind}")
    return kind


def _plot_profile(ax: Any, fits: Fits, index: int, level: float) -> None:
    first = next(iter(fits.values()))
    estimate, data = float(first.params[index]), _observations(first, [index])
    limits = [_limits(fit, index, level) for fit in fits.values()]
    ends = [end for pair in limits for end in pair if math.isfinite(end)]
    plain = () if len(ends) > 1 else _limits(first.with_method(EL()), index, _WIDEST_LEVEL)
    window = profile.window([estimate, *ends, *filter(math.isfinite, plain)], data)
    count = _POINTS if data is None else _POINTS_FOR_A_MEAN
    grid = np.unique([*np.linspace(*window, count), estimate, *ends])
    lhs = hypothesis.selector((index,), len(first.names), False)
    curves = [
        profile.Curve(label, _over(fit, [index], grid[:, None]), fit.critical(lhs, level), pair)
        for (label, fit), pair in zip(fits.items(), limits, strict=True)
    ]
    name = first.names[index]
    is_column = data is not None and not re.fullmatch(r"mean\d*", name)
    profile.draw_profile(ax, grid, curves, data, f"mean of {name}" if is_column else name, level)


def _plot_region(ax: Any, fits: Fits, indices: list[int], level: float) -> None:
    first = next(iter(fits.values()))
    names, data = [first.names[j] for j in indices], _observations(first, indices)
    corners = None if data is None else region.hull(data, names)
    found = [confidence_region(fit, indices, level, 96) for fit in fits.values()]
    estimate, plain = found[0].estimate, np.empty((0, 2))
    if not all(each.bounded and each.connected for each in found):
        plain = confidence_region(first.with_method(EL()), indices, _WIDEST_LEVEL, 24).boundary
        plain = plain[np.isfinite(plain).all(axis=1)]
    window = region.window(estimate, [each.boundary for each in found], data, plain)
    areas = []
    for (label, fit), each in zip(fits.items(), found, strict=True):
        if each.bounded and each.connected:
            areas.append(region.Area(label, each.boundary))
        else:
            grid = region.rings(estimate, plain, window)
            label += ": in pieces" if each.bounded else ": unbounded"
            areas.append(region.Area(label, grid, _over(fit, indices, grid) / each.critical))
    region.draw_region(ax, areas, estimate, window, data, corners, names, level)


def _plot_probabilities(ax: Any, fits: Fits, indices: list[int], value: Any) -> None:
    """Against the one mean that is named or tested, or else against the row's number."""
    first = next(iter(fits.values()))
    lhs, rhs = hypothesis.parse(value, None, first.names, False)
    results = {label: fit.test(lhs, rhs) for label, fit in fits.items()}
    if not any(result.status == Status.OK for result in results.values()):
        raise ValueError(
            "no probabilities meet this hypothesis, as it is outside the hull of the data; "
            "try a value nearer the estimate, or an adjusted method"
        )
    tested = lhs.argmax(axis=1).tolist()
    shown = indices if len(indices) == 1 else tested
    data, series = _observations(first, shown) if len(shown) == 1 else None, {}
    for label, result in results.items():
        if result.status != Status.OK:
            series[f"{label}: outside the hull"] = np.empty((0, 2))
            continue
        count = len(result.probabilities) - len(result.levels)
        own, added = np.split(result.probabilities, [count])
        weights = np.ones(count) if first.weights is None else first.weights
        rows = np.flatnonzero(weights)
        label += f" ({added.sum():.3g} on pseudo-observations)" if len(added) else ""
        along = rows + 1 if data is None else data[:, 0]
        series[label] = np.column_stack([along, own[rows] / weights[rows]])
    null = ", ".join(f"{first.names[j]} = {v:.10g}" for j, v in zip(tested, rhs, strict=True))
    name = None if data is None else first.names[shown[0]]
    unit = "cluster or block" if first.grouping else "row"
    probabilities.draw_probabilities(ax, series, first.n, null, name, unit)


def _short_name(method: Method) -> str:
    """The method's name in `method=`, and its calibration if that is not the usual one."""
    name = str(replace(method, calibration="chi2")).partition(" (")[0]
    return name if method.calibration == "chi2" else f"{name} ({method.calibration})"


def _observations(fit: Any, indices: list[int]) -> Any:
    """The rows with weight that these parameters are the means of, or None for another model."""
    if (rows := fit.observations) is None:
        return None
    return rows[:, indices] if fit.weights is None else rows[fit.weights > 0][:, indices]


def _limits(fit: Inference, index: int, level: float) -> tuple[float, float]:
    try:
        return fit.interval(np.eye(len(fit.names))[index], fit.names[index], level)
    except ConvergenceError:
        return math.nan, math.nan


def _over(fit: Inference, indices: list[int], grid: Floats) -> Floats:
    """The statistic at points along the last axis; NaN, a gap in the picture, where it failed."""
    values = np.full(grid.shape[:-1], math.nan)
    for place in np.ndindex(values.shape):
        with suppress(ConvergenceError):
            values[place] = statistic_at(fit, indices, grid[place])
    return values
