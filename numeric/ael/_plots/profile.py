"""The statistic against one parameter, with the cut-off and the hull."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ael._errors import ConvergenceError, collected
from ael._fits.fit import Fit
from ael._plots import canvas
from ael._plots.data import observations, statistic_at
from ael._tables import percent

# A mean needs one solve for a point; any other model needs a search.
_POINTS_FOR_A_MEAN, _POINTS = 121, 41
_HEADROOM = 2.6


def draw_profile(ax: Any, fits: Sequence[Fit], index: int, confidence_level: Any) -> None:
    estimate, data = float(fits[0].params[index]), observations(fits[0], [index])
    # The picture itself shows what these warnings say.
    with collected():
        limits = [_limits(fit, index, confidence_level) for fit in fits]
        cutoffs = [
            float(fit._inference.critical(fit._selector([index]), fit._level(confidence_level)))
            for fit in fits
        ]
        left, right = _window(fits[0], index, limits, data)
        ends = [end for pair in limits for end in pair if left < end < right]
        count = _POINTS if data is None else _POINTS_FOR_A_MEAN
        grid = np.unique([*np.linspace(left, right, count), estimate, *ends])
        curves = [np.array([statistic_at(fit, [index], [x]) for x in grid]) for fit in fits]

    top = _HEADROOM * max(filter(math.isfinite, cutoffs), default=4.0)
    shared = len(set(cutoffs)) == 1
    for place, (fit, curve, cutoff) in enumerate(zip(fits, curves, cutoffs, strict=True)):
        style, (low, high) = canvas.line_style(place), limits[place]
        label = f"{canvas.short_name(fit)}: {_describe(low, high)}"
        # An infinite statistic is drawn as leaving through the top.
        ax.plot(grid, np.minimum(curve, 100 * top), label=label, linewidth=1.8, **style)
        ax.plot([low, high], [cutoff] * 2, "o", color=style["color"], markersize=4.5, zorder=3)
        if not shared:
            ax.axhline(cutoff, linewidth=0.8, **style)
    if shared:
        label = f"{percent(confidence_level)} cut-off"
        ax.axhline(cutoffs[0], color=canvas.GREY, linewidth=0.9, label=label)
    if data is not None:
        _draw_data(ax, data[:, 0], left, right)
    ax.set(xlim=(left, right), ylim=(0, top))
    name = fits[0].names[index]
    is_column = data is not None and not re.fullmatch(r"mean\d*", name)
    canvas.label_axes(ax, f"mean of {name}" if is_column else name, "statistic")
    canvas.add_legend(ax)


def _limits(fit: Fit, index: int, confidence_level: Any) -> tuple[float, float]:
    try:
        low, high = fit.confidence_interval(confidence_level, parameters=fit.names[index])
    except ConvergenceError:
        return math.nan, math.nan
    return float(low), float(high)


def _describe(low: float, high: float) -> str:
    if math.isnan(low):
        return "limits not found"
    if math.isinf(low) and math.isinf(high):
        return "unbounded"
    ratio = max(abs(low), abs(high)) / (high - low) if 0 < high - low < math.inf else 1
    digits = min(4 + max(0, int(math.log10(ratio))), 17)
    shown = (f"{limit:#.{digits}g}".removesuffix(".") for limit in (low, high))
    return " to ".join(shown).replace("-", "−").replace("inf", "∞")


def _window(
    fit: Fit, index: int, limits: list[tuple[float, float]], data: Any
) -> tuple[float, float]:
    """The intervals with a margin, and the whole hull too unless that would dwarf them."""
    estimate = float(fit.params[index])
    ends = [end for pair in limits for end in pair if math.isfinite(end)]
    if len(ends) < 2:
        plain = _limits(fit.with_method("el"), index, 0.999)
        ends += filter(math.isfinite, plain)
    low, high = min([estimate, *ends]), max([estimate, *ends])
    width = (high - low) or abs(estimate) or 1.0
    left, right = low - 0.45 * width, high + 0.45 * width
    if data is not None and np.ptp(data) < 4 * width:
        margin = 0.12 * np.ptp(data)
        left, right = min(left, data.min() - margin), max(right, data.max() + margin)
    return left, right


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
