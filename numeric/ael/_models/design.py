"""From a formula and data to the matrices of a regression."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._inputs import Rows
from ael._models.columns import Table, column_labels, fetch_columns, rounded
from ael._models.formulas import with_aliases

_WHOLE = re.compile(r"\s*[-+]?\d+\s*")
_SUM = re.compile(r"\(?(_c\d+_)(\+_c\d+_)*\)?")


class Design(NamedTuple):
    """The response, then each part of the right-hand side, on the rows in use."""

    matrices: list[Floats]
    names: list[tuple[str, ...]]
    rows: Rows
    balls: Callable[[], list[NDArray[Any]]]  # The same matrices from the exact data.
    categorical_response: bool = False


def build_design(
    formula: str, data: Any, weights: Any, nan_policy: str, restricted: bool
) -> Design:
    labels = [str(label) for label in column_labels(data) or ()]
    text, used = with_aliases(formula, labels)
    columns = fetch_columns(data, used)
    left, right = text.split("~", 1)
    if "_c" not in left and "_g" not in left:
        raise ValueError(f"formula={formula!r} has no response; name a column before the '~'")
    numeric = {name: column for name, column in columns.items() if is_numeric(column)}
    if not restricted:
        numeric = _without_codes(numeric, [used[int(k)] for k in re.findall(r"_c(\d+)_", left)])
    parts = [_plain_sum(left, False), *(_plain_sum(part, True) for part in right.split("|"))]
    places = [part for part in parts if part is not None]
    if len(numeric) < len(columns) or len(places) < len(parts):
        # Importing formulaic and calling it cost more than a whole fit.
        from ael._models.encoding import encode

        return encode(text, columns, numeric, weights, nan_policy, restricted)
    table, rows = Table.of(columns).select(used, weights, nan_policy)
    names = [tuple((*used, "Intercept")[place] for place in part) for part in places]
    return Design(_pick(table.floats, 1.0, places), names, rows, partial(_balls, table, places))


def is_numeric(column: Any) -> bool:
    """Whether a column holds numbers, perhaps written as text, and not categories."""
    if str(getattr(column, "dtype", "")).lower().startswith(("categor", "enum")):
        return False
    stored = np.asarray(column)
    if stored.dtype.kind not in "OUST":
        return True
    try:
        rounded(column, "column")
    except TypeError:
        return not any(isinstance(value, str | bytes) for value in stored.flat)
    except ValueError:  # Numbers, but with a fault that `Table` reports by name.
        pass
    return True


def _without_codes(numeric: dict[str, Any], responses: list[str]) -> dict[str, Any]:
    """Whole numbers turned into text are categories, unless the whole table was read as text."""
    texts = {name: _texts(column) for name, column in numeric.items()}
    if len(texts) > 1 and all(texts.values()):
        return numeric
    return {
        name: numeric[name]
        for name, entries in texts.items()
        if name in responses or not entries or not all(map(_WHOLE.fullmatch, entries))
    }


def _texts(column: Any) -> set[str]:
    stored = np.asarray(column)
    entries = stored.ravel().tolist() if stored.dtype.kind in "OUT" else ()
    return {entry for entry in entries if isinstance(entry, str)}


def _plain_sum(text: str, intercept: bool) -> list[int] | None:
    """The places of the columns in a sum such as a + b - 1, with -1 for the intercept."""
    text = re.sub(r"\s*([-+()])\s*", r"\1", text.strip())
    if intercept and text == "1":
        return [-1]
    if intercept and (bare := re.sub(r"^(0|-1)\+|(\+0|-1)$", "", text, count=1)) != text:
        text, intercept = bare, False
    if not _SUM.fullmatch(text) or text.count("(") != text.count(")"):
        return None
    return [-1] * intercept + list(dict.fromkeys(map(int, re.findall(r"\d+", text))))


def _pick(columns: NDArray[Any], one: Any, places: list[list[int]]) -> list[NDArray[Any]]:
    padded = np.concatenate([columns, np.full((len(columns), 1), one, columns.dtype)], axis=1)
    return [padded.take(part, axis=1) for part in places]


def _balls(table: Table, places: list[list[int]]) -> list[NDArray[Any]]:
    from flint import arb

    return _pick(table.balls(), arb(1), places)
