"""What all the pictures share: axes, colours, and names that stay text."""

import math
from typing import Any

import numpy as np

from ael._tables import printable

GREY = "#555555"
# Okabe and Ito's colours, which stay distinct for the colour-blind; dashes do so in print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MOST_POINTS = 5000


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError("pictures need matplotlib; run pip install matplotlib") from None


def new_axes(count: int, figure: Any = None, size: tuple[float, float] | None = None) -> list[Any]:
    """`count` panels on `figure`, or on a new pyplot figure."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure.set_size_inches(size or ((7.2, 4.6) if count == 1 else (4.6 * columns, 3.6 * rows)))
    figure.set_layout_engine("constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def line_style(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def thinned(points: Any) -> Any:
    """No more points than a picture can show."""
    places = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS))
    return points[places.round().astype(int)]


def describe_limits(low: float, high: float) -> str:
    if math.isnan(low) and math.isnan(high):
        return "limits not found"
    if math.isinf(low) and math.isinf(high):
        return "unbounded"
    return f"{beside(low, low, high)} to {beside(high, low, high)}"


def beside(value: float, low: float, high: float) -> str:
    """`value`, with enough digits to tell these limits apart."""
    ratio = max(abs(low), abs(high)) / (high - low) if 0 < high - low < math.inf else 1
    digits = min(4 + max(0, int(math.log10(ratio))), 17)
    shown = f"{value:#.{digits}g}".removesuffix(".")
    return shown.replace("-", "−").replace("inf", "∞").replace("nan", "?")


def label_axes(ax: Any, x: str, y: str, title: str = "") -> None:
    """Names are the user's, so "$" and "\\" in them are not mathematics."""
    ax.set_xlabel(printable(x), parse_math=False, usetex=False)
    ax.set_ylabel(printable(y), parse_math=False, usetex=False)
    if title:
        ax.set_title(printable(title), fontsize="medium", parse_math=False, usetex=False)


def add_legend(ax: Any) -> None:
    ax.legend(loc="best", fontsize="small", framealpha=0.92, edgecolor="#cccccc")
