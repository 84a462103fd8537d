"""The result of a test."""

from dataclasses import FrozenInstanceError
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ael._solver.status import STATUSES

if TYPE_CHECKING:
    import pandas as pd


class TestResult:
    """The outcome of a test. It is frozen; for a batch, its fields are arrays.

    Attributes
    ----------
    statistic, pvalue, df
        The statistic, the p-value and the degrees of freedom. The p-value is the statistic's upper
        tail probability or, for one side, the tail probability of `signed_root`.
    alternative : {"two-sided", "less", "greater"}
    signed_root
        For one side, the statistic's square root with the sign of the estimate less the null
        value, less its estimated mean if the method is a corrected one; otherwise None.
    status : Status
        "ok"; "outside_hull" if no reweighting of the data meets the hypothesis, so that the
        statistic is infinite; or, in a batch, "failed".
    multiplier
        The Lagrange multiplier λ; NaN unless the status is "ok".
    probabilities
        The fitted probability of each row used, then of each pseudo-observation.
    factor
        The Bartlett factor, or None if the method has none.
    levels
        (), (a₁,) or (a₁, a₂): the pseudo-observations are −a₁ḡ and +a₂ḡ.
    method : str
        What was used.
    omitted : int
        How many rows ``nan_policy="omit"`` left out.
    enclosure
        With ``digits=``, proven bounds (low, high) on the statistic; otherwise None.

    Examples
    --------
    >>> import ael
    >>> result = ael.mean([1, 2, 4, 7, 11], "el").test(3)
    >>> round(result.statistic, 4), round(result.pvalue, 4), result.df
    (2.0687, 0.1503, 1)
    """

    __test__ = False

    statistic: Any
    df: Any
    multiplier: Any
    probabilities: Any
    factor: Any
    levels: Any
    method: str
    omitted: int = 0
    enclosure: Any = None
    alternative: str = "two-sided"
    signed_root: Any = None
    _calibration: Any
    _codes: Any
    _digits: int | None = None

    def __init__(self, **fields: Any) -> None:
        # `_calibration` may stand in for `pvalue`, and `_codes` for `status`: many callers read
        # neither, and on a small problem they cost as much as the solve.
        object.__setattr__(self, "__dict__", fields)

    @property
    def pvalue(self) -> Any:
        """The p-value, or an array of them for a batch."""
        fields = self.__dict__
        if "pvalue" not in fields:
            pvalue = self._calibration.pvalue(self.statistic)
            fields["pvalue"] = float(pvalue) if isinstance(self.statistic, float) else pvalue
        return fields["pvalue"]

    @cached_property
    def status(self) -> Any:
        return np.array(STATUSES, dtype=object)[self._codes]

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}: a result is frozen")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete {name!r}: a result is frozen")

    def _replace(self, **changes: Any) -> "TestResult":
        return TestResult(**{**self.__dict__, **changes})

    def _shown(self) -> dict[str, Any]:
        shown = {name: getattr(self, name) for name in ("statistic", "pvalue", "df", "status")}
        if self.signed_root is not None:
            shown |= {"alternative": self.alternative, "signed_root": self.signed_root}
        if self.factor is not None:
            shown["factor"] = self.factor
        if self.omitted if np.ndim(self.omitted) == 0 else np.any(self.omitted):
            shown["omitted"] = self.omitted
        return {**shown, "method": self.method}

    def to_frame(self) -> "pd.DataFrame":
        """A data frame with one row for each problem."""
        import pandas as pd

        shape = np.shape(self.statistic)
        index = pd.MultiIndex.from_product(map(range, shape)) if len(shape) > 1 else None
        columns = {
            name: np.broadcast_to(value, shape).ravel() for name, value in self._shown().items()
        }
        columns["status"] = columns["status"].astype(str)
        return pd.DataFrame(columns, index=index)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={self._brief(value)}" for name, value in self._shown().items())
        return f"TestResult({fields})"

    def _repr_html_(self) -> str:
        if np.ndim(self.statistic):
            return str(self.to_frame().to_html(max_rows=20))
        rows = (
            f"<tr><th>{name}</th><td>{escape(self._brief(value).strip(chr(39)))}</td></tr>"
            for name, value in self._shown().items()
        )
        return f"<table>{''.join(rows)}</table>"

    def _brief(self, value: Any) -> str:
        if isinstance(value, np.ndarray):
            return np.array2string(value, precision=4, threshold=6, edgeitems=2, separator=", ")
        if hasattr(value, "_mpf_"):
            return str(value.context.nstr(value, self._digits)).removeprefix("+")
        return f"{value:.6g}" if isinstance(value, float) else repr(value)
