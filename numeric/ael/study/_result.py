"""The result of a coverage study."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ael.study._tally import Tally, median_width

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("coverage", "standard_error", "unbounded", "failed", "mean_width", "median_width")


@dataclass(frozen=True, repr=False, eq=False)
class CoverageResult:
    """What `coverage` found.

    Each measure is an array with an entry for each method; with several confidence levels, it has
    a row for each method and a column for each level. ``result[label]`` is one method's result.

    Attributes
    ----------
    methods : tuple of str
        The methods' labels.
    confidence_level : float or tuple of float
    n, replications : int
    seed : int
        As ``rng=``, it repeats the study.
    coverage, standard_error
        The share of all replications whose region held the truth, and its Monte Carlo error.
    unbounded, failed
        The shares with an unbounded region, and with a failed solve. A failed test does not cover.
    mean_width, median_width
        The mean width of the bounded intervals, and the median width of all, to 0.07%. NaN where
        widths were not measured.

    Examples
    --------
    >>> import ael
    >>> normal = lambda rng, n: rng.normal(size=n)
    >>> result = ael.study.coverage(normal, 5, ["el", "ael0"], replications=200, rng=1)
    >>> result.unbounded
    array([0., 1.])
    >>> result["ael0"].median_width
    inf
    """

    methods: tuple[str, ...]
    confidence_level: Any
    n: int
    replications: int
    seed: int
    coverage: Any
    standard_error: Any
    unbounded: Any
    failed: Any
    mean_width: Any
    median_width: Any

    def __getitem__(self, label: str) -> "CoverageResult":
        if label not in self.methods:
            raise KeyError(f"no method is labelled {label!r}; use one of {list(self.methods)}")
        rows = {name: self._table(name)[self.methods.index(label)] for name in MEASURES}
        several = np.ndim(self.confidence_level)
        measures = {name: row if several else row.item() for name, row in rows.items()}
        return replace(self, methods=(label,), **measures)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CoverageResult) and all(
            np.array_equal(value, getattr(other, name), equal_nan=name in MEASURES)
            for name, value in vars(self).items()
        )

    def to_frame(self) -> "pd.DataFrame":
        """A data frame with a row for each method and confidence level."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def __repr__(self) -> str:
        columns = [
            [name, *(_cell(name, value) for value in values)]
            for name, values in self._columns().items()
            if name not in MEASURES or not np.isnan(values).all()
        ]
        sizes = [max(map(len, column)) for column in columns]
        lines = [
            "  ".join([first.ljust(sizes[0]), *map(str.rjust, rest, sizes[1:])])
            for first, *rest in zip(*columns, strict=True)
        ]
        title = f"Coverage at n = {self.n} in {self.replications} replications (seed {self.seed})"
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False))

    def _table(self, measure: str) -> Any:
        return np.reshape(getattr(self, measure), (len(self.methods), -1))

    def _columns(self) -> dict[str, list[Any]]:
        levels = np.atleast_1d(self.confidence_level).tolist()
        return {
            "method": [label for label in self.methods for _ in levels],
            "confidence_level": levels * len(self.methods),
            **{name: self._table(name).ravel().tolist() for name in MEASURES},
        }


def _cell(name: str, value: Any) -> str:
    if name not in MEASURES:
        return str(value)
    # A rare failure must not print as zero.
    return f"{value:.4g}" if "width" in name or 0 < value < 1e-4 else f"{value:.4f}"


def measures(counts: Tally, replications: int) -> dict[str, float]:
    """The measures of one method at one level."""
    covered, bounded = counts["covered"] / replications, counts.get("bounded")
    return {
        "coverage": covered,
        "standard_error": math.sqrt(covered * (1 - covered) / replications),
        "unbounded": counts.get("unbounded", math.nan) / replications,
        "failed": counts["failed"] / replications,
        "mean_width": counts["width_sum"] / bounded if bounded else math.nan,
        "median_width": median_width(counts.get("width_bins", {})),
    }


def summarise(
    tally: Tally, labels: tuple[str, ...], level: Any, n: int, replications: int, seed: int
) -> CoverageResult:
    """`level` is a float or a tuple of them."""
    levels = np.atleast_1d(level).tolist()
    cells = [measures(tally[label][repr(one)], replications) for label in labels for one in levels]
    shape = len(labels), *np.shape(level)
    arrays = {name: np.reshape([cell[name] for cell in cells], shape) for name in MEASURES}
    return CoverageResult(labels, level, n, replications, seed, **arrays)
