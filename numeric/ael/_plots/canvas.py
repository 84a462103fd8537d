"""What all the pictures share: axes, colours, and names that stay text."""

import math
from dataclasses import replace
from typing import Any

from ael._fits.fit import Fit
from ael._tables import printable

GREY = "#555555"
# Okabe and Ito's colours, which stay distinct for the colour-blind; dashes do so in print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError("pictures need matplotlib; run pip install matplotlib") from None


def new_axes(count: int, figure: Any = None) -> list[Any]:
    """`count` panels on `figure`, or on a new pyplot figure."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure.set_size_inches((7.2, 4.6) if count == 1 else (4.6 * columns, 3.6 * rows))
    figure.set_layout_engine("constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def line_style(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def short_name(fit: Fit) -> str:
    """The method's name in `method=`, and its calibration if that is not the usual one."""
    name = str(replace(fit.method, calibration="chi2")).partition(" (")[0]
    return name if fit.method.calibration == "chi2" else f"{name} ({fit.method.calibration})"


def label_axes(ax: Any, x: str, y: str, title: str = "") -> None:
    """Names are the user's, so "$" and "\\" in them are not mathematics."""
    ax.set_xlabel(printable(x), parse_math=False, usetex=False)
    ax.set_ylabel(printable(y), parse_math=False, usetex=False)
    if title:
        ax.set_title(printable(title), fontsize="medium", parse_math=False, usetex=False)


def add_legend(ax: Any) -> None:
    ax.legend(loc="best", fontsize="small", framealpha=0.92, edgecolor="#cccccc")
