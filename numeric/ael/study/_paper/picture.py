"""The tables as a picture, one panel for each."""

import io
import math
from typing import Any

import numpy as np

from ael._plots.canvas import GREY, line_style
from ael.study._paper.cells import TOLERANCE, Cell
from ael.study._paper.report import TITLES, grouped, heading

_OURS, _DIFFERS = line_style(0)["color"], line_style(1)["color"]
_STYLES: dict[str, dict[str, Any]] = {
    "ours": {"color": _OURS, "marker": "o"},
    "printed": {"color": GREY, "marker": "o", "markerfacecolor": "none", "markeredgewidth": 0.6},
    f"ours, over {TOLERANCE} standard errors from printed": {"color": _DIFFERS, "marker": "x"},
}


def draw(cells: list[Cell], file_format: str) -> bytes:
    from matplotlib.figure import Figure

    tables = grouped(cells, lambda cell: cell.table)
    columns = min(len(tables), 2)
    rows = math.ceil(len(tables) / columns)
    figure = Figure(figsize=(6.4 * columns, 3.4 * rows + 0.4), layout="constrained")
    for place, (number, table) in enumerate(tables.items(), start=1):
        ax = figure.add_subplot(rows, columns, place)
        ax.set_title(f"Table {number}. {TITLES[number]}", loc="left", fontsize="medium")
        _panel(ax, table)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format=file_format, dpi=110)
    return image.getvalue()


def _panel(ax: Any, cells: list[Cell]) -> None:
    """Each method's cells run from left to right, in the order of the table's rows."""
    methods = grouped(cells, heading)
    ours, printed, differing = points = [list[tuple[float, float]]() for _ in _STYLES]
    for place, column in enumerate(methods.values()):
        for x, cell in zip(place + np.linspace(-0.33, 0.33, len(column)), column, strict=True):
            nominal = cell.level or 0
            (differing if cell.differs else ours).append((x, cell.ours - nominal))
            printed.append((x, cell.printed - nominal))
        if place % 2:
            ax.axvspan(place - 0.5, place + 0.5, color="#f2f2f2", linewidth=0)
    for pairs, (label, style) in zip(points, _STYLES.items(), strict=True):
        size = 2.6 if label == "ours" else 4.6
        ax.plot(*np.reshape(pairs, (-1, 2)).T, linestyle="", markersize=size, label=label, **style)
    names = [name.replace(" ", "\n") for name in methods]
    ax.set_xticks(range(len(methods)), names, fontsize="small")
    ax.set_xlim(-0.5, len(methods) - 0.5)
    ax.spines[["top", "right"]].set_visible(False)
    if cells[0].level is None:
        ax.set_ylabel("factor")
    else:
        ax.axhline(0, color=GREY, linewidth=0.8)
        ax.set_ylabel("coverage − level, in points")
