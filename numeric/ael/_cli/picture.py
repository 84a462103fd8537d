"""`--plot`: a picture that is written whole or not at all."""

import io
import os
import sys
import warnings
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from ael._cli.options import Request
from ael._errors import warn
from ael._files.names import find_columns
from ael._fits.fit import Fit
from ael._fits.pictures import plot
from ael._methods.methods import Method
from ael._plots.canvas import require_matplotlib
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


def save(fit: Fit, methods: list[Method], null: dict[str, Decimal], request: Request) -> None:
    from matplotlib.figure import Figure

    assert request.plot is not None
    figure, image = Figure(), io.BytesIO()
    plot(
        fit._inference,
        find_columns(request.plot_parameters, fit.names, "parameter") or None,
        kind=request.plot_kind,
        methods=methods or None,
        value=null if request.plot_kind == "probabilities" else None,
        confidence_level=request.level,
        figure=figure,
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(image, format=request.plot.suffix[1:].lower(), dpi=150)
    if any("missing from" in str(warning.message) for warning in caught):
        warn("the picture's font lacks letters of a name; set font.family in your matplotlibrc")
    write_atomically(request.plot, image.getvalue())
