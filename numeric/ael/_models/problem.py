"""What every way of stating a model comes down to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._models.equations import Equations
from ael._models.gaps import Gaps


class Problem(NamedTuple):
    """Checked equations on the rows in use, and where to start looking for θ."""

    equations: Equations
    start: Floats
    weights: Floats | None
    kept: NDArray[np.bool_] | None  # Which of the user's rows are in use; None for all.
    omitted: int
    title: str
    solved: bool = False  # q = p, and `start` is the root of the weighted equations.
    gaps: Gaps | None = None  # How θ gives the user's coefficients, if only some can be judged.
    notes: tuple[str, ...] = ()  # The warnings about the input.
