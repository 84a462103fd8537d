"""The source of a model whose units are sums over ranges of its rows."""

from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._kernels.compile import inner
from ael._kernels.lines import scale
from ael._kernels.records import Matrix, Ranges, opener
from ael._kernels.sources import SLOPES, TOTAL, VALUES, Exchange, Source, ask, source_kernel


class Groups(NamedTuple):
    """The two exchanges share all but their lines."""

    units: Exchange
    rows: Exchange
    source: Source  # of the rows
    counts: Matrix  # the line of the rows' weights, or empty
    rows_of_units: Ranges
    units_of_rows: Ranges


_groups = opener(Groups)


@inner
def _sum_ranges(lines: Floats, ranges: Any, out: Floats) -> None:
    for r in range(0, len(lines), 2):  # Two sums in flight hide the latency of each.
        s = min(r + 1, len(lines) - 1)
        for k in range(np.uint64(ranges.shape[1])):
            one = two = 0.0
            for i in range(np.uint64(ranges[0, k]), np.uint64(ranges[1, k])):
                one, two = one + lines[r, i], two + lines[s, i]
            out[r, k], out[s, k] = one, two


@source_kernel
def grouped_source(address: int, request: int) -> None:
    groups = _groups(address)
    units, rows, counts = groups.units, groups.rows, groups.counts
    if request == SLOPES:
        by_row, by_unit = rows.slopes, units.slopes
    elif request == TOTAL:
        by_row, by_unit = rows.weights, units.weights
    else:
        by_row, by_unit = rows.lines, units.lines
    is_about_rows = request in (VALUES, SLOPES)
    if is_about_rows:
        ask(groups.source, request)
    else:
        _sum_ranges(by_unit, groups.units_of_rows, by_row)
    if len(counts):
        scale(by_row, counts, by_row)
    if is_about_rows:
        _sum_ranges(by_row, groups.rows_of_units, by_unit)
    else:
        ask(groups.source, request)
