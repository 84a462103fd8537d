"""The result of `Fit.confidence_interval`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ael import _tables as tables

if TYPE_CHECKING:
    import pandas as pd


class ConfidenceInterval(tuple[Any, Any]):
    """The pair (low, high) of confidence limits.

    Attributes
    ----------
    low, high
        Arrays with one limit for each of `names`; plain numbers for a scalar fit, or if one
        parameter was asked for by itself. An infinite limit means that no value is rejected there.
    names : tuple of str
    confidence_level

    Examples
    --------
    >>> import ael
    >>> low, high = ael.mean([1, 2, 4, 7, 11], "el").confidence_interval()
    >>> round(low, 4), round(high, 4)
    (2.4618, 8.3389)
    """

    _details: tuple[tuple[str, ...], Any, int | None]

    def __new__(
        cls, low: Any, high: Any, names: tuple[str, ...], confidence_level: Any, digits: int | None
    ) -> "ConfidenceInterval":
        self = tuple.__new__(cls, (low, high))
        self._details = names, confidence_level, digits
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (*self, *self._details)

    @property
    def low(self) -> Any:
        """The lower limit, or an array of them."""
        return self[0]

    @property
    def high(self) -> Any:
        """The upper limit, or an array of them."""
        return self[1]

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that the limits are for."""
        return self._details[0]

    @property
    def confidence_level(self) -> Any:
        """The level that was asked for."""
        return self._details[1]

    def to_frame(self) -> "pd.DataFrame":
        """A data frame with a row for each parameter and the columns low and high."""
        import pandas as pd

        limits = {"low": np.atleast_1d(self.low), "high": np.atleast_1d(self.high)}
        return pd.DataFrame(limits, index=list(self.names))

    def _rows(self) -> list[list[str]]:
        digits = self._details[2]
        return [
            [name, tables.number(low, digits), tables.number(high, digits)]
            for name, low, high in zip(self.names, *map(np.atleast_1d, self), strict=True)
        ]

    def __repr__(self) -> str:
        names, lows, highs = zip(*self._rows(), strict=True)
        if np.ndim(self.low):
            limits = f"names={names}, low=[{', '.join(lows)}], high=[{', '.join(highs)}]"
        else:
            limits = f"low={lows[0]}, high={highs[0]}"
        return f"ConfidenceInterval({limits}, confidence_level={self.confidence_level})"

    def _repr_html_(self) -> str:
        caption = f"{tables.percent(self.confidence_level)} confidence limits"
        return tables.as_html(["", "low", "high"], self._rows(), caption)
