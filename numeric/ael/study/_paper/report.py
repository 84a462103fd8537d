"""The tables as text and as CSV."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ael._tables import as_text
from ael.study._paper.cells import TOLERANCE, Cell
from ael.study._paper.trials import REGRESSION_TABLES

TITLES = {
    1: "Average Bartlett factors, univariate mean",
    2: "Average Bartlett factors, multivariate mean",
    3: "Average Bartlett factors, regression",
    4: "Coverage in percent, univariate mean",
    5: "Coverage in percent, multivariate mean",
    6: "Coverage in percent, regression",
    7: "Coverage in percent, asset-pricing model",
}
_MARK = "!"
_HEADINGS = {
    "BEL_bootstrap": "BEL boot",
    "AEL5_bootstrap": "AEL(5) boot",
    "BEL_offline": "BEL off-line",
    "AEL5_offline": "AEL(5) off-line",
}


def heading(cell: Cell) -> str:
    if cell.method == "normal_theory":
        return "F" if cell.table in REGRESSION_TABLES else "T2"
    return _HEADINGS.get(cell.method, cell.method)


def grouped(cells: Iterable[Cell], key: Callable[[Cell], Any]) -> dict[Any, list[Cell]]:
    groups: dict[Any, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(key(cell), []).append(cell)
    return groups


def text(cells: list[Cell], seed: int) -> str:
    legend = (
        f"Each cell is ours/printed, from Liu & Chen (2010); seed {seed}.\n"
        f"{_MARK} marks a difference of more than {TOLERANCE} of its standard errors."
    )
    tables = grouped(cells, lambda cell: cell.table).values()
    return "\n\n".join([legend, *("\n".join(_table(table)) for table in tables)])


def _table(cells: list[Cell]) -> Iterator[str]:
    table, compared = cells[0].table, [cell for cell in cells if not math.isnan(cell.z)]
    yield f"Table {table}. {TITLES[table]} ({cells[0].replications} replications)"
    yield _grid(cells, _beside)
    agreeing = sum(not cell.differs for cell in compared)
    yield f"{agreeing} of {len(compared)} cells agree ({agreeing / len(compared):.1%})."
    if table in REGRESSION_TABLES:
        yield "Our design, t = i/n, is not the paper's: compare the pattern only."
    if cells[0].level is not None:
        errors = {
            name: sum(abs(cell.ours - (cell.level or 0)) for cell in column) / len(column)
            for name, column in grouped(cells, heading).items()
        }
        yield "Mean absolute error: " + ", ".join(f"{k} {v:.2f}" for k, v in errors.items())
        yield _shares("Unbounded regions", cells, lambda cell: cell.unbounded)
    yield _shares("Failed solves", cells, lambda cell: cell.failed)
    if not all(math.isnan(cell.median_width) for cell in cells):
        yield "Median widths"
        yield _grid(cells, lambda cell: f"{cell.median_width:.3f}")


def _grid(cells: list[Cell], show: Callable[[Cell], str]) -> str:
    keys = ["model", "q", "n", "level"][: 3 if cells[0].level is None else 4]
    groups = grouped(cells, lambda cell: tuple(str(getattr(cell, key)) for key in keys))
    rows = [
        [model.removeprefix("regression_"), *rest, *map(show, row)]
        for (model, *rest), row in groups.items()
    ]
    lines = as_text([*keys, *(f"{name} " for name in grouped(cells, heading))], rows).splitlines()
    return "\n".join(line.rstrip() for line in lines)


def _beside(cell: Cell) -> str:
    places = 2 if cell.level is None else 1
    figures = [cell.ours] if math.isnan(cell.printed) else [cell.ours, cell.printed]
    return "/".join(f"{figure:.{places}f}" for figure in figures) + (_MARK if cell.differs else " ")


def _shares(title: str, cells: list[Cell], share: Callable[[Cell], float]) -> str:
    largest = {name: max(map(share, column)) for name, column in grouped(cells, heading).items()}
    if any(map(math.isnan, largest.values())):
        return f"{title}: not measured without --widths"
    listed = ", ".join(f"{name} up to {value:.3g}%" for name, value in largest.items() if value)
    return f"{title}: {listed or 'none'}"


def as_csv(cells: list[Cell], seed: int) -> str:
    """One row for each cell. What does not apply, or was not measured, is empty."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow([*Cell._fields, "differs", "seed"])
    for cell in cells:
        differs = None if math.isnan(cell.z) else int(cell.differs)
        writer.writerow([*map(_field, cell), differs, seed])
    return stream.getvalue()


def _field(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return None if math.isnan(value) else f"{value:.8g}"
