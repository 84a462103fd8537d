"""Joint regions for two parameters, over the data where these are means."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ael._errors import AELWarning
from ael._fits.fit import Fit
from ael._fits.tables import percent
from ael._plots import canvas
from ael._plots.data import observations, statistic_at, thinned

_GRID = 41
_MOST_WIDTHS = 16


def draw_region(ax: Any, fits: Sequence[Fit], indices: list[int], confidence_level: Any) -> None:
    names = [fits[0].names[index] for index in indices]
    data = observations(fits[0], indices)
    # The legend says what these warnings say.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AELWarning)
        regions = [fit.confidence_region(names, confidence_level, points=96) for fit in fits]
        seen = [region.boundary for region in regions if region.bounded]
        if data is not None:
            seen.append(_surroundings(data, np.vstack(seen)) if len(seen) == len(fits) else data)
        elif not seen:
            plain = fits[0].with_method("el").confidence_region(names, 0.999).boundary
            seen.append(plain[np.isfinite(plain).all(axis=1)])
        window = _window(np.vstack([regions[0].estimate, *seen]))
        if data is not None:
            _draw_data(ax, data, window)
        for place, (fit, region) in enumerate(zip(fits, regions, strict=True)):
            style, label = canvas.line_style(place), canvas.short_name(fit)
            if region.bounded and region.connected:
                outline = np.vstack([region.boundary, region.boundary[0]]).T
                ax.fill(*outline, color=style["color"], alpha=0.2 / len(fits), linewidth=0)
                ax.plot(*outline, label=label, linewidth=1.6, **style)
            else:
                _draw_on_grid(ax, fit, indices, region.critical, window, style, 0.2 / len(fits))
                label += ": unbounded" if not region.bounded else ": in pieces"
                ax.plot([], [], label=label, linewidth=1.6, **style)
    ax.plot(*regions[0].estimate, "+", color="black", markersize=9, label="estimate")
    ax.set(xlim=window[0], ylim=window[1])
    canvas.label_axes(ax, names[0], names[1], f"{percent(confidence_level)} confidence region")
    canvas.add_legend(ax)


def _surroundings(data: Any, outlines: Any) -> Any:
    """All the data, or only their middle where the whole would shrink the regions to a dot."""
    reach = _MOST_WIDTHS * np.ptp(outlines, axis=0)
    if (np.ptp(data, axis=0) <= reach).all():
        return data
    centre = outlines.mean(axis=0)
    return data.clip(centre - reach / 6, centre + reach / 6)


def _window(points: Any) -> Any:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.08 * np.where(high > low, high - low, np.maximum(abs(high), 1))
    return np.column_stack([low - margin, high + margin])


def _draw_on_grid(
    ax: Any,
    fit: Fit,
    indices: list[int],
    critical: float,
    window: Any,
    style: dict[str, Any],
    alpha: float,
) -> None:
    """Shade what a test accepts, for a region that one closed outline cannot show."""
    xs, ys = (np.linspace(*ends, _GRID) for ends in window)
    values = np.array([[statistic_at(fit, indices, [x, y]) for x in xs] for y in ys])
    ratios = np.ma.masked_invalid(np.sqrt(np.minimum(values, 1e300) / critical).clip(0, 3))
    ax.contourf(xs, ys, ratios, levels=[-1, 1], colors=[style["color"]], alpha=alpha)
    if ratios.min() < 1 < ratios.max():
        line = {"colors": [style["color"]], "linestyles": [style["linestyle"]], "linewidths": 1.6}
        ax.contour(xs, ys, ratios, levels=[1], **line)


def _draw_data(ax: Any, data: Any, window: Any) -> None:
    from scipy.spatial import ConvexHull, QhullError

    shown = thinned(data[((window[:, 0] <= data) & (data <= window[:, 1])).all(1)])
    label = "data" if len(shown) == len(data) else f"data ({len(shown):,} of {len(data):,})"
    size = 12 if len(shown) < 500 else 3
    ax.scatter(*shown.T, s=size, color=canvas.GREY, alpha=0.55, linewidths=0, label=label)
    try:
        # Qhull's tolerances suit columns of one scale.
        corners = ConvexHull((data - data[0]) / np.maximum(np.ptp(data, axis=0), 1e-300)).vertices
    except QhullError:
        return  # Points on a line are their own hull.
    ax.plot(*data[[*corners, corners[0]]].T, color="#aaaaaa", linewidth=0.9, label="hull")
