"""Joint regions for two parameters, over the data where these are means."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._plots import canvas
from ael._tables import percent

_RINGS, _RAYS = 16, 72
_MOST_WIDTHS = 16


class Area(NamedTuple):
    """An outline; or a grid of points, with the statistic over its cut-off at each."""

    label: str
    points: Floats
    ratios: Floats | None = None


def draw_region(
    ax: Any,
    areas: Sequence[Area],
    estimate: Floats,
    window: Floats,
    data: Any,
    corners: Any,
    names: Sequence[str],
    confidence_level: float,
) -> None:
    """`data` are the rows whose means these are, and `corners` their `hull`; or both are None."""
    if data is not None:
        _draw_data(ax, data, corners, window)
    for place, (label, points, ratios) in enumerate(areas):
        style, shade = canvas.line_style(place), 0.2 / len(areas)
        if ratios is None:
            outline = np.vstack([points, points[0]]).T
            ax.fill(*outline, color=style["color"], alpha=shade, linewidth=0)
            ax.plot(*outline, label=label, linewidth=1.6, **style)
        else:
            _draw_contour(ax, points, ratios, style, shade)
            ax.plot([], [], label=label, linewidth=1.6, **style)
    ax.plot(*estimate, "+", color="black", markersize=9, label="estimate")
    ax.set(xlim=window[0], ylim=window[1])
    canvas.label_axes(ax, names[0], names[1], f"{percent(confidence_level)} confidence region")
    canvas.add_legend(ax)


def window(estimate: Floats, outlines: Sequence[Floats], data: Any, fallback: Floats) -> Any:
    """The limits of each axis: around the bounded outlines and the data, or else `fallback`."""
    seen = [outline for outline in outlines if np.isfinite(outline).all()]
    if data is not None:
        seen.append(_surroundings(data, np.vstack(seen)) if len(seen) == len(outlines) else data)
    points = np.vstack([estimate, *(seen or [fallback])])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.08 * np.where(high > low, high - low, np.maximum(abs(high), 1))
    return np.column_stack([low - margin, high + margin])


def _surroundings(data: Any, outlines: Any) -> Any:
    """All the data, or only their middle where the whole would shrink the regions to a dot."""
    reach = _MOST_WIDTHS * np.ptp(outlines, axis=0)
    if (np.ptp(data, axis=0) <= reach).all():
        return data
    centre = outlines.mean(axis=0)
    return data.clip(centre - reach / 6, centre + reach / 6)


def rings(centre: Any, outline: Any, window: Any) -> Any:
    """Ellipses of the outline's shape that cover the window; a square grid misses a thin region."""
    size = np.ptp(window, axis=1)
    offsets = (outline - centre) / size
    shape = np.linalg.cholesky(offsets.T @ offsets / max(len(offsets), 1) + 1e-12 * np.eye(2))
    corners = (np.array(list(itertools.product(*window))) - centre) / size
    reach = 1.02 * np.linalg.norm(np.linalg.solve(shape, corners.T), axis=0).max()
    radii = np.array([0, *np.geomspace(min(0.5, reach / 10), reach, _RINGS)])
    angles = np.linspace(0, 2 * np.pi, _RAYS + 1)
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ shape.T * size
    return centre + radii[:, None, None] * rays


def _draw_contour(ax: Any, grid: Any, ratios: Any, style: dict[str, Any], shade: float) -> None:
    """Shade where the statistic is below its cut-off, that is, where `ratios` is below 1."""
    heights = np.ma.masked_invalid(np.sqrt(ratios.clip(0, 9)))
    x, y = grid[..., 0], grid[..., 1]
    ax.contourf(x, y, heights, levels=[-1, 1], colors=[style["color"]], alpha=shade)
    if heights.min() < 1 < heights.max():
        line = {"colors": [style["color"]], "linestyles": [style["linestyle"]], "linewidths": 1.6}
        ax.contour(x, y, heights, levels=[1], **line)


def hull(data: Any, names: list[str]) -> Any:
    """The corners of the data's convex hull, in order."""
    from scipy.spatial import ConvexHull, QhullError

    # Qhull's tolerances suit columns of one scale.
    scaled = (data - data[0]) / np.maximum(np.ptp(data, axis=0), 1e-300)
    try:
        return data[ConvexHull(scaled).vertices]
    except QhullError:
        raise ValueError(
            f"the values of {names[0]!r} and {names[1]!r} lie on one line, so their region has no "
            "area; draw their profiles instead, with kind='profile'"
        ) from None


def _draw_data(ax: Any, data: Any, corners: Any, window: Any) -> None:
    shown = canvas.thinned(data[((window[:, 0] <= data) & (data <= window[:, 1])).all(1)])
    label = "data" if len(shown) == len(data) else f"data ({len(shown):,} of {len(data):,})"
    size = 12 if len(shown) < 500 else 3
    ax.scatter(*shown.T, s=size, color=canvas.GREY, alpha=0.55, linewidths=0, label=label)
    ax.plot(*np.vstack([corners, corners[0]]).T, color="#aaaaaa", linewidth=0.9, label="hull")
