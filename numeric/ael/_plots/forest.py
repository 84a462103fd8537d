"""A table's estimates and intervals, one line each."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ael._plots import canvas
from ael._tables import percent, printable

_VISIBLE = 0.01  # An interval below this share of the axis is hidden by its own marker.
_MARGIN = 0.08
_LINE_INCHES, _FRAME_INCHES = 0.3, 1.3


def figure_size(lines: int) -> tuple[float, float]:
    return 8.0, _FRAME_INCHES + _LINE_INCHES * max(lines, 4)


def draw_forest(
    ax: Any, names: Sequence[str], series: Mapping[str, Any], confidence_level: Any
) -> None:
    """Each series has a row (estimate, low, high) for each name, and NaN for what is unknown."""
    table = np.array(list(series.values()), dtype=float)
    shown, shared = _scaled(table)
    left, right = _window(shown)
    beside = {"xycoords": ax.get_yaxis_transform(), "va": "center", "fontsize": "small"}
    for place, label in enumerate(series):
        colour = canvas.line_style(place)["color"]
        heights = np.arange(len(names)) + (place - (len(series) - 1) / 2) / (len(series) + 0.5)
        estimates, lows, highs = shown[place].clip(left, right).T
        ax.hlines(heights, lows, highs, color=colour, linewidth=1.8)
        ax.plot(estimates, heights, "o", color=colour, markersize=5, label=label)
        for column, edge, arrow in ((1, left, "<"), (2, right, ">")):
            if len(endless := heights[np.isinf(shown[place, :, column])]):
                ax.plot([edge] * len(endless), endless, arrow, color=colour, clip_on=False)
        for height, (estimate, low, high) in zip(heights, table[place], strict=True):
            text = f"{canvas.beside(estimate, low, high)}  ({canvas.describe_limits(low, high)})"
            ax.annotate(text, (1.03, height), color=colour, **beside)
    ax.axvline(0, color=canvas.GREY, linewidth=0.9, zorder=1)
    ax.set(xlim=(left, right), ylim=(len(names) - 0.5, -0.5))
    ax.set_yticks(range(len(names)), map(printable, names), parse_math=False, usetex=False)
    if not shared:
        ax.set_xticks([0])
    scale = "" if shared else ", each line on its own scale"
    canvas.label_axes(ax, f"estimate and {percent(confidence_level)} interval{scale}", "")
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": min(len(series), 4)}
    ax.legend(fontsize="small", frameon=False, **above)


def _scaled(table: Any) -> tuple[Any, bool]:
    """The table as drawn. Lines in very different units share only their zero."""
    left, right = _window(table)
    widths = table[..., 2] - table[..., 1]
    hidden = (widths > 0) & (widths < _VISIBLE * (right - left))
    if table.shape[1] == 1 or not hidden.any():
        return table, True
    sizes = np.where(np.isfinite(table), abs(table), 0).max(axis=(0, 2))
    return table / np.where(sizes > 0, sizes, 1)[:, None], False


def _window(table: Any) -> tuple[float, float]:
    """All the finite numbers, and zero too unless that would dwarf their spread."""
    seen = [x for x in table.flat if math.isfinite(x)] or [0.0]
    low, high = min(seen), max(seen)
    if max(abs(low), abs(high)) < 4 * (high - low) or low == high:
        low, high = min(low, 0.0), max(high, 0.0)
    margin = _MARGIN * (high - low or 1.0)
    return low - margin, high + margin
