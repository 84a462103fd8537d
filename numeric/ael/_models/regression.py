"""Regressions given by a formula."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ael._errors import noted
from ael._models.families import QuasiScore
from ael._models.formula.design import Design, Matrices, build_design
from ael._models.formula.layout import Layout
from ael._models.gaps import column_basis, find_gaps
from ael._models.index import IndexEquations
from ael._models.problem import Problem
from ael._models.response import Response, read_response
from ael._models.scoring import CornerError, estimate

Places = list[list[int]]  # The columns in use, of the predictors and of any instruments.

_CAUSES = {
    "collinear": "a cell of an interaction is empty, or has too few rows for its coefficients",
    "exact": "{} set aside, being fitted exactly, as a category of one row or one value is",
    "separated": "{} set aside, as a category with one outcome only has no finite estimate",
}


def regression(
    formula: str,
    data: Any,
    family: str = "gaussian",
    *,
    link: str | None = None,
    offset: Any = None,
    trials: Any = None,
    dispersion: Any = None,
    weights: Any = None,
    nan_policy: str = "raise",
    restricted: bool = False,
) -> Problem:
    """The quasi-score equations of a generalised linear model; see `ael.glm`."""
    score = QuasiScore.of(family, link)
    with noted() as notes:
        options = {"offset": offset, "trials": trials}
        design = build_design(formula, data, weights, nan_policy, restricted, **options)
        if len(design.layouts) != 2:
            raise ValueError(
                f"formula={formula!r} has a '|', which only instrumental variables take"
            )
        response = read_response(design, score, dispersion)
    return _problem(design, response, f"{score.title}: {formula.strip()}", notes)


def instrumental(
    formula: str,
    data: Any,
    *,
    weights: Any = None,
    nan_policy: str = "raise",
    restricted: bool = False,
) -> Problem:
    """A linear model whose errors are uncorrelated with the terms after the '|'."""
    with noted() as notes:
        design = build_design(formula, data, weights, nan_policy, restricted)
    if len(design.layouts) != 3:
        raise ValueError(
            f"formula={formula!r} needs one '|' before the instruments, as in 'y ~ x + w | z + w'"
        )
    _, predictors, instruments = (len(layout.names) for layout in design.layouts)
    if instruments < predictors:
        raise ValueError(
            f"the model is not identified: it has {predictors} parameters but only {instruments} "
            "instruments; after the '|', also list the predictors that are their own instruments"
        )
    response = read_response(design, QuasiScore.of("gaussian", None), None)
    return _problem(design, response, f"Instrumental variables: {formula.strip()}", notes)


def _problem(design: Design, reading: Response, title: str, notes: list[str]) -> Problem:
    layout, rows, score = design.layouts[1], design.rows, reading.score
    if not layout.names:
        raise ValueError("the formula has no predictor and no intercept; give at least one")
    if len(set(layout.names)) < len(layout.names):
        twice = next(name for name in layout.names if layout.names.count(name) > 1)
        raise ValueError(f"two terms of the formula are called {twice!r}; rename the column")
    response, weights = reading.columns(design.floats), rows.weights
    matrices = [reading.rows(matrix) for matrix in design.floats.parts[1:]]
    if reading.repeats is not None:
        weights = reading.repeats * (1 if weights is None else reading.rows(weights))
    counts = np.ones(len(response)) if weights is None else weights
    with np.errstate(all="ignore"):
        observed = score.observed(response)
    used = (counts > 0) & ~np.isnan(observed)  # A row of no trials is no observation.
    start, places, causes = _estimate(design.layouts[1:], matrices, score, response, counts, used)
    gaps = None
    if causes:
        targets = np.where(counts > 0, score.index_of(response, observed), np.nan)
        gaps = find_gaps(layout.names, matrices[0], used, targets, causes)
    names = tuple(layout.names[place] for place in places[0])
    exact = partial(_exact, design.balls, reading, places)
    equations = IndexEquations(score, names, response, *_roles(matrices, places), exact)
    staying = used | (counts == 0)
    return Problem(
        equations if staying.all() else equations.take(np.flatnonzero(staying)),
        start,
        None if weights is None else weights[staying],
        reading.rows(design.numbers)[staying],
        rows.omitted,
        title,
        solved=equations.q == len(names),
        gaps=gaps,
        notes=tuple(notes),
        layout=layout,
        event=design.event,
        rows_given=len(rows.x) + rows.omitted,
        repeats=None if reading.repeats is None else reading.repeats[staying],
    )


def _estimate(
    layouts: list[Layout],
    matrices: list[Any],
    score: QuasiScore,
    response: Any,
    counts: Any,
    used: Any,
) -> tuple[Any, Places, list[str]]:
    """The estimate, its columns, and why any are missing. Rows at fault are struck from `used`."""
    places = [list(range(len(layout.names))) for layout in layouts]
    corners: list[CornerError] = []
    while True:
        rows = slice(None) if used.all() else used
        chosen = [_columns(m[rows], part) for m, part in zip(matrices, places, strict=True)]
        names = [tuple(x.names[k] for k in part) for x, part in zip(layouts, places, strict=True)]
        try:
            start = estimate(score, response[rows], chosen, names, counts[rows])
            break
        except CornerError as corner:
            corners.append(corner)
            used[np.flatnonzero(used)[corner.rows]] = False
            before, places = places, [column_basis(matrix[used])[0] for matrix in matrices]
            if not _is_local(corner, layouts, before, places):
                raise corners[0] from None
        except ValueError as error:
            raise (corners[0] if corners else error) from None
    totals = {c.kind: sum(len(d.rows) for d in corners if d.kind == c.kind) for c in corners}
    counted = {kind: "1 row is" if n == 1 else f"{n} rows are" for kind, n in totals.items()}
    return start, places, [_CAUSES[kind].format(rows) for kind, rows in counted.items()]


def _is_local(corner: CornerError, layouts: list[Layout], before: Places, after: Places) -> bool:
    """Whether the fault lies in some categories, and not in the model as a whole."""
    lost = [
        (layout, layout.terms[place])
        for layout, old, new in zip(layouts, before, after, strict=True)
        for place in set(old) - set(new)
    ]
    if not lost or not all(after) or len(after[-1]) < len(after[0]):
        return False
    if corner.kind == "collinear":
        return all(len(term) > 1 for _, term in lost)
    return corner.kind == "exact" or all(layout.is_categorical(term) for layout, term in lost)


def _columns(matrix: Any, places: list[int]) -> Any:
    return matrix if len(places) == matrix.shape[1] else matrix.take(places, axis=1)


def _roles(matrices: list[Any], places: Places) -> tuple[Any, Any]:
    """The predictors and the instruments, which may be one array."""
    chosen = [_columns(*pair) for pair in zip(matrices, places, strict=True)]
    return chosen[0], chosen[-1]


def _exact(balls: Callable[[], Matrices], reading: Response, places: Places) -> tuple[Any, ...]:
    matrices = balls()
    return reading.columns(matrices), *_roles([*map(reading.rows, matrices.parts[1:])], places)
