"""From the arguments of `Fit.plot` to one of the pictures."""

from typing import Any

import numpy as np

from ael._fits.fit import Fit
from ael._fits.hypothesis import positions
from ael._methods.calibration import check_confidence_level
from ael._methods.methods import Method
from ael._plots import canvas
from ael._plots.data import in_float64
from ael._plots.probabilities import draw_probabilities
from ael._plots.profile import draw_profile
from ael._plots.region import draw_region

KINDS = ("profile", "region", "probabilities")
_MOST_PANELS = 24


def plot_fit(
    fit: Fit,
    parameters: Any = None,
    *,
    kind: str | None = None,
    methods: Any = None,
    value: Any = None,
    confidence_level: Any = 0.95,
    ax: Any = None,
    figure: Any = None,
) -> Any:
    """See `Fit.plot`. Without `ax`, the panels go on `figure`, or on a new pyplot figure."""
    canvas.require_matplotlib()
    check_confidence_level(confidence_level)
    fit = in_float64(fit)
    indices = positions(parameters, fit.names)
    kind = _kind(kind, len(indices), value)
    if isinstance(methods, str | Method):
        methods = [methods]
    fits = [fit] if methods is None else [fit.with_method(method) for method in methods]
    if not fits:
        raise ValueError("methods is empty; name some, or leave it out for the fit's own")

    count = len(indices) if kind == "profile" else 1
    panels = canvas.new_axes(count, figure) if ax is None else list(np.ravel(ax))
    if len(panels) != count or not all(hasattr(panel, "set_xlabel") for panel in panels):
        raise ValueError(f"ax must be {count} matplotlib axes, one for each panel of this picture")
    if kind == "region":
        draw_region(panels[0], fits, indices, confidence_level)
    elif kind == "probabilities":
        draw_probabilities(panels[0], fits, indices, value)
    else:
        for panel, index in zip(panels, indices, strict=True):
            draw_profile(panel, fits, index, confidence_level)
    return panels[0] if count == 1 else np.array(panels)


def _kind(kind: str | None, count: int, value: Any) -> str:
    if kind is None:
        kind = "probabilities" if value is not None else "region" if count == 2 else "profile"
    if kind not in KINDS:
        raise ValueError(f"kind={kind!r} is unknown; use one of {KINDS}")
    if kind == "region" and count != 2:
        raise ValueError(f"a region is for two parameters, not {count}; name two")
    if kind == "profile" and count > _MOST_PANELS:
        raise ValueError(f"{count} parameters are too many to draw; name up to {_MOST_PANELS}")
    if kind == "probabilities" and value is None:
        raise ValueError("probabilities are fitted under a hypothesis; give it as value")
    if kind != "probabilities" and value is not None:
        raise ValueError(f"value is for kind='probabilities'; leave it out for a {kind}")
    return kind
