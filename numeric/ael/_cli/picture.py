"""`--plot`: a picture that is written whole or not at all."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from ael._cli.extras import Extra
from ael._cli.options import Request
from ael._cli.outcome import Outcome
from ael._errors import warn
from ael._files.names import find_columns
from ael._fits.pictures import plot
from ael._plots import forest
from ael._plots.canvas import new_axes, require_matplotlib
from ael._writing import write_atomically

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_request(request: Request, file: str | None) -> None:
    """Refuse what cannot work before the long work starts."""
    path = request.plot
    if path is None:
        if request.plot_kind or request.plot_parameters:
            option = "--plot-kind" if request.plot_kind else "--plot-parameters"
            raise ValueError(f"{option} needs --plot with the picture's file name")
        return
    if _is_the_input(path, file):
        raise ValueError(f"--plot {path} is the input file; give the picture another name")
    if path.suffix.lower() not in _SUFFIXES or path.is_dir():
        raise ValueError(f"--plot {path} must be a file whose name ends in {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise ValueError(f"--plot {path}: there is no folder {path.parent}; make it first")
    if request.plot_kind == "probabilities" and not request.null:
        raise ValueError("probabilities are fitted under a hypothesis; give it with --null")
    require_matplotlib()


def _is_the_input(path: Path, file: str | None) -> bool:
    with suppress(OSError, AttributeError):
        source = os.fstat(sys.stdin.fileno()) if file in (None, "-") else os.stat(str(file))
        return os.path.samestat(source, path.stat())
    return False


def save(
    outcome: Outcome,
    compared: list[Outcome],
    extra: Extra | None,
    null: dict[str, Decimal],
    request: Request,
    is_table: bool,
) -> None:
    """The picture of a table is a forest plot of the very numbers that are printed."""
    from matplotlib.figure import Figure

    assert request.plot is not None
    figure, image, fit = Figure(), io.BytesIO(), outcome.fit
    chosen = find_columns(request.plot_parameters, fit.names, "parameter")
    places, kind = chosen or range(len(fit.names)), request.plot_kind
    one_sided = request.alternative != "two-sided"
    if one_sided and kind in ("profile", "region"):
        raise ValueError(f"a {kind} is two-sided; with --alternative, draw --plot-kind forest")
    if extra and "low" in extra.columns and kind in (None, "forest") and not chosen:
        lines = list(zip(*(extra.columns[k] for k in ("estimate", "low", "high")), strict=True))
        label = outcome.method_name + ", simultaneous" * (len(lines) > 1)
        _draw_forest(figure, extra.names, {label: lines}, request)
    elif kind == "forest" or (kind is None and (one_sided or (is_table and len(places) > 2))):
        series = {
            each.method_name: [each.summary._lines[j][:3] for j in places]
            for each in compared or [outcome]
        }
        _draw_forest(figure, [fit.names[j] for j in places], series, request)
    else:
        plot(
            fit._inference,
            chosen or None,
            kind=kind,
            methods=[other.fit.method for other in compared] or None,
            value=null if kind == "probabilities" else None,
            confidence_level=request.level,
            figure=figure,
        )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(image, format=request.plot.suffix[1:].lower(), dpi=150)
    if any("missing from" in str(warning.message) for warning in caught):
        warn("the picture's font lacks letters of a name; set font.family in your matplotlibrc")
    write_atomically(request.plot, image.getvalue())


def _draw_forest(
    figure: Any, names: Sequence[str], series: dict[str, Any], request: Request
) -> None:
    (ax,) = new_axes(1, figure, forest.figure_size(len(names) * len(series)))
    forest.draw_forest(ax, names, series, request.level)
