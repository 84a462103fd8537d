"""How the rows must be reweighted for a hypothesis to hold."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ael._fits import hypothesis
from ael._fits.fit import Fit
from ael._plots import canvas
from ael._plots.data import observations, thinned, weights_of
from ael._solver.status import Status

_MARKERS = "os^Dv<>"


def draw_probabilities(ax: Any, fits: Sequence[Fit], indices: list[int], value: Any) -> None:
    """Against the one mean that is named or tested, or else against the row's number."""
    names = fits[0].names
    results = [fit.test(value) for fit in fits]
    if not any(result.status == Status.OK for result in results):
        raise ValueError(
            "no probabilities meet this hypothesis, as it is outside the hull of the data; "
            "try a value nearer the estimate, or an adjusted method"
        )
    lhs, rhs = hypothesis.parse(value, None, names, False)
    tested = lhs.argmax(axis=1).tolist()
    shown = indices if len(indices) == 1 else tested
    data = observations(fits[0], shown) if len(shown) == 1 else None
    weights = weights_of(fits[0])
    if weights is None:
        weights = np.ones(fits[0].n)
    rows = np.flatnonzero(weights)
    along = rows + 1 if data is None else data[:, 0]

    for place, (fit, result) in enumerate(zip(fits, results, strict=True)):
        label, points = canvas.short_name(fit), np.empty((0, 2))
        if result.status != Status.OK:
            label += ": outside the hull"
        else:
            points = np.column_stack([along, result.probabilities[rows] / weights[rows]])
            if len(result.levels):
                rest = result.probabilities[len(weights) :].sum()
                label += f" ({rest:.3g} on pseudo-observations)"
        style = {"color": canvas.line_style(place)["color"], "markerfacecolor": "none"}
        marker = _MARKERS[place % len(_MARKERS)]
        ax.plot(*thinned(points).T, marker, markersize=5, label=label, **style)
    ax.axhline(1 / fits[0].n, color=canvas.GREY, linewidth=0.9, label="1/n")
    ax.set_ylim(bottom=0)
    if data is None:
        ax.xaxis.get_major_locator().set_params(integer=True)
    null = ", ".join(f"{names[j]} = {v:.10g}" for j, v in zip(tested, rhs, strict=True))
    x = "row used" if data is None else names[shown[0]]
    canvas.label_axes(
        ax, x, "probability of each observation", textwrap.shorten(f"Under {null}", 80)
    )
    canvas.add_legend(ax)
