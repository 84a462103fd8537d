"""The statistic against one parameter, with the cut-off and the hull."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._plots import canvas
from ael._tables import percent

_HEADROOM = 2.6


class Curve(NamedTuple):
    label: str
    statistics: Floats
    cutoff: float
    limits: tuple[float, float]


def window(points: Sequence[float], data: Any) -> tuple[float, float]:
    """The points with a margin, and the data's whole hull too unless that would dwarf them."""
    low, high = min(points), max(points)
    width = (high - low) or abs(low) or 1.0
    left, right = low - 0.45 * width, high + 0.45 * width
    if data is not None and np.ptp(data) < 4 * width:
        margin = 0.12 * np.ptp(data)
        left, right = min(left, data.min() - margin), max(right, data.max() + margin)
    return left, right


def draw_profile(
    ax: Any, grid: Floats, curves: Sequence[Curve], data: Any, name: str, confidence_level: float
) -> None:
    """`data` is the column whose mean is on the `grid`, or None."""
    cutoffs = {curve.cutoff for curve in curves}
    top = _HEADROOM * max(filter(math.isfinite, cutoffs), default=4.0)
    for place, (label, statistics, cutoff, limits) in enumerate(curves):
        style, label = canvas.line_style(place), f"{label}: {canvas.describe_limits(*limits)}"
        # An infinite statistic is drawn as leaving through the top.
        ax.plot(grid, np.minimum(statistics, 100 * top), label=label, linewidth=1.8, **style)
        ax.plot(limits, [cutoff] * 2, "o", color=style["color"], markersize=4.5, zorder=3)
        if len(cutoffs) > 1:
            ax.axhline(cutoff, linewidth=0.8, **style)
    if len(cutoffs) == 1:
        label = f"{percent(confidence_level)} cut-off"
        ax.axhline(*cutoffs, color=canvas.GREY, linewidth=0.9, label=label)
    if data is not None:
        _draw_data(ax, data[:, 0], grid[0], grid[-1])
    ax.set(xlim=grid[[0, -1]], ylim=(0, top))
    canvas.label_axes(ax, name, "statistic")
    canvas.add_legend(ax)


def _draw_data(ax: Any, data: Any, left: float, right: float) -> None:
    label = "outside the hull"
    for start, end in ((left, data.min()), (data.max(), right)):
        if start < end:
            ax.axvspan(start, end, color="#eeeeee", linewidth=0, zorder=0, label=label)
            label = ""
    seen = data[(left <= data) & (data <= right)]
    if 0 < len(seen) <= 500:
        rug = {"transform": ax.get_xaxis_transform(), "color": "black", "markersize": 9}
        ax.plot(seen, np.full(len(seen), 0.018), "|", label="data", **rug)
