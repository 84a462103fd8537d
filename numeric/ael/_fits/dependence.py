"""`cluster=` and `block=`: from a problem on dependent rows to one on units."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import warn
from ael._frames import aligned
from ael._linalg.bases import whitening
from ael._models.columns import fetch_columns
from ael._models.grouping import Grouped, Grouping, Places
from ael._models.problem import Problem
from ael._profile.fitted import Fitted
from ael._profile.frame import Frame

_BARTLETT_KERNEL = 1.1447  # Andrews (1991), equation 6.2
_MOST_CORRELATION = 0.97  # Nearer to a unit root, an estimated correlation would set any length.
_FEW_UNITS = 6  # Fewer all fall on one side of the truth more than 5% of the time.
_CANCELLED = 1e-7  # Sums this small, in a direction where the rows have length 1, are rounding.


class Dependence(NamedTuple):
    """A label for each of the user's rows, or else the length of a block."""

    labels: Any
    block: int | str | None
    omits: bool  # rows without a label

    def units(
        self, problem: Problem, frame: Frame | None, exact: Any
    ) -> tuple[Problem, Frame | None, Any]:
        """The problem, its frame and its `exact` weights, if any, as those of the units."""
        if problem.solved or self.block == "auto":
            plain = Fitted(problem, None, frame)
            problem, frame = plain.problem, plain.frame._replace(start=plain.linearisation.theta)
        rows, weights = problem.equations, problem.weights
        given = self.numbers(rows.n, problem.kept, problem.rows_given)
        order, grouping, share = self.group(given, rows.q, weights, partial(_g, frame))
        if exact is not None:
            grouping = grouping._replace(exact_counts=exact[order])
            exact = np.full(len(grouping.firsts), type(exact[0])(*share.as_integer_ratio()))
        shares = None if share == 1 else np.full(len(grouping.firsts), float(share))
        if frame is not None:  # A frame holds only the rows of positive weight.
            places = order if weights is None else np.cumsum(weights > 0)[order] - 1
            frame = frame._replace(equations=frame.equations.take(places), weights=shares)
            if problem.solved and self.block is None:
                _require_variation(grouping.sum(_whitened(_g(frame))))
            frame = frame._replace(equations=Grouped(frame.equations, grouping))
        equations = Grouped(rows.take(order), grouping)
        problem = problem._replace(equations=equations, weights=shares, grouping=grouping)
        return problem, frame, exact

    def numbers(self, n: int, kept: Any, rows: int | None = None) -> Places:
        """Which of the user's `rows` each of a problem's n is. `kept` is as in `Problem`."""
        if rows is None:
            rows, kept = (n, np.arange(n)) if kept is None else (len(kept), np.flatnonzero(kept))
        if self.labels is not None and len(self.labels) != rows:
            raise ValueError(
                f"cluster has {len(self.labels)} labels for {rows} rows; give one each"
            )
        return kept

    def group(
        self, given: Places, q: int, weights: Floats | None, g: Callable[[], Floats]
    ) -> tuple[Places, Grouping, Fraction]:
        """The rows in use, in the order of their units; the units; and the weight of each unit.

        `given` are the rows' `numbers`. `g` gives those of positive weight, at the estimate.
        """
        labels = given if self.labels is None else self.labels[given]
        used = np.full(len(given), True) if weights is None else weights > 0
        if (unlabelled := np.unique(given[used & (labels < 0)])).size and not self.omits:
            raise ValueError(
                f"cluster has no label in row {unlabelled[0]} (counting from 0); give it one, or "
                "leave such rows out with nan_policy='omit'"
            )
        order = np.flatnonzero(used & (labels >= 0))
        order = order[np.argsort(labels[order], kind="stable")]
        firsts = np.flatnonzero(np.diff(labels[order], prepend=-1))
        ends = np.append(firsts[1:], len(order))
        counts = None if weights is None else weights[order]
        grouping = Grouping(firsts, ends, f"{len(firsts)} clusters", len(unlabelled), counts)
        if self.block is not None:
            if np.ptp(labels[order]) >= len(firsts):
                warn("rows are left out of the series, and the blocks close up across those gaps")
            length = _block_length(grouping.sum(g())) if self.block == "auto" else int(self.block)
            return order, *_blocks(grouping, length, q)
        if len(firsts) <= q:
            raise ValueError(
                f"too few clusters: {len(firsts)} for {q} equation{'s' * (q > 1)}; the clusters "
                "are the observations, so there must be more of them than equations. A term for "
                "each cluster cannot be fitted: subtract the clusters' means from the columns"
            )
        return order, _noted(grouping, len(firsts), "clusters"), Fraction(1)


def dependence_of(
    data: Any, cluster: Any, block: Any, weights: Any, nan_policy: str
) -> Dependence | None:
    """None for independent rows. `data` may hold the column that `cluster` names."""
    if block is None:
        if cluster is None:
            return None
        labels = _labels(_column(data, cluster) if isinstance(cluster, str) else cluster, data)
        return Dependence(labels, None, nan_policy == "omit")
    if cluster is not None:
        raise ValueError(
            "give cluster or block, not both; clusters allow for any dependence inside them, so "
            "for a panel use cluster alone"
        )
    if weights is not None:
        raise ValueError(
            "weights are frequencies, and a row of a time series cannot occur several times; "
            "leave out weights or block"
        )
    is_length = isinstance(block, Integral) and not isinstance(block, bool) and int(block) > 0
    if not (is_length or (isinstance(block, str) and block == "auto")):
        raise ValueError(f"block={block!r} is no length; give a number of rows, or 'auto'")
    return Dependence(None, block, False)


def _blocks(times: Grouping, length: int, q: int) -> tuple[Grouping, Fraction]:
    """All Q runs of M times. Weighing each by n / (M Q) gives Kitamura's (1997) statistic."""
    n = len(times.firsts)
    if 2 * length > n or n - length < q:
        raise ValueError(
            f"block={length} is too long for {n} rows; give at most {min(n // 2, n - q)}, and "
            "usually about the cube root of their number, or 'auto'"
        )
    count, description = n - length + 1, f"overlapping blocks of {length}"
    blocks = times._replace(firsts=times.firsts[:count], ends=times.ends[length - 1 :])
    blocks = _noted(blocks._replace(description=description), n // length, "separate blocks")
    return blocks, Fraction(n, length * count)


def _noted(grouping: Grouping, count: int, units: str) -> Grouping:
    if count >= _FEW_UNITS:
        return grouping
    note = (
        f"there are only {count} {units}, and an interval cannot reach beyond what reweighting "
        "them gives, so it covers less often than its level says; no method mends this"
    )
    warn(note)
    return grouping._replace(notes=(note,))


def _column(data: Any, name: str) -> Any:
    try:
        return fetch_columns(data, [name])[name]
    except TypeError:
        raise TypeError(
            f"cluster={name!r} names a column, but the data have no names; give the labels "
            "themselves, one for each row"
        ) from None


def _labels(cluster: Any, data: Any) -> Places:
    """The place of each row's label among the sorted labels; −1 if it is missing."""
    import pandas as pd

    if np.ndim(cluster) != 1:
        raise ValueError(
            "cluster must name a column, or give one label for each row; to cluster by the "
            "combinations of several columns, join them into one"
        )
    labels = aligned(cluster, data, "cluster")
    if not isinstance(labels, np.ndarray | pd.Series):
        labels = labels.to_pylist() if hasattr(labels, "to_pylist") else list(labels)
    return pd.factorize(pd.Series(labels), sort=True)[0]


def _g(frame: Any) -> Floats:
    return frame.equations.values(frame.start)


def _whitened(g: Floats) -> Floats:
    return g @ whitening(g, "the equations are collinear on these rows; remove the redundant ones")


def _require_variation(sums: Floats) -> None:
    if np.linalg.svd(sums, compute_uv=False)[-1] < _CANCELLED:
        raise ValueError(
            "some parameter is fixed by one cluster alone, as that of a category or a group that "
            "lies inside one cluster is, so the clusters say nothing of its variation; drop or "
            "merge that term, or cluster more finely"
        )


def _block_length(g: Floats) -> int:
    """Andrews's (1991) AR(1) rule for the Bartlett kernel, to which overlapping blocks amount.

    It is averaged over the principal autocorrelations, so no linear map of g changes it.
    """
    n, whitened = len(g), _whitened(g - g.mean(axis=0))
    lagged = whitened[1:].T @ whitened[:-1]
    correlations = np.linalg.eigvalsh(lagged + lagged.T) / 2
    correlations = correlations.clip(-_MOST_CORRELATION, _MOST_CORRELATION)
    roughness = np.mean((2 * correlations / (1 - correlations**2)) ** 2)
    return max(min(math.ceil(_BARTLETT_KERNEL * (roughness * n) ** (1 / 3)), n // _FEW_UNITS), 1)
