"""The result of `Fit.summary`: what was tested, how, and what to make of any warning."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ael import _tables as tables
from ael._errors import ConvergenceError, NotEstimableError, UndefinedError, collected
from ael._fits.each import each
from ael._methods.results import TestResult
from ael._profile.protocol import NEGLIGIBLE, Glance
from ael._solver.status import Status

if TYPE_CHECKING:
    import pandas as pd

# Effective rows are few below this count and this share; a normal predictor leaves a third.
_FEW, _SMALL_SHARE = 10, 0.2
_LAWS = {"chi2": "chi-squared", "f": "scaled F", "bootstrap": "bootstrap"}
OUTSIDE_HULL = (
    "A statistic of inf means that no reweighting of the rows meets the hypothesis (it is outside "
    "their convex hull). Read it as a rejection, but not its p-value of 0 as a measured one."
)
_GLANCED = (
    f"Where p < {NEGLIGIBLE:g}, the statistic is rough, or after '>' a lower bound; a test of that "
    "parameter gives it in full."
)


class Line(NamedTuple):
    """One parameter's numbers. None stands for one that could not be found; a note says why."""

    estimate: Any
    low: Any
    high: Any
    statistic: Any
    pvalue: Any
    factor: Any


@dataclass(frozen=True, repr=False)
class Summary:
    """A table of estimates, intervals and tests of zero, with notes. Print it to read it.

    Attributes
    ----------
    notes : tuple of str
        Every warning that arose, and how to read any unusual number in the table.

    Examples
    --------
    >>> import ael
    >>> list(ael.mean([-2, -1, 1, 4, 8], "el").summary().to_frame().columns)
    ['estimate', 'low', 'high', 'statistic', 'pvalue', 'factor']
    """

    notes: tuple[str, ...]
    _heading: tuple[str, ...]
    _names: tuple[str, ...]
    _lines: tuple[Line, ...]
    _legend: tuple[str, ...]
    _confidence_level: Any
    _digits: int | None
    _zero_tests: bool
    _glances: dict[int, Glance] = field(compare=False)  # by place
    _test: Callable[..., TestResult] | None = field(compare=False)  # if a glance is only a bound

    def to_frame(self) -> "pd.DataFrame":
        """A data frame with a row for each parameter.

        A statistic that is printed as a bound is computed here, which can take a while.
        """
        import pandas as pd

        lines = [[math.nan if cell is None else cell for cell in line] for line in self._numbers]
        return pd.DataFrame(lines, index=list(self._names), columns=Line._fields)

    @cached_property
    def _numbers(self) -> list[Line]:
        """The lines, with a value in place of each bound."""
        lines = list(self._lines)
        for place, glance in self._glances.items():
            if glance.is_bound and self._test is not None:
                test = _noting([], "", self._test, {self._names[place]: 0})
                statistic, pvalue = (test.statistic, test.pvalue) if test else (None, None)
                lines[place] = lines[place]._replace(statistic=statistic, pvalue=pvalue)
        return lines

    def _cells(self, place: int) -> list[str]:
        line = self._lines[place]
        cells = [tables.number(cell, self._digits if k < 3 else 4) for k, cell in enumerate(line)]
        if glance := self._glances.get(place):
            cells[3:5] = "> " * glance.is_bound + cells[3], f"< {NEGLIGIBLE:g}"
        return cells

    def _table(self) -> tuple[list[str], list[list[str]]]:
        level = tables.percent(self._confidence_level)
        titles = ["estimate", f"{level} low", f"{level} high", "statistic", "p-value", "factor"]
        shown = [0, 1, 2] + [3, 4] * self._zero_tests
        shown += [5] * any(line.factor is not None for line in self._lines)
        return ["", *(titles[k] for k in shown)], [
            [name, *(cell for k, cell in enumerate(self._cells(place)) if k in shown)]
            for place, name in enumerate(self._names)
        ]

    def _paragraphs(self) -> list[str]:
        return [*self._legend, *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        heading = "\n".join(map(tables.printable, self._heading))
        text = "\n".join(textwrap.fill(tables.printable(p), 88) for p in self._paragraphs())
        return f"{heading}\n\n{tables.as_text(*self._table())}\n\n{text}"

    def _repr_html_(self) -> str:
        title, *rest = self._heading
        text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in rest + self._paragraphs())
        return tables.as_html(*self._table(), title) + text


def summarise(
    fit: Any, confidence_level: Any, *, zero_tests: bool = True, alternative: str = "two-sided"
) -> Summary:
    """The summary of a `Fit`."""
    work = partial(_line, fit, confidence_level, zero_tests, alternative)
    found = each(work, range(len(fit.names)), fit._inference.gains_from_threads)
    lines = [line for line, _, _ in found]
    glances = {place: glance for place, (_, glance, _) in enumerate(found) if glance}
    notes = [*fit._notes, *(note for _, _, notes in found for note in notes)]
    notes += _about_leverage(fit._inference.rough)
    legend = ["Each line tests that its parameter is 0, with any others profiled out (df = 1)."]
    legend = legend * zero_tests + [_GLANCED] * bool(glances)
    if alternative != "two-sided":
        side = "an upper" if alternative == "less" else "a lower"
        legend.append(f"The alternative is {alternative!r}: one side is tested, with {side} bound.")
    if any(line.factor is not None for line in lines):
        legend.append("The factor is the Bartlett factor b of that line's tests and interval.")
    if fit._inference.overidentifying_df and (
        test := _noting(notes, "", fit.overidentification_test)
    ):
        legend.append(_overidentification(test))
    omitted = f" ({fit.omitted} with missing values omitted)" if fit.omitted else ""
    units = f", in {grouping.description}" if (grouping := fit._inference.grouping) else ""
    heading = (
        fit._title,
        f"Rows: {float(fit.n):.10g}{omitted}{units}",
        f"Method: {fit.method}",
        f"        {fit.method._description}; {_LAWS[fit.method.calibration]} calibration",
    )
    return Summary(
        tuple(dict.fromkeys(notes)),
        heading,
        fit.names,
        tuple(lines),
        tuple(legend),
        confidence_level,
        fit._digits,
        zero_tests,
        glances,
        fit.test if any(glance.is_bound for glance in glances.values()) else None,
    )


def _line(
    fit: Any, confidence_level: Any, zero_tests: bool, alternative: str, place: int
) -> tuple[Line, Glance | None, list[str]]:
    """A parameter's line, the glance that stands in for its test if one does, and its notes."""
    name, estimate = fit.names[place], fit.params[place]
    notes: list[str] = []
    noting = partial(_noting, notes, name, alternative=alternative)
    limits = noting(fit.confidence_interval, confidence_level, parameters=name)
    low, high = limits or (None, None)
    if not zero_tests:  # A test still gives the factor, and one at a limit is the cheapest.
        finite = (value for value in (low, estimate) if value is not None and abs(value) < math.inf)
        test = noting(fit.test, {name: next(finite, 0)})
        return Line(estimate, low, high, None, None, test and test.factor), None, notes
    lhs = fit._selector([place])
    glance = _noting([], name, fit._inference.glance, lhs, 0 * lhs[:, 0])
    if glance and alternative == "two-sided":
        return (
            Line(estimate, low, high, glance.statistic, glance.pvalue, glance.factor),
            glance,
            notes,
        )
    if (test := noting(fit.test, {name: 0})) is None:
        if estimate == estimate:  # One that is not NaN has a test, which gives the factor.
            test = _noting([], name, fit.test, {name: estimate})
        return Line(estimate, low, high, None, None, test and test.factor), None, notes
    notes += [OUTSIDE_HULL] * (test.status == Status.OUTSIDE_HULL)
    return Line(estimate, low, high, test.statistic, test.pvalue, test.factor), None, notes


def _about_leverage(inference: Any) -> list[str]:
    names, n = inference.names, inference.n
    sizes = {names[k]: inference.effective_size(np.eye(len(names))[k]) for k in inference.judged}
    few = [
        f"{name} ({size:.1f})" for name, size in sizes.items() if size < min(_FEW, _SMALL_SHARE * n)
    ]
    if not few:
        return []
    units = "rows" if inference.grouping is None else "clusters or blocks"
    return [
        f"High leverage leaves few effective {units}, out of {n:.10g}, for {', '.join(few)}. Any "
        "method may then cover too seldom; ael.study.regression measures that on a linear design."
    ]


def _noting(notes: list[str], name: str, call: Callable[..., Any], *args: Any, **kw: Any) -> Any:
    """The call's result, or None if there is none; what it had to say goes to `notes`."""
    result = None
    with collected() as messages:
        try:
            result = call(*args, **kw)
        except (ConvergenceError, UndefinedError) as error:
            notes.append(f"{name}: {error}" if name else str(error))
        except NotEstimableError as error:
            notes.append(str(error))
    notes.extend(messages)
    return result


def _overidentification(test: TestResult) -> str:
    statistic, pvalue = tables.number(test.statistic, 4), tables.number(test.pvalue, 4)
    return (
        f"Over-identification: statistic {statistic}, df = {test.df}, p-value {pvalue}. A small "
        "p-value says that the equations cannot all hold, and then the table means little."
    )
