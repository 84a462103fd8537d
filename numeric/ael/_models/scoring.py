"""Estimates for regressions by least squares and Fisher scoring, and why none may exist."""

from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._linalg.rank import column_sizes, dependent_columns
from ael._models.gaps import column_basis
from ael._models.glm import mean_derivative, residual
from ael._models.identification import listed
from ael._models.index import IndexEquations

# Separated data add about 1 to the index at every step, so they cannot settle within so few.
_STEPS_BEFORE_SUSPICION = 12
_MAX_STEPS = 200


class CornerError(ValueError):
    """There is no estimate, or none with an uncertainty, because of these `rows` or of none."""

    def __init__(self, message: str, kind: str = "collinear", rows: Any = ()) -> None:
        super().__init__(message)
        self.kind, self.rows = kind, np.array(rows, dtype=int)


def estimate(
    equations: IndexEquations, weights: Floats, instrument_names: tuple[str, ...]
) -> Floats:
    """The root of the weighted equations or, with surplus instruments, two-stage least squares."""
    if equations.n <= equations.q:
        raise ValueError(
            f"the model has {equations.q} equations but only {equations.n} rows are in use; "
            "it needs more rows than equations"
        )
    sizes = column_sizes(equations.design)
    design, response = equations.design / sizes, equations.response
    root = np.sqrt(weights / weights.max())[:, None]
    basis, triangle = _orthonormal(root * design, equations.names, "predictors")
    instruments = design
    if equations.instruments is not equations.design:
        instruments = equations.instruments / column_sizes(equations.instruments)
        span, _ = _orthonormal(root * instruments, instrument_names, "instruments")
        left, cosines, right = np.linalg.svd(span.T @ basis, full_matrices=False)
        if cosines[-1] < 1e-10:
            raise ValueError(
                "the model is not identified: some combination of the predictors is uncorrelated "
                "with every instrument; add an instrument for it"
            )
        basis = span @ (left / cosines) @ right
    if equations.linear:
        solver = np.linalg.solve(triangle, (root * basis).T)
        theta: Any = solver @ response
        theta += solver @ (response - design @ theta)
    else:
        coordinates = _score(equations.residual.family, basis / root, response, root[:, 0] ** 2)
        theta = np.linalg.solve(triangle, coordinates)
    _check_residuals(
        equations.residual.family, design, instruments, instrument_names, response, theta
    )
    return theta / sizes


def _orthonormal(matrix: Floats, names: tuple[str, ...], role: str) -> tuple[Floats, Floats]:
    basis, triangle = np.linalg.qr(matrix)
    if places := dependent_columns(triangle):
        raise CornerError(
            f"the model is not identified: the {role} {listed(names, places)} are collinear "
            "(or zero) on the rows in use; remove one of them"
        )
    return basis, triangle


def _score(family: str, design: Floats, response: Floats, weights: Floats) -> Floats:
    """Newton's method on the concave log-likelihood. `design` is orthonormal under `weights`."""
    if family == "poisson":
        guess = np.log((response + (response.mean() or 1) / 10) / 1.1)
    else:
        guess = np.log((response + 0.5) / (1.5 - response))
    theta = design.T @ (weights * guess)

    def likelihood(index: Floats) -> float:
        cumulant = np.exp(index) if family == "poisson" else np.logaddexp(0, index)
        return float(weights @ (response * index - cumulant))

    with np.errstate(all="ignore"):
        for count in range(_MAX_STEPS):
            if count == _STEPS_BEFORE_SUSPICION:
                _check_overlap(family, design, response)
            index = design @ theta
            information = (design.T * (weights * mean_derivative(family, index, 1))) @ design
            try:
                score = design.T @ (weights * residual(family, response, index))
                step = np.linalg.solve(information, score)
            except np.linalg.LinAlgError:
                break
            move = design @ step
            if (np.abs(move) < 1e-9 * (1 + np.abs(index))).all():
                return theta + step
            # A short step always climbs, even where rounding hides the gain.
            length, height = np.abs(move).max(), likelihood(index)
            if not np.isfinite(length):
                break
            while length > 0.5 and not likelihood(index + design @ step) > height:
                step, length = step / 2, length / 2
            theta = theta + step
    _check_overlap(family, design, response)
    raise ConvergenceError(
        f"Fisher scoring found no estimate for the {family} model; look for outlying predictors"
    )


def _check_overlap(family: str, design: Floats, response: Floats) -> None:
    """Look for a direction that fits no row worse and some better (Albert & Anderson 1984)."""
    from scipy.optimize import linprog

    sign = (response == 1) * float(family == "binomial") - (response == 0)
    norms = np.linalg.norm(design, axis=1, keepdims=True)
    rows = design / np.where(norms > 0, norms, 1)
    free, fixed = (rows * sign[:, None])[sign != 0], rows[sign == 0]
    if not len(free):
        return
    best = linprog(
        -free.sum(axis=0), -free, np.zeros(len(free)), fixed, np.zeros(len(fixed)), (-1, 1)
    )
    gains = free @ best.x if best.success else np.zeros(1)
    if gains.max() > 1e-6 and gains.min() > -1e-11:
        what = "the zero counts from the rest" if family == "poisson" else "the two outcomes"
        raise CornerError(
            "perfect separation (complete or quasi-complete): a combination of the predictors "
            f"separates {what}, so the estimate is infinite; remove or merge the predictors or "
            "categories that do so",
            "separated",
            np.flatnonzero(sign)[gains > 1e-6],
        )


def _check_residuals(
    family: str,
    design: Floats,
    instruments: Floats,
    names: tuple[str, ...],
    response: Floats,
    theta: Floats,
) -> None:
    """Where residuals vanish, g is rounding error, and a solver would take that for data."""
    index = design @ theta
    noise = np.abs(design) @ np.abs(theta)
    if family != "gaussian":
        with np.errstate(over="ignore"):
            noise = (1 + noise) * mean_derivative(family, index, 1)
    else:
        noise = noise + np.abs(response).mean()
    with np.errstate(over="ignore"):
        informative = np.abs(residual(family, response, index)) > 4e-15 * noise
    if informative.all():
        return
    if not informative.any():
        raise ValueError(
            "the model fits every row exactly, which leaves no variation to base inference on; "
            "check that the response is not constant or among the predictors"
        )
    if places := dependent_columns(instruments[informative]):
        unseen = column_basis(instruments[informative])[1]
        raise CornerError(
            f"every row that bears on {listed(names, places)} is fitted exactly (as with a "
            "category of one row), so its uncertainty cannot be judged; merge or remove such rows",
            "exact",
            np.flatnonzero(
                (abs(instruments @ unseen) > 1e-8 * abs(unseen).max(axis=0)).any(axis=1)
            ),
        )
