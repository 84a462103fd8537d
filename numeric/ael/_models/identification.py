"""Whether parameters are identified, whatever their units."""

from collections.abc import Sequence

import numpy as np

from ael._arrays import Floats
from ael._linalg.rank import column_sizes, dependent_columns
from ael._models.equations import Equations


def listed(names: Sequence[str], places: Sequence[int]) -> str:
    return ", ".join(repr(names[place]) for place in places)


def check_identified(equations: Equations, theta: Floats, weights: Floats | None = None) -> None:
    """Raise ValueError if some change of θ leaves the mean of g as it is, to first order."""
    if jumps := equations.jumps:
        raise ValueError(
            f"g jumps as {jumps[0]!r} changes, but profiling needs a continuous g; smooth the "
            "step or, for a quantile, use ael.quantile"
        )
    share = np.full(equations.n, 1 / equations.n) if weights is None else weights / weights.sum()
    derivatives = equations.derivatives(theta)
    # Against the size of its own terms, a mean that cancelled to rounding counts as zero.
    terms = derivatives.sizes().mean(share)
    if not np.isfinite(terms).all():
        raise ValueError(
            f"the derivatives of g are not finite at θ = {theta}; the model must be smooth there"
        )
    mean = derivatives.mean(share)
    tolerance = 1e-11 if equations.is_numerical else 1e-15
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
