"""Several contrasts at once, with simultaneous intervals and adjusted p-values."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ael import _tables as tables
from ael._arrays import Floats
from ael._errors import collected, warn
from ael._fits import hypothesis
from ael._fits.reports import Report, attempted
from ael._fits.summary import OUTSIDE_HULL
from ael._methods.simultaneous import LargestNormal
from ael._models.formula.factors import Categories
from ael._models.formula.layout import Layout
from ael._models.formula.text import ALIAS
from ael._plots import canvas, forest
from ael._profile.protocol import Inference
from ael._solver.status import Status

_MOST_CONTRASTS = 500


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Report):
    """The result of `Fit.compare`. Print it to read it.

    Attributes
    ----------
    names : tuple of str
        The contrasts.
    estimate, low, high : ndarray
        The intervals all cover, together, with the probability `confidence_level`.
    statistic, pvalue : ndarray
        The test that each contrast is 0. Its p-value is adjusted for the others.
    confidence_level : float
    notes : tuple of str

    Examples
    --------
    >>> import ael
    >>> data = {"y": [1, 2, 4, 3, 7, 5, 2, 6, 9], "g": list("aaabbbccc")}
    >>> ael.lm("y ~ g", data).compare("g").names
    ('b - a', 'c - a', 'c - b')
    """

    estimate: Floats
    low: Floats
    high: Floats
    statistic: Floats
    pvalue: Floats
    confidence_level: float

    _COLUMNS = ("estimate", "low", "high", "statistic", "pvalue")

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the intervals as a forest plot, and return the matplotlib axes.

        Parameters
        ----------
        ax : matplotlib axes, optional

        Returns
        -------
        matplotlib axes
        """
        canvas.require_matplotlib()
        if ax is None:
            (ax,) = canvas.new_axes(1, None, forest.figure_size(len(self.names)))
        lines = {"simultaneous": list(zip(self.estimate, self.low, self.high, strict=True))}
        forest.draw_forest(ax, list(self.names), lines, self.confidence_level)
        return ax

    def _titles(self) -> dict[str, int | None]:
        level = tables.percent(self.confidence_level)
        limits = dict.fromkeys(["estimate", f"{level} low", f"{level} high"])
        return {**limits, "statistic": 4, "adjusted p": 3}


def compare(
    inference: Inference,
    layout: Layout | None,
    contrasts: Any,
    reference: Any,
    level: float,
    heading: tuple[str, ...],
    notes: tuple[str, ...],
) -> Comparison:
    with collected() as messages:
        rows = _rows(inference.names, layout, contrasts, reference)
        tests = {n: attempted(n, inference.test, row[None], np.zeros(1)) for n, row in rows.items()}
        found = [name for name, test in tests.items() if test is not None]
        # A contrast whose test failed may have an interval all the same, but is given none.
        law = LargestNormal(_correlation(inference, [rows[name] for name in found]))
        each, lines = law.level_of_each(level), []
        for name, row in rows.items():
            line = [inference.estimate(row), *[math.nan] * 4]
            if test := tests[name]:
                line[1:3] = attempted(name, inference.interval, row, name, each) or line[1:3]
                line[3:] = test.statistic, law.adjusted(test.pvalue)
                if test.status == Status.OUTSIDE_HULL:
                    warn(OUTSIDE_HULL)
            lines.append(line)
    legend = (
        f"The intervals hold together at {tables.percent(level)}; each by itself is at "
        f"{100 * each:.4g}%. Each p-value tests that its contrast is 0, and is adjusted likewise."
    )
    estimate, low, high, statistic, pvalue = np.array(lines, dtype=float).T
    notes = tuple(dict.fromkeys([*notes, *messages]))
    columns = estimate, low, high, statistic, pvalue
    return Comparison(tuple(rows), notes, heading, legend, *columns, level)


def _rows(
    names: tuple[str, ...], layout: Layout | None, contrasts: Any, reference: Any
) -> dict[str, Floats]:
    if contrasts is None and layout is None:
        return _pairs(list(names), np.eye(len(names)), reference)
    if contrasts is None or isinstance(contrasts, str):
        return _pairs(*_levels(layout, contrasts), reference)
    if reference is not None:
        raise ValueError("reference= is for the levels of a factor; leave it out with contrasts")
    rows = hypothesis.contrasts(contrasts, names, False)
    _check_count(len(rows))
    return rows


def _levels(layout: Layout | None, wanted: str | None) -> tuple[list[str], Floats]:
    """The levels of the factor that is written so, or that is made of that column."""
    if layout is None:
        raise ValueError(f"this fit has no formula, and so no factor {wanted!r}; give contrasts")
    codes = dict.fromkeys(code for term in layout.terms for code in term)
    factors = {c: f for c in codes if isinstance(f := layout.factors[c], Categories)}
    titles = {layout.title((code,)): code for code in factors}
    matches = [
        code
        for code in factors
        if wanted is None or [wanted] == [layout.used[int(k)] for _, k in ALIAS.findall(code)]
    ]
    if wanted not in titles and len(matches) != 1:
        remedy = f"name one of {list(titles)}" if titles else "C(x) makes one of a column x"
        raise ValueError(f"{wanted!r} is not one categorical factor of the formula; {remedy}")
    code = titles[wanted] if wanted in titles else matches[0]
    if any(code in term and len(term) > 1 for term in layout.terms):
        warn(
            f"{layout.title((code,))!r} is in an interaction, so its differences are averaged "
            "equally over the other factors' levels, with numbers at their means"
        )
    return factors[code].levels, layout.level_rows(code)


def _pairs(labels: list[str], rows: Floats, reference: Any) -> dict[str, Floats]:
    if len(labels) < 2:
        raise ValueError(f"there is only {labels[0]!r}, and nothing to compare it with")
    if reference is None:
        pairs = list(combinations(range(len(labels)), 2))
    elif str(reference) in labels:
        base = labels.index(str(reference))
        pairs = [(base, other) for other in range(len(labels)) if other != base]
    else:
        raise ValueError(f"reference={reference!r} is unknown; use one of {labels[:20]}")
    _check_count(len(pairs))
    return {f"{labels[j]} - {labels[i]}": rows[j] - rows[i] for i, j in pairs}


def _check_count(count: int) -> None:
    if count > _MOST_CONTRASTS:
        raise ValueError(
            f"there are {count} contrasts, and the limit is {_MOST_CONTRASTS}; give fewer, or "
            "compare each level with one by reference="
        )


def _correlation(inference: Inference, rows: list[Floats]) -> Floats:
    """That of the contrasts' estimates. Independence, the most cautious, if it cannot be had."""
    if len(rows) < 2:
        return np.eye(1)
    with np.errstate(all="ignore"):
        covariance = np.array(rows) @ inference.covariance @ np.array(rows).T
        errors = np.sqrt(covariance.diagonal())
        correlation = covariance / errors / errors[:, None]
    return correlation if np.isfinite(correlation).all() else np.eye(len(rows))
