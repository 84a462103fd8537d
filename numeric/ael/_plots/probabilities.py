"""How the rows must be reweighted for a hypothesis to hold."""

import textwrap
from collections.abc import Mapping
from typing import Any

from ael._arrays import Floats
from ael._plots import canvas

_MARKERS = "os^Dv<>"


def draw_probabilities(
    ax: Any, series: Mapping[str, Floats], n: float, null: str, name: str | None, unit: str
) -> None:
    """Each series has rows (x, probability); x is a value of `name`, or a unit's number."""
    for place, (label, points) in enumerate(series.items()):
        style = {"color": canvas.line_style(place)["color"], "markerfacecolor": "none"}
        marker = _MARKERS[place % len(_MARKERS)]
        ax.plot(*canvas.thinned(points).T, marker, markersize=5, label=label, **style)
    ax.axhline(1 / n, color=canvas.GREY, linewidth=0.9, label="1/n")
    ax.set_ylim(bottom=min(0.0, *(1.1 * points[:, 1].min(initial=0) for points in series.values())))
    if name is None:
        ax.xaxis.get_major_locator().set_params(integer=True)
    title = textwrap.shorten(f"Under {null}", 80)
    canvas.label_axes(ax, name or f"{unit} used", "probability of each observation", title)
    canvas.add_legend(ax)
