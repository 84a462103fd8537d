"""Regressions given by a formula."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ael._models.design import Design, build_design
from ael._models.glm import FAMILIES, Canonical
from ael._models.index import IndexEquations
from ael._models.problem import Problem
from ael._models.scoring import estimate

_TITLES = {
    "gaussian": "Linear model",
    "binomial": "Logistic model",
    "poisson": "Poisson model",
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
    response, predictors, instruments = _roles(design.matrices)
    exact = partial(_exact, design.balls)
    equations = IndexEquations(Canonical(family), names, response, predictors, instruments, exact)
    start = estimate(equations, rows.weights, design.names[-1])
    solved = equations.q == len(names)
    return Problem(equations, start, rows.weights, rows.kept, rows.omitted, title, solved)


def _roles(matrices: list[Any]) -> tuple[Any, Any, Any]:
    # Of a response with two categories, the later one counts as 1.
    return np.ascontiguousarray(matrices[0][:, -1]), matrices[1], matrices[-1]


def _exact(balls: Callable[[], list[Any]]) -> tuple[Any, Any, Any]:
    return _roles(balls())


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
