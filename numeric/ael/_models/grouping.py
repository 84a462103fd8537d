"""Rows that depend on each other, summed into units that are taken to be independent."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._kernels import grouped, sources
from ael._kernels.lines import as_lines, new_lines
from ael._kernels.sources import Exchange, Source
from ael._models.derivatives import Derivatives
from ael._models.equations import Equations, Recast

Places = NDArray[np.intp]


class Grouping(NamedTuple):
    """Unit k is the sum of counts[i] times row i, for firsts[k] ≤ i < ends[k]. Both ascend.

    `counts` are frequency weights, or None; `exact_counts` are the same as rationals, for digits.
    """

    firsts: Places
    ends: Places
    description: str  # such as "50 clusters"
    unlabelled: int = 0  # rows left out for want of a cluster
    counts: Floats | None = None
    exact_counts: Any = None
    notes: tuple[str, ...] = ()  # warnings, which a summary repeats

    @property
    def size(self) -> float:
        """The number of rows or, with weights, their sum."""
        return float(self.ends[-1] if self.counts is None else self.counts.sum())

    @property
    def transposed(self) -> tuple[Places, Places]:
        """For each row, the range of the units that hold it."""
        rows = np.arange(self.ends[-1])
        return np.searchsorted(self.ends, rows, "right"), np.searchsorted(
            self.firsts, rows, "right"
        )

    def sum(self, rows: Any) -> Any:
        """From a matrix of floats or balls with a row for each row, to one for each unit."""
        return _range_sums(self._counted(rows), self.firsts, self.ends)

    def spread(self, units: Any) -> Any:
        """The transposed map."""
        return self._counted(_range_sums(units, *self.transposed))

    def _counted(self, rows: Any) -> Any:
        counts = self.exact_counts if rows.dtype == object else self.counts
        return rows if counts is None else rows * counts[:, None]


def _range_sums(rows: Any, firsts: Places, ends: Places) -> Any:
    bounds = np.column_stack([firsts, ends]).ravel()
    return np.ascontiguousarray(np.add.reduceat(np.vstack([rows, rows[:1]]), bounds)[::2])


class Grouped(Equations):
    """The equations of the units."""

    def __init__(self, rows: Equations, grouping: Grouping) -> None:
        self.rows, self.grouping = rows, grouping
        self.n, self.q, self.names, self.linear = (
            len(grouping.firsts),
            rows.q,
            rows.names,
            rows.linear,
        )
        self.is_instrumented, self.is_numerical = rows.is_instrumented, rows.is_numerical
        self.is_thread_safe = rows.is_thread_safe

    def values(self, theta: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.grouping.sum(self.rows.values(theta))

    def derivatives(self, theta: Any) -> Derivatives:
        (scales, slopes, curvature), grouping = self.rows.derivatives(theta), self.grouping
        with np.errstate(all="ignore"):
            sums = [
                grouping.sum(slopes[:, r] if scales is None else slopes * scales[:, r, None])
                for r in range(self.q)
            ]
        return Derivatives(
            None, np.stack(sums, axis=1), lambda c, right: curvature(grouping.spread(c), right)
        )

    def take(self, rows: Places) -> "Grouped":
        raise NotImplementedError  # Rows of weight 0 are left out before they are grouped.

    def source(self, exchange: Exchange) -> Source:
        grouping, n = self.grouping, self.rows.n
        weights, lines, slopes = (new_lines(count, n) for count in (1, self.q, len(self.names)))
        inner = exchange._replace(weights=weights, lines=lines, slopes=slopes)
        counts = new_lines(0, n) if grouping.counts is None else as_lines(grouping.counts[:, None])
        ranges = np.array([grouping.firsts, grouping.ends]), np.array(grouping.transposed)
        record = grouped.Groups(exchange, inner, self.rows.source(inner), counts, *ranges)
        return Source(sources.code_of(grouped.grouped_source), record)

    def recast(self, theta: Floats) -> Recast | None:
        found = self.rows.recast(theta)
        return found and found._replace(equations=Grouped(found.equations, self.grouping))
