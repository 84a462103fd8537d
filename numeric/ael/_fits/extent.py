"""Pseudo-observations can carry a limit past every value that reweighting the data would give."""

from typing import Any, NamedTuple

import numpy as np

from ael._errors import warn
from ael._kernels.columns import describe
from ael._tables import number, percent


class Extent(NamedTuple):
    """Columns whose means are a fit's parameters, and what one of their entries is called."""

    columns: Any
    weights: Any = None
    entry: str = "observation"

    def check(self, index: int, name: str, confidence_level: Any, limits: tuple[Any, Any]) -> None:
        """Warn of a finite limit beyond the column's range; an infinite one has its own warning."""
        lowest, highest = self._ends(index)
        low, high = limits
        if lowest <= low and high <= highest:
            return
        for beyond, limit, side, end in (
            (-np.inf < float(low) < lowest, low, "below", lowest),
            (highest < float(high) < np.inf, high, "above", highest),
        ):
            if beyond:
                warn(
                    f"the {percent(confidence_level)} limit {number(limit)} for {name!r} is {side} "
                    f"every {self.entry} (they end at {number(end)}), as the adjustment allows "
                    "for values that the sample may have missed; if none can lie there, cut the "
                    "interval at the end of the possible range"
                )

    def _ends(self, index: int) -> tuple[float, float]:
        if self.columns.dtype != object:
            return describe(self.columns, self.weights, index)[:2]
        column = self.columns[slice(None) if self.weights is None else self.weights != 0, index]
        return _as_float(column.min()), _as_float(column.max())


def _as_float(exact: Any) -> float:
    try:
        return float(exact)
    except OverflowError:
        return np.inf if exact > 0 else -np.inf
