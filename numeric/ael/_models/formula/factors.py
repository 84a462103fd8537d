"""The two kinds of factor that terms are products of: numbers and categories."""

from collections.abc import Sequence
from datetime import datetime, time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._frames import entries, is_categorical, stored
from ael._inputs import MAX_EQUATIONS

_YES, _NO = {"y", "yes", "t", "true"}, {"n", "no", "f", "false"}


class Numbers(NamedTuple):
    """Columns of floats or balls, and what each adds to the factor's name."""

    values: NDArray[Any]
    suffixes: tuple[str, ...] = ("",)
    spans_intercept: bool = False  # They sum to 1, so the first goes where the model has a 1.

    @classmethod
    def numbered(cls, values: NDArray[Any], first: int, spans_intercept: bool = False) -> "Numbers":
        suffixes = tuple(f"[{first + k}]" for k in range(values.shape[1]))
        return cls(values, suffixes, spans_intercept)

    def coded(self, reduced: bool) -> "Numbers":
        return Numbers(self.values[:, 1:], self.suffixes[1:]) if reduced else self


class Categories(NamedTuple):
    """Each row's place among the levels, and formulaic's contrasts for those."""

    codes: NDArray[np.intp]
    levels: list[str]
    contrasts: Any
    spans_intercept: bool = True
    declared: bool = False  # The order of the levels is the user's own.

    def coding(self, reduced: bool) -> Numbers:
        """A row for each level."""
        if reduced and len(self.levels) == 1:
            return Numbers(np.empty((1, 0)), ())
        matrix = self.contrasts.get_coding_matrix(self.levels, reduced_rank=reduced)
        form = self.contrasts.get_factor_format(self.levels, reduced_rank=reduced)
        suffixes = tuple(form.format(name="", field=field) for field in matrix.columns)
        return Numbers(matrix.to_numpy(float), suffixes)

    def coded(self, reduced: bool) -> Numbers:
        coding = self.coding(reduced)
        return coding._replace(values=coding.values[self.codes])

    def answers(self) -> list[bool] | None:
        """Whether each level says yes, if all of them say yes or no."""
        words = [_folded(level) for level in self.levels]
        return [word in _YES for word in words] if set(words) <= _YES | _NO else None

    def lookalikes(self) -> list[str]:
        """Two levels that differ only in case or spaces, if there are any."""
        seen: dict[str, str] = {}
        for level in self.levels:
            if (word := _folded(level)) in seen:
                return [seen[word], level]
            seen[word] = level
        return []


Factor = Numbers | Categories


def categorise(
    data: Any,
    contrasts: Any = None,
    *,
    ref: Any = None,
    levels: Sequence[Any] | None = None,
    spans_intercept: bool = True,
) -> Categories:
    """The formula's C(). `ref` is the reference level, and `levels` gives their order."""
    import pandas as pd
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts

    if np.ndim(data) != 1 or isinstance(data, tuple):
        raise ValueError("C() takes one column")
    codes, found = pd.factorize(data)
    if len(found) > MAX_EQUATIONS:
        raise ValueError(
            f"it has {len(found)} categories, and the limit is {MAX_EQUATIONS} coefficients; "
            "merge some, or use it as a number"
        )
    ranks = np.argsort(pd.factorize(found, sort=True)[0])
    values = list(found[ranks])
    names = _names(values)
    if levels is not None:
        places = [_place(level, values, names) for level in levels]
        chosen = list(dict.fromkeys(place for place in places if place is not None))
        if left := [name for place, name in enumerate(names) if place not in chosen]:
            raise ValueError(f"levels= leaves out {left[0]!r}; list it, or remove its rows")
        ranks, values, names = ranks[chosen], *([x[k] for k in chosen] for x in (values, names))
    if isinstance(contrasts, str | int | float):
        contrasts, ref = None, contrasts
    if ref is not None and contrasts is not None:
        raise ValueError("give either ref= or contrasts")
    if contrasts is None:
        contrasts = TreatmentContrasts() if ref is None else TreatmentContrasts(ref)
    elif not isinstance(contrasts, Contrasts):
        contrasts = contrasts() if callable(contrasts) else CustomContrasts(contrasts)
    if isinstance(contrasts, TreatmentContrasts) and contrasts != type(contrasts)():
        if (place := _place(contrasts.base, values, names)) is None:
            raise ValueError(f"there is no level {contrasts.base!r}; use one of {names[:20]}")
        contrasts = type(contrasts)(names[place])
    declared = levels is not None or data.dtype == "category"
    return Categories(np.argsort(ranks)[codes], names, contrasts, spans_intercept, declared)


def as_labels(column: Any) -> Any:
    """The column as a pandas Series of its own, whichever library it comes from."""
    import pandas as pd

    if hasattr(column, "to_pylist") and is_categorical(column):
        column = column.to_pandas()
    if isinstance(column, pd.Series | pd.Categorical):
        series = pd.Series(getattr(column, "array", column), copy=True)
        if series.dtype in ("category", "str") or isinstance(series.dtype, np.dtype):
            return series.infer_objects()
        return series.astype(object).infer_objects()
    if type(getattr(column, "dtype", None)).__name__ == "Enum":
        return pd.Series(pd.Categorical(entries(column), categories=list(column.dtype.categories)))
    if hasattr(column, "to_list") or hasattr(column, "to_pylist"):
        return pd.Series(entries(column), dtype="category" if is_categorical(column) else None)
    array = column if np.ma.isMaskedArray(column) else stored(column)
    is_plain = array.dtype.kind in "biufmM" and not np.ma.isMaskedArray(array)
    return pd.Series(array.flatten() if is_plain else array.ravel().tolist())


def as_whole(labels: Any) -> Any:
    """Whole numbers as integers, so that a category is called 6 and not 6.0."""
    from pandas.api.types import infer_dtype

    if infer_dtype(labels) not in ("floating", "decimal", "mixed-integer-float"):
        return labels
    floats = labels.astype(float)
    return floats.astype(np.int64) if ((floats % 1 == 0) & (floats.abs() < 2**53)).all() else labels


def _names(values: list[Any]) -> list[str]:
    if all(isinstance(value, datetime) and value.time() == time() for value in values):
        values = [value.date() for value in values]
    return [str(value) for value in values]


def _place(level: Any, values: list[Any], names: list[str]) -> int | None:
    if str(level) in names:
        return names.index(str(level))
    return next((place for place, value in enumerate(values) if value == level), None)


def _folded(level: str) -> str:
    return "".join(level.split()).casefold()
