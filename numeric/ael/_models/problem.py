"""What every way of stating a model comes down to."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ael._arrays import Floats
from ael._models.equations import Box, Equations
from ael._models.formula.layout import Layout
from ael._models.gaps import Gaps
from ael._models.grouping import Grouping


class Problem(NamedTuple):
    """Checked equations on the rows in use, and where to start looking for θ."""

    equations: Equations
    start: Floats
    weights: Floats | None
    kept: NDArray[Any] | None  # It indexes the user's rows, some perhaps twice; None for all.
    omitted: int
    title: str
    solved: bool = False  # q = p, and `start` is the root of the weighted equations.
    gaps: Gaps | None = None  # How θ gives the user's coefficients, if only some can be judged.
    notes: tuple[str, ...] = ()  # The warnings about the input.
    layout: Layout | None = None  # That of a formula's predictors.
    event: str | None = None  # The category of a formula's response that counts as 1.
    rows_given: int | None = None  # How many the user's rows are, if `kept` holds their numbers.
    repeats: Floats | None = None  # The trials in each row; `weights` are the user's times these.
    bounds: Box | None = None  # the user's
    grouping: Grouping | None = None  # If the equations are those of clusters or blocks of rows.
