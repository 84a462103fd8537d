"""Regressions given by a formula."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ael._models.design import Design, build_design
from ael._models.gaps import column_basis, find_gaps
from ael._models.glm import FAMILIES, Canonical
from ael._models.index import IndexEquations
from ael._models.problem import Problem
from ael._models.scoring import CornerError, estimate

_TITLES = {
    "gaussian": "Linear model",
    "binomial": "Logistic model",
    "poisson": "Poisson model",
}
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
    weights: Any = None,
    nan_policy: str = "raise",
    restricted: bool = False,
) -> Problem:
    """The score equations of a generalised linear model with its canonical link.

    A `restricted` formula holds only columns, arithmetic and `formulas.FUNCTIONS`.
    """
    if not isinstance(family, str) or family.lower() not in FAMILIES:
        raise ValueError(f"family={family!r} is unknown; use one of {', '.join(FAMILIES)}")
    design = build_design(formula, data, weights, nan_policy, restricted)
    if len(design.matrices) != 2:
        raise ValueError(f"formula={formula!r} has a '|', which only instrumental variables take")
    return _problem(design, family.lower(), f"{_TITLES[family.lower()]}: {formula.strip()}")


def instrumental(
    formula: str,
    data: Any,
    *,
    weights: Any = None,
    nan_policy: str = "raise",
    restricted: bool = False,
) -> Problem:
    """A linear model whose errors are uncorrelated with the terms after the '|'."""
    design = build_design(formula, data, weights, nan_policy, restricted)
    if len(design.matrices) != 3:
        raise ValueError(
            f"formula={formula!r} needs one '|' before the instruments, as in 'y ~ x + w | z + w'"
        )
    _, predictors, instruments = map(len, design.names)
    if instruments < predictors:
        raise ValueError(
            f"the model is not identified: it has {predictors} parameters but only {instruments} "
            "instruments; after the '|', also list the predictors that are their own instruments"
        )
    return _problem(design, "gaussian", f"Instrumental variables: {formula.strip()}")


def _problem(design: Design, family: str, title: str) -> Problem:
    _check_response(design, family)
    names, rows = design.names[1], design.rows
    if not names:
        raise ValueError("the formula has no predictor and no intercept; give at least one")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"two terms of the formula are called {twice!r}; rename the column")
    counts = np.ones(len(design.matrices[0])) if rows.weights is None else rows.weights
    aside, causes = np.zeros(len(counts), bool), []
    places = [list(range(len(part))) for part in design.names]
    first: CornerError | None = None
    while True:
        equations, used = _equations(design, family, places), ~aside & (counts > 0)
        part = equations if used.all() else equations.take(np.flatnonzero(used))
        try:
            start = estimate(part, counts[used], _chosen(design.names[-1], places[-1]))
            break
        except CornerError as corner:
            first = first or corner
            aside[np.flatnonzero(used)[corner.rows]] = True
            left = [column_basis(m[used & ~aside])[0] for m in design.matrices[1:]]
            if not _is_local(corner, design, places[1:], left):
                raise first from None
            places[1:] = left
            causes.append(_CAUSES[corner.kind].format(_counted(len(corner.rows))))
        except ValueError as error:
            raise first or error from None
    solved = equations.q == len(start)
    problem = Problem(equations, start, rows.weights, rows.kept, rows.omitted, title, solved)
    if len(start) < len(names):
        response, predictors, _ = _roles(design.matrices)
        with np.errstate(all="ignore"):
            odds = response / (1 - response) if family == "binomial" else response
            targets = np.where(aside, response if family == "gaussian" else np.log(odds), np.nan)
        problem = problem._replace(gaps=find_gaps(names, predictors, used, targets, causes))
    return _without(problem, aside) if aside.any() else problem


def _is_local(
    corner: CornerError, design: Design, before: list[list[int]], after: list[list[int]]
) -> bool:
    """Whether the fault lies in some categories, and not in the model as a whole."""
    lost = [
        names[place]
        for names, old, new in zip(design.names[1:], before, after, strict=True)
        for place in set(old) - set(new)
    ]
    if not lost or not all(after) or len(after[-1]) < len(after[0]):
        return False
    if corner.kind == "collinear":
        return all(":" in name for name in lost)
    single = len(corner.rows) == len(lost)
    return corner.kind == "exact" or single or all("[" in name for name in lost)


def _counted(rows: int) -> str:
    return "1 row is" if rows == 1 else f"{rows} rows are"


def _without(problem: Problem, aside: Any) -> Problem:
    kept = np.ones(len(aside), bool) if problem.kept is None else problem.kept.copy()
    kept[kept] = ~aside
    weights = None if problem.weights is None else problem.weights[~aside]
    equations = problem.equations.take(np.flatnonzero(~aside))
    return problem._replace(equations=equations, weights=weights, kept=kept)


def _equations(design: Design, family: str, places: list[list[int]]) -> IndexEquations:
    names, exact = _chosen(design.names[1], places[1]), partial(_exact, design.balls, list(places))
    return IndexEquations(
        Canonical(family), names, *_roles(_columns(design.matrices, places)), exact
    )


def _chosen(names: tuple[str, ...], places: list[int]) -> tuple[str, ...]:
    return tuple(names[place] for place in places)


def _columns(matrices: list[Any], places: list[list[int]]) -> list[Any]:
    return [
        matrix if len(part) == matrix.shape[1] else matrix.take(part, axis=1)
        for matrix, part in zip(matrices, places, strict=True)
    ]


def _roles(matrices: list[Any]) -> tuple[Any, Any, Any]:
    # Of a response with two categories, the later one counts as 1.
    return np.ascontiguousarray(matrices[0][:, -1]), matrices[1], matrices[-1]


def _exact(balls: Callable[[], list[Any]], places: list[list[int]]) -> tuple[Any, Any, Any]:
    return _roles(_columns(balls(), places))


def _check_response(design: Design, family: str) -> None:
    names, response = design.names[0], design.matrices[0]
    shown = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
    if design.categorical_response:
        if family != "binomial" or len(names) != 2:
            raise ValueError(
                f"the response has categories ({shown}); give numbers or, for "
                "family='binomial', exactly two categories"
            )
    elif len(names) != 1:
        raise ValueError(f"the response must be one column, not {len(names)} ({shown})")
    if family != "gaussian":
        wrong = (response < 0) | ((response > 1) & (family == "binomial"))
        if wrong.any():
            needed = "0, 1 or proportions between them" if family == "binomial" else "0 or more"
            raise ValueError(
                f"the response {shown!r} holds {response[wrong][0]:g}, but for family={family!r} "
                f"its values must be {needed}; recode it, or choose another family"
            )
