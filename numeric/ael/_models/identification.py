"""Whether columns are independent and parameters identified, whatever their units."""

from collections.abc import Sequence

import numpy as np

from ael._arrays import Floats
from ael._models.derivatives import float_derivatives
from ael._models.equations import Equations

# Well above rounding, and below what a predictor such as a time stamp leaves beside an intercept.
_RANK_TOLERANCE = 1e-12


def column_sizes(matrix: Floats) -> Floats:
    """A power of two for each column that brings its largest entry near 1; 1 for zeros."""
    return np.ldexp(1.0, np.frexp(np.abs(matrix).max(axis=0, initial=0))[1] - 1)


def dependent_columns(matrix: Floats, tolerance: float = _RANK_TOLERANCE) -> list[int]:
    """The columns that take part in a linear dependence, if any. They must be of like size."""
    if len(matrix) > matrix.shape[1]:
        matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
    _, singular, directions = np.linalg.svd(matrix)
    rank = int((singular > tolerance * singular.max(initial=0)).sum())
    return np.flatnonzero(np.abs(directions[rank:]).max(axis=0, initial=0) > 1e-6).tolist()


def listed(names: Sequence[str], places: Sequence[int]) -> str:
    return ", ".join(repr(names[place]) for place in places)


def check_identified(equations: Equations, theta: Floats, weights: Floats | None = None) -> None:
    """Raise ValueError if some change of θ leaves the mean of g as it is, to first order."""
    if jumps := getattr(equations, "jumps", ()):
        raise ValueError(
            f"g jumps as {jumps[0]!r} changes, but profiling needs a continuous g; smooth the "
            "step or, for a quantile, use ael.quantile"
        )
    share = np.full(equations.n, 1 / equations.n) if weights is None else weights / weights.sum()
    derivatives = float_derivatives(equations, theta)
    # Against the size of its own terms, a mean that cancelled to rounding counts as zero.
    terms = derivatives.mean_size(share)
    if not np.isfinite(terms).all():
        raise ValueError(
            f"the derivatives of g are not finite at θ = {theta}; the model must be smooth there"
        )
    mean = derivatives.mean(share, np.eye(equations.q))
    tolerance = getattr(equations, "derivative_error", 1e-15)
    mean[np.abs(mean) < 16 * tolerance * terms] = 0
    for _ in range(8):  # Balancing rows and columns in turn removes the units of both g and θ.
        for view, signed in ((terms, mean), (terms.T, mean.T)):
            sizes = column_sizes(np.sqrt(view))
            view /= sizes
            signed /= sizes
    if places := dependent_columns(mean / column_sizes(terms), 16 * tolerance):
        cause = "does not change with" if len(places) == 1 else "depends on too few combinations of"
        raise ValueError(
            f"the model is not identified: near θ = {theta} the mean of g {cause} "
            f"{listed(equations.names, places)}; remove a parameter or add an equation"
        )
