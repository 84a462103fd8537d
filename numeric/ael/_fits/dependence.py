"""`cluster=` and `block=`: from a problem on dependent rows to one on units."""

import math
from collections.abc import Callable
from fractions import Fraction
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
_LEAST_BLOCKS = 4  # that do not overlap, for a length chosen from the data
_CANCELLED = 1e-7  # Sums this small, in a direction where the rows have length 1, are rounding.


class Units(NamedTuple):
    """A problem on the units, its frame, and its weights as `digits` takes them."""

    problem: Problem
    frame: Frame | None
    weights: Any


class Dependence(NamedTuple):
    """A label for each of the user's rows, or else the length of a block."""

    labels: Any
    block: int | str | None
    omits: bool  # rows without a label

    @classmethod
    def of(cls, data: Any, cluster: Any, block: Any, nan_policy: str) -> "Dependence | None":
        """None for independent rows. `data` may hold the column that `cluster` names."""
        if block is None:
            if cluster is None:
                return None
            if isinstance(cluster, str):
                cluster = _column(data, cluster)
            return cls(_labels(aligned(cluster, data, "cluster")), None, nan_policy == "omit")
        if cluster is not None:
            raise ValueError(
                "give cluster or block, not both; clusters allow for any dependence inside them, "
                "so for a panel use cluster alone"
            )
        is_length = isinstance(block, Integral) and not isinstance(block, bool) and int(block) > 0
        if not (is_length or (isinstance(block, str) and block == "auto")):
            raise ValueError(f"block={block!r} is no length; give a number of rows, or 'auto'")
        return cls(None, block, False)

    def units(self, problem: Problem, frame: Frame | None, weights: Any, exactly: bool) -> Units:
        """`weights` are the user's own, which `digits` takes `exactly`."""
        plain = Fitted(problem, None, frame) if problem.solved or self.block == "auto" else None
        if plain is not None:
            problem, frame = plain.problem, plain.frame._replace(start=plain.linearisation.theta)
        n = problem.equations.n
        order, grouping, share = self.grouping(
            n, problem.equations.q, problem.kept, problem.weights, lambda: _whitened(frame)
        )
        if exactly and grouping.counts is not None:
            from ael._precise.numbers import as_rationals

            exact = as_rationals(weights, "weights", missing=True)
            exact = exact if problem.kept is None else exact[problem.kept]
            grouping = grouping._replace(exact_counts=exact[order])
        count, present = len(grouping.firsts), np.arange(n)
        shares = None if share is None else np.full(count, float(share))
        if problem.weights is not None:
            present = np.flatnonzero(problem.weights)
        omitted = problem.omitted + len(present) - len(order)
        equations = Grouped(problem.equations.take(order), grouping)
        if frame is not None:  # A frame holds only the rows of positive weight.
            working = Grouped(frame.equations.take(np.searchsorted(present, order)), grouping)
            if problem.solved and share is None:
                _require_variation(grouping.sum(_whitened(frame._replace(equations=working.rows))))
            frame = frame._replace(equations=working, weights=shares)
        changes = {"weights": shares, "kept": None, "omitted": omitted, "grouping": grouping}
        problem = problem._replace(equations=equations, **changes)  # type: ignore[arg-type]
        return Units(problem, frame, None if share is None else [share] * count)

    def grouping(
        self, n: int, q: int, kept: Any, weights: Floats | None, whitened: Callable[[], Floats]
    ) -> tuple[Places, Grouping, Fraction | None]:
        """The rows in use, in the order of their units; the units; and the weight of each unit.

        Weighing each of Q blocks by n / (M Q) gives Kitamura's (1997) scaled statistic.
        """
        if self.block is None:
            return *self._clusters(n, q, kept, weights), None
        if weights is not None:
            raise ValueError(
                "weights are frequencies, and a row of a time series cannot occur several times; "
                "leave out weights or block"
            )
        if kept is not None and not kept[kept.argmax() :][:n].all():
            warn("rows are left out of the series, and the blocks close up across those gaps")
        length = _block_length(whitened()) if isinstance(self.block, str) else int(self.block)
        if 2 * length > n or n - length < q:
            raise ValueError(
                f"block={length} is too long for {n} rows; give at most {min(n // 2, n - q)}, "
                "and usually about the cube root of n, or 'auto'"
            )
        firsts = np.arange(n - length + 1)
        grouping = Grouping(firsts, firsts + length, f"overlapping blocks of {length}")
        return np.arange(n), grouping, Fraction(n, length * len(firsts))

    def _clusters(self, n: int, q: int, kept: Any, weights: Floats | None) -> tuple[Any, Grouping]:
        given = np.arange(n) if kept is None else np.flatnonzero(kept)
        if len(self.labels) != (rows := n if kept is None else len(kept)):
            raise ValueError(
                f"cluster has {len(self.labels)} labels for {rows} rows; give one each"
            )
        labels, used = self.labels[given], np.full(n, True) if weights is None else weights > 0
        if not self.omits and (missing := used & (labels < 0)).any():
            raise ValueError(
                f"cluster has no label in row {given[missing][0]} (counting from 0); give it one, "
                "or leave such rows out with nan_policy='omit'"
            )
        order = np.flatnonzero(used & (labels >= 0))
        order = order[np.argsort(labels[order], kind="stable")]
        firsts = np.flatnonzero(np.diff(labels[order], prepend=-1))
        if len(firsts) <= q:
            raise ValueError(
                f"too few clusters: {len(firsts)} for {q} equation{'s' * (q > 1)}; the clusters "
                "are the observations, so there must be more of them than equations. A term for "
                "each cluster cannot be fitted: subtract the clusters' means from the columns"
            )
        ends, counts = (
            np.append(firsts[1:], len(order)),
            None if weights is None else weights[order],
        )
        return order, Grouping(firsts, ends, f"{len(firsts)} clusters", counts)


def _column(data: Any, name: str) -> Any:
    try:
        return fetch_columns(data, [name])[name]
    except TypeError:
        raise TypeError(
            f"cluster={name!r} names a column, but the data have no names; give the labels "
            "themselves, one for each row"
        ) from None


def _labels(cluster: Any) -> Places:
    """The place of each row's label among the sorted labels; −1 if it is missing."""
    import pandas as pd

    labels = cluster if isinstance(cluster, np.ndarray | pd.Series) else None
    if labels is None and np.iterable(cluster):
        listed = cluster.to_pylist() if hasattr(cluster, "to_pylist") else list(cluster)
        labels = pd.Series(listed)
    if labels is None or np.ndim(cluster) != 1:
        raise ValueError(
            "cluster must name a column, or give one label for each row; to cluster by the "
            "combinations of several columns, join them into one"
        )
    return pd.factorize(pd.Series(labels), sort=True)[0]


def _whitened(frame: Any) -> Floats:
    g = frame.equations.values(frame.start)
    return g @ whitening(g, "the equations are collinear on these rows; remove the redundant ones")


def _require_variation(sums: Floats) -> None:
    if np.linalg.svd(sums, compute_uv=False)[-1] < _CANCELLED:
        raise ValueError(
            "some parameter is fixed by one cluster alone, as that of a category or a group that "
            "lies inside one cluster is, so the clusters say nothing of its variation; drop or "
            "merge that term, or cluster more finely"
        )


def _block_length(whitened: Floats) -> int:
    """Andrews's (1991) AR(1) rule for the Bartlett kernel, to which overlapping blocks amount.

    It is averaged over the principal autocorrelations, so no linear map of g changes it.
    """
    n, lagged = len(whitened), whitened[1:].T @ whitened[:-1]
    correlations = np.linalg.eigvalsh(lagged + lagged.T) / 2
    correlations = correlations.clip(-_MOST_CORRELATION, _MOST_CORRELATION)
    roughness = np.mean((2 * correlations / (1 - correlations**2)) ** 2)
    return max(min(math.ceil(_BARTLETT_KERNEL * (roughness * n) ** (1 / 3)), n // _LEAST_BLOCKS), 1)
