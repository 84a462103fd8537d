"""Estimates for regressions by least squares and Newton's method, and why none may exist."""

from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError
from ael._linalg.rank import column_sizes, dependent_columns
from ael._models.families import LINKS, QuasiScore
from ael._models.gaps import column_basis
from ael._models.identification import listed

# Separated data move the index at every step, so they cannot settle within so few.
_STEPS_BEFORE_SUSPICION = 12
_MAX_STEPS, _MAX_HALVINGS = 200, 60
_SETTLED = 1e-9  # After a relative step this short, Newton's method leaves only rounding.
_SURE = 1e-4  # One this short always climbs, even where rounding hides the gain.
_ROUNDING = 4e-15  # of a residual, beside the terms that it is the difference of
_FULL_LEVERAGE = 1 - 1e-10


class CornerError(ValueError):
    """There is no estimate, or none with an uncertainty, because of these `rows` or of none."""

    def __init__(self, message: str, kind: str = "collinear", rows: Any = ()) -> None:
        super().__init__(message)
        self.kind, self.rows = kind, np.array(rows, dtype=int)


def estimate(
    score: QuasiScore,
    response: Floats,
    matrices: list[Floats],
    names: list[tuple[str, ...]],
    weights: Floats,
) -> Floats:
    """The root of the weighted equations or, with surplus instruments, two-stage least squares.

    `matrices` are the predictors and any instruments, and all `weights` are positive.
    """
    n, q = matrices[-1].shape
    if n <= q:
        raise ValueError(
            f"the model has {q} equations but only {n} rows are in use; it needs more rows than "
            "equations"
        )
    sizes = column_sizes(matrices[0])
    design = instruments = matrices[0] / sizes
    root = np.sqrt(weights / weights.max())[:, None]
    basis, triangle = _orthonormal(root * design, names[0], "predictors")
    alone = np.einsum("nj,nj->n", basis, basis) > _FULL_LEVERAGE
    if len(matrices) > 1:
        instruments = matrices[1] / column_sizes(matrices[1])
        span, _ = _orthonormal(root * instruments, names[1], "instruments")
        left, cosines, right = np.linalg.svd(span.T @ basis, full_matrices=False)
        if cosines[-1] < 1e-10:
            raise ValueError(
                "the model is not identified: some combination of the predictors is uncorrelated "
                "with every instrument; add an instrument for it"
            )
        basis = span @ (left / cosines) @ right
    if alone.any():
        _check_exact(instruments, names[-1], alone)
    if score.linear:
        solver = np.linalg.solve(triangle, (root * basis).T)
        theta: Any = solver @ score(response, np.zeros(n), 0)[0]
        theta += solver @ score(response, design @ theta, 0)[0]
    else:
        with np.errstate(all="ignore"):
            coordinates = _climb(score, response, basis / root, root[:, 0] ** 2)
        theta = np.linalg.solve(triangle, coordinates)
    _check_exact(instruments, names[-1], _is_exact(score, response, design, theta))
    return theta / sizes


def _orthonormal(matrix: Floats, names: tuple[str, ...], role: str) -> tuple[Floats, Floats]:
    basis, triangle = np.linalg.qr(matrix)
    if places := dependent_columns(triangle):
        raise CornerError(
            f"the model is not identified: the {role} {listed(names, places)} are collinear "
            "(or zero) on the rows in use; remove one of them"
        )
    return basis, triangle


def _climb(score: QuasiScore, response: Floats, design: Floats, weights: Floats) -> Floats:
    """Newton's method on the quasi-likelihood. `design` is orthonormal under `weights`."""

    def slope(index: Floats, move: Floats) -> float:
        return float(weights @ (move * score(response, index, 0)[0]))

    theta = _start(score, response, design, weights)
    for count in range(_MAX_STEPS):
        if count == _STEPS_BEFORE_SUSPICION:
            _check_overlap(score, response, design)
        index = design @ theta
        residuals, derivatives = score(response, index, 1)
        information = (design.T * (weights * -derivatives)) @ design
        try:
            if derivatives.max() > 0 and np.linalg.eigvalsh(information)[0] <= 0:
                information = (design.T * (weights * abs(derivatives))) @ design  # so as to climb
            step = np.linalg.solve(information, design.T @ (weights * residuals))
        except np.linalg.LinAlgError:
            break
        move = design @ step
        length = (abs(move) / (_unit(score, response, index) + abs(index))).max()
        if length < _SETTLED:
            return theta + step
        for _ in range(_MAX_HALVINGS):
            # Under a concave function, the slopes halfway and at the end bound the gain below.
            end = slope(index + move, move)
            if end >= 0 or (end < 0 and (length < _SURE or slope(index + move / 2, move) > -end)):
                break
            step, move, length = step / 2, move / 2, length / 2
        else:
            break
        theta = theta + step
    _check_overlap(score, response, design)
    raise _no_estimate(score)


def _start(score: QuasiScore, response: Floats, design: Floats, weights: Floats) -> Floats:
    """Least squares on the link's scale, of means drawn toward their average until it is valid."""
    observed, (low, high) = score.observed(response), score.family.bounds
    average = float(np.average(observed, weights=weights))
    average = average if low < average < high else 0.5
    for share in (0.5, 0.1, 0.0):
        index = score.index_of(response, average + share * (observed - average))
        theta = design.T @ (weights * index)
        if np.isfinite(score(response, design @ theta, 0)[0]).all():
            return theta
    _check_overlap(score, response, design)
    raise _no_estimate(score)


def _unit(score: QuasiScore, response: Floats, index: Floats) -> Any:
    """The size against which a change in the index is small or large."""
    offsets = abs(response[:, -1]) if score.has_offset else 0
    return offsets + (abs(index).mean() if LINKS[score.link].has_units else 1)


def _no_estimate(score: QuasiScore) -> ConvergenceError:
    return ConvergenceError(
        f"no estimate was found for the {score.family.title.lower()} model with "
        f"link={score.link!r}: the best fit may put some mean at the edge of what the family and "
        "the link allow; try another link, or look for outlying predictors"
    )


def _check_overlap(score: QuasiScore, response: Floats, design: Floats) -> None:
    """Look for a direction that fits no row worse and some better (Albert & Anderson 1984)."""
    from scipy.optimize import linprog

    targets = score.index_of(response, score.observed(response))
    sign = np.where(np.isinf(targets), np.sign(targets), 0)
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
        binomial = score.family.variance == "binomial"
        what = "the two outcomes" if binomial else "the zero counts from the rest"
        raise CornerError(
            "perfect separation (complete or quasi-complete): a combination of the predictors "
            f"separates {what}, so the estimate is infinite; remove or merge the predictors or "
            "categories that do so",
            "separated",
            np.flatnonzero(sign)[gains > 1e-6],
        )


def _is_exact(score: QuasiScore, response: Floats, design: Floats, theta: Floats) -> Any:
    """Where residuals vanish, g is rounding error, and a solver would take that for data."""
    index = design @ theta
    with np.errstate(all="ignore"):
        residuals, derivatives = np.abs(score(response, index, 1))
        noise = _ROUNDING * (abs(design) @ abs(theta) + _unit(score, response, index)) * derivatives
    # With many rows or nearly collinear ones the estimate's own error can be a few hundred times
    # that. So much counts as rounding too, if the usual residual is well above it.
    return residuals <= np.clip(residuals.mean() / 10, noise, 1000 * noise)


def _check_exact(instruments: Floats, names: tuple[str, ...], exact: Any) -> None:
    if not exact.any():
        return
    if exact.all():
        raise ValueError(
            "the model fits every row exactly, which leaves no variation to base inference on; "
            "check that the response is not constant or among the predictors"
        )
    if places := dependent_columns(instruments[~exact]):
        unseen = column_basis(instruments[~exact])[1]
        alone = abs(instruments @ unseen) > 1e-8 * abs(unseen).max(axis=0, initial=0)
        raise CornerError(
            f"every row that bears on {listed(names, places)} is fitted exactly (as with a "
            "category of one row), so its uncertainty cannot be judged; merge or remove such rows",
            "exact",
            np.flatnonzero(alone.any(axis=1)),
        )
