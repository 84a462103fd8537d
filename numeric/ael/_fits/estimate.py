"""What a fit holds and shows before any test is asked of it."""

from copy import copy
from typing import Any, Self

import numpy as np

from ael import _tables as tables
from ael._fits import hypothesis
from ael._fits.extent import Extent
from ael._methods.calibration import check_confidence_level
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._models.formula.layout import Layout
from ael._models.gaps import Gaps
from ael._profile.protocol import Inference


class Estimate:
    """The state of a `Fit`."""

    def __init__(
        self,
        inference: Inference,
        title: str = "Mean",
        omitted: int = 0,
        scalar: bool = False,
        digits: int | None = None,
        *,
        extent: Extent | None = None,
        notes: tuple[str, ...] = (),
        layout: Layout | None = None,
        gaps: Gaps | None = None,
    ) -> None:
        self._inference = inference
        self._title = title
        self._omitted = omitted + (inference.grouping.unlabelled if inference.grouping else 0)
        self._scalar = scalar
        self._digits = digits
        self._extent = extent
        # The warnings about the input, which a summary repeats.
        self._notes = notes + (inference.grouping.notes if inference.grouping else ())
        self._layout, self._gaps = layout, gaps  # of a formula

    @property
    def params(self) -> Any:
        """The estimate, an array in the order of `names`."""
        return np.array(self._inference.params)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return self._inference.names

    @property
    def n(self) -> Any:
        """The number of rows used or, with weights, their sum."""
        n = grouping.size if (grouping := self._inference.grouping) else self._inference.n
        return int(n) if n == int(n) else n

    @property
    def method(self) -> Method:
        """The method of every test and interval."""
        return self._inference.method

    @property
    def omitted(self) -> int:
        """How many rows ``nan_policy="omit"`` left out."""
        return self._omitted

    def __repr__(self) -> str:
        params = ", ".join(f"{name!r}: {value}" for name, value in self._rows())
        return f"Fit({self._title!r}, n={self.n}, method='{self.method}', params={{{params}}})"

    def _repr_html_(self) -> str:
        caption = f"{self._title}; n = {self.n}; method: {self.method}"
        return tables.as_html(["", "estimate"], self._rows(), caption)

    def _derived(self, inference: Inference) -> Self:
        """The same model, seen through other parameters."""
        other = copy(self)
        other._inference, other._scalar = inference, len(inference.names) == 1
        other._extent = other._layout = other._gaps = None
        return other

    def _heading(self) -> tuple[str, ...]:
        units = f", in {grouping.description}" if (grouping := self._inference.grouping) else ""
        return self._title, f"Rows: {float(self.n):.10g}{units}", f"Method: {self.method}"

    def _rows(self) -> list[tuple[str, str]]:
        values = [tables.number(value, self._digits) for value in self._inference.params]
        return list(zip(self.names, values, strict=True))

    def _level(self, confidence_level: Any) -> Any:
        level = check_confidence_level(confidence_level)
        if self._digits is None:
            return level
        from ael._precise.numbers import as_written

        return as_written(confidence_level, "confidence_level")

    def _selector(self, indices: list[int]) -> Any:
        return hypothesis.selector(tuple(indices), len(self.names), self._digits is not None)

    def _counted(self, result: TestResult) -> TestResult:
        return result._replace(omitted=self._omitted) if self._omitted else result
