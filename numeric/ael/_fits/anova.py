"""One test for each term of a formula."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ael._errors import collected, warn
from ael._fits import hypothesis
from ael._fits.reports import Report, attempted
from ael._fits.summary import OUTSIDE_HULL
from ael._models.formula.layout import Layout
from ael._models.gaps import Gaps, column_basis
from ael._profile.protocol import Inference
from ael._solver.status import Status

_LEGEND = "Each line tests that all of its term's coefficients are 0, with the others profiled out."


@dataclass(frozen=True, repr=False, eq=False)
class Anova(Report):
    """The result of `Fit.anova`. Print it to read it.

    Attributes
    ----------
    names : tuple of str
        The terms.
    statistic, df, pvalue : ndarray
        One entry for each term; NaN where there is no test, and a note says why.
    notes : tuple of str

    Examples
    --------
    >>> import ael
    >>> data = {"y": [1, 2, 4, 3, 7, 5, 2, 6, 9], "g": list("aaabbbccc")}
    >>> ael.lm("y ~ g", data).anova().df
    array([2])
    """

    statistic: Any
    df: Any
    pvalue: Any
    _digits: int | None

    _COLUMNS = ("statistic", "df", "pvalue")

    def _titles(self) -> dict[str, int | None]:
        return {"statistic": self._digits, "df": None, "p-value": self._digits or 4}


def anova(
    inference: Inference,
    layout: Layout | None,
    gaps: Gaps | None,
    digits: int | None,
    heading: tuple[str, ...],
    notes: tuple[str, ...],
) -> Anova:
    terms = [term for term in dict.fromkeys(layout.terms) if term] if layout else []
    if layout is None or not terms:
        raise ValueError(
            "anova() tests the terms of a formula, and this fit has none; use test() with a dict "
            "of the parameters to be tested"
        )
    lines = []
    with collected() as messages:
        for term in terms:
            places = [place for place, owner in enumerate(layout.terms) if owner == term]
            lhs = _testable(places, len(layout.names), gaps, digits is not None)
            if gaps and len(lhs) < len(places):
                warn(gaps.note)
            name = layout.title(term)
            test = attempted(name, inference.test, lhs, 0 * lhs[:, 0]) if len(lhs) else None
            if test and test.status == Status.OUTSIDE_HULL:
                warn(OUTSIDE_HULL)
            lines.append(
                (test.statistic, test.df, test.pvalue) if test else (math.nan, 0, math.nan)
            )
        if inner := [layout.title(t) for t in terms if any(set(t) < set(other) for other in terms)]:
            warn(
                f"the test of {', '.join(map(repr, inner))} is of the effect where the other "
                "factors of its interactions are 0 or at their reference level; for the average "
                "effect, write them as center(x) or C(g, Sum)"
            )
    names, notes = tuple(map(layout.title, terms)), tuple(dict.fromkeys([*notes, *messages]))
    statistic, df, pvalue = map(np.array, zip(*lines, strict=True))
    return Anova(names, notes, heading, _LEGEND, statistic, df, pvalue, digits)


def _testable(places: list[int], p: int, gaps: Gaps | None, exact: bool) -> Any:
    """Rows that span those combinations of these coefficients that can be judged."""
    lhs = hypothesis.selector(tuple(places), p, exact)
    if gaps is None or gaps.judges(lhs):
        return lhs
    rows = column_basis(gaps.unseen[places].T)[1].T
    rows = rows / abs(rows).max(axis=1, keepdims=True)
    if exact:  # Among categories they are small fractions. Any others fail to be estimable.
        rows = np.frompyfunc(lambda x: Fraction(x).limit_denominator(1000), 1, 1)(rows)
    return rows @ lhs
