"""The matrices of a regression, in floats now and in balls on request."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._errors import collected, warn
from ael._frames import aligned, column_labels, is_categorical, stored
from ael._inputs import MAX_EQUATIONS, Rows
from ael._models.columns import Table, check_lengths, fetch_columns, rounded
from ael._models.formula.evaluation import BallEvaluator, Evaluator
from ael._models.formula.factors import (
    Categories,
    Factor,
    Numbers,
    as_labels,
    as_whole,
)
from ael._models.formula.layout import Layout
from ael._models.formula.parsing import Parsed, parse
from ael._models.formula.text import ALIAS, check_plain, with_aliases, without_aliases

_WHOLE = re.compile(r"\s*[-+]?\d+\s*")
_MOST_COLUMNS = 4 * MAX_EQUATIONS  # Each side of a bar has its own, and a term may use several.


class Matrices(NamedTuple):
    """The response, then each part of the right-hand side; and the offset and trials, if any."""

    parts: list[Any]
    options: dict[str, Any]


class Design(NamedTuple):
    """The matrices have the rows in use. Those of weight 0 take no part, and hold zeros."""

    floats: Matrices
    balls: Callable[[], Matrices]  # The same, from the exact data.
    layouts: list[Layout]
    rows: Rows
    numbers: NDArray[np.intp]  # The user's for each row.
    event: str | None  # The category of the response that counts as 1.


def build_design(
    formula: str,
    data: Any,
    weights: Any = None,
    nan_policy: str = "raise",
    restricted: bool = False,
    **options: Any,
) -> Design:
    """An option is a column's name, an expression, a number, or a value for each row.

    A `restricted` formula holds only what `text.check_plain` allows.
    """
    parsed, sums, columns = _read(formula, data, options)
    used, terms = list(columns), [term for part in parsed.parts for term in part]
    codes = list(dict.fromkeys(code for term in (*terms, *sums.values()) for code in term))
    for code in codes if restricted else ():
        check_plain(code, used)
    numeric = _numeric(columns, codes, parsed, restricted)
    grouped = {match[0] for code in codes for match in ALIAS.finditer(code)}
    labels = {
        place: as_labels(column)
        for place, (name, column) in enumerate(columns.items())
        if name not in numeric or f"_g{place}_" in grouped
    }
    gaps = {used[place]: np.where(column.isna(), np.nan, 0) for place, column in labels.items()}
    table, rows = Table.of(columns | gaps | numeric).select(used, weights, nan_policy)
    numbers = in_use = np.arange(len(rows.x)) if rows.kept is None else np.flatnonzero(rows.kept)
    counts, present = np.ones(len(numbers)), None
    if rows.weights is not None:
        present = rows.weights > 0
        table, numbers, counts = table.take(present), numbers[present], rows.weights[present]
    variables = {f"_c{k}_": table.floats[:, k] for k, name in enumerate(used) if name in numeric}
    for place, column in labels.items():
        column = column if len(column) == len(numbers) else column.take(numbers)
        variables[f"_g{place}_"] = as_whole(column.reset_index(drop=True))
        variables.setdefault(f"_c{place}_", variables[f"_g{place}_"])
    evaluator = Evaluator(variables, counts, numbers, used)
    factors = {code: _factor(evaluator, code) for code in codes}
    answers, event = _as_outcome(parsed.parts[0], factors, used)
    for code, factor in factors.items():
        if isinstance(factor, Categories) and code not in answers:
            _check_categories(without_aliases(code, used), factor)
    for doubt in parsed.doubts:
        if all(isinstance(factors.get(code), Numbers) for code in doubt.operands):
            warn(without_aliases(doubt.message, used))
    layouts = [Layout.of(part, factors | answers, used, counts) for part in parsed.parts]
    assemble = partial(_assemble, layouts, sums, present)
    with np.errstate(all="ignore"):
        floats = assemble(factors | answers, np.ones((len(numbers), 1)))
    _check_products(floats.parts, layouts, in_use)
    exact = None if weights is None else stored(weights).ravel()[numbers]
    balls = partial(_balls, assemble, evaluator, factors, answers, table, exact)
    return Design(floats, balls, layouts, rows, in_use, event)


def _read(
    formula: str, data: Any, options: dict[str, Any]
) -> tuple[Parsed, dict[str, tuple[str, ...]], dict[str, Any]]:
    """The terms; for each option, the factors that it is the sum of; and the columns of all."""
    given = {name: value for name, value in options.items() if value is not None}
    texts = {name: value for name, value in given.items() if isinstance(value, str)}
    labels = [str(label) for label in column_labels(data) or ()]
    (text, *codes), used = with_aliases(formula, labels, list(texts.values()))
    if len(used) > _MOST_COLUMNS:
        raise ValueError(
            f"the formula uses {len(used)} columns, and the limit is {MAX_EQUATIONS} coefficients; "
            "name fewer"
        )
    columns = fetch_columns(data, used)
    try:
        parsed = parse(text)
    except ValueError as error:
        raise ValueError(
            f"the formula cannot be used: {without_aliases(str(error), used)}"
        ) from None
    sums: dict[str, tuple[str, ...]] = {
        name: (code,) for name, code in zip(texts, codes, strict=True)
    }
    for name in given.keys() - texts.keys():
        value, length = aligned(given[name], data, name), len(columns[used[0]])
        sums[name] = (f"_c{len(columns)}_",)
        columns[f"{name}="] = value if np.ndim(value) else [value] * length
    if parsed.offsets:
        sums["offset"] = sums.get("offset", ()) + parsed.offsets
    return parsed, sums, columns if len(columns) == len(used) else check_lengths(columns)


def _numeric(
    columns: dict[str, Any], codes: list[str], parsed: Parsed, restricted: bool
) -> dict[str, Any]:
    """The columns that hold numbers, perhaps written as text, and are used as numbers."""
    used, text = list(columns), " ".join(codes)
    numeric = {name: column for name, column in columns.items() if _is_numeric(column)}
    texts = {name: _texts(column) for name, column in numeric.items()}
    if not restricted and not (len(texts) > 1 and all(texts.values())):
        # Whole numbers turned into text are categories, unless the whole table was read as text.
        responses = {used[int(k)] for _, k in ALIAS.findall(str(parsed.parts[0]))}
        for name, entries in texts.items():
            if name not in responses and entries and all(map(_WHOLE.fullmatch, entries)):
                del numeric[name]
    return {
        name: numeric[name] for k, name in enumerate(used) if name in numeric and f"_c{k}_" in text
    }


def _is_numeric(column: Any) -> bool:
    if is_categorical(column) or (array := np.asarray(column)).dtype.kind in "mM":
        return False
    if array.dtype.kind not in "OUST":
        return True
    for sample in (array[:1], column):  # The first row settles most columns of words.
        try:
            rounded(sample, "column")
        except TypeError:
            return False
        except ValueError:  # Numbers, but with a fault that `Table` reports by name.
            pass
    return True


def _texts(column: Any) -> set[str]:
    array = np.asarray(column)
    entries = array.ravel().tolist() if array.dtype.kind in "OUT" else ()
    return {entry for entry in entries if isinstance(entry, str)}


def _factor(evaluator: Evaluator, code: str) -> Factor:
    """One stray word makes categories of a column of numbers, and a design of n by n."""
    if column := re.fullmatch(r"_c(\d+)_|C\(_g(\d+)_[,)].*", code):
        place = int(column[1] or column[2])
        labels = evaluator.columns.get(f"_g{place}_")
        size = max(len(evaluator.rows), min(evaluator.weights.sum(), 2 * MAX_EQUATIONS))
        if labels is not None and labels.dtype.kind not in "mM" * bool(column[1]):
            _check_count(evaluator.used[place], labels, size)
    return evaluator.factor(code)


def _check_count(name: str, labels: Any, size: float) -> None:
    if (count := labels.nunique()) > max(size / 2, 10):
        import pandas as pd

        some = labels[:10_000].astype(object)
        words = some[pd.to_numeric(some, errors="coerce").isna()]
        remedy = "merge some, or give it as numbers"
        if 0 < len(words) < len(some) / 2:
            remedy = f"if it is numeric, replace {words.iloc[0]!r} by a number or NaN"
        raise ValueError(
            f"column {name!r} is read as {count} categories in {len(labels)} rows, which is too "
            f"many; {remedy}"
        )


def _check_categories(name: str, factor: Categories) -> None:
    if pair := factor.lookalikes():
        warn(
            f"{name!r} has the categories {pair[0]!r} and {pair[1]!r}, which differ only in case "
            "or spaces, and are kept apart; if they are the same, spell them alike"
        )


def _as_outcome(
    terms: Sequence[tuple[str, ...]], factors: Mapping[str, Factor], used: list[str]
) -> tuple[dict[str, Factor], str | None]:
    """A response of yes and no as 1 and 0, and the category that counts as 1, in any response."""
    code = terms[0][0] if len(terms) == 1 and len(terms[0]) == 1 else ""
    if not isinstance(factor := factors.get(code), Categories):
        return {}, None
    answers = factor.answers()
    if answers == [True, False] and factor.declared:
        warn(
            f"the categories of {without_aliases(code, used)!r} are in the order {factor.levels}, "
            f"so the model is for {factor.levels[1]!r}; reverse them if the other is meant"
        )
    elif answers is not None:
        event = factor.levels[answers.index(True)] if any(answers) else None
        return {code: Numbers(np.array(answers, float)[factor.codes, None])}, event
    return {}, factor.levels[-1]


def _assemble(
    layouts: list[Layout],
    sums: dict[str, tuple[str, ...]],
    present: Any,
    factors: Mapping[str, Factor],
    one: Any,
) -> Matrices:
    def spread(values: Any) -> Any:
        if present is None or present.all():
            return values
        padded = np.full((len(present), *values.shape[1:]), 0 * one.item(0), values.dtype)
        padded[present] = values
        return padded

    def column(name: str, code: str) -> Any:
        if not isinstance(factor := factors[code], Numbers) or factor.values.shape[1] != 1:
            raise ValueError(f"{name} must be one column of numbers; give such a column")
        return factor.values[:, 0]

    options = {name: spread(sum(column(name, c) for c in codes)) for name, codes in sums.items()}
    return Matrices([spread(layout.matrix(one, factors)) for layout in layouts], options)


def _check_products(matrices: list[Floats], layouts: list[Layout], numbers: Any) -> None:
    for matrix, layout in zip(matrices, layouts, strict=True):
        if not np.isfinite(matrix).all():
            row, place = np.argwhere(~np.isfinite(matrix))[0]
            raise ValueError(
                f"the term {layout.names[place]!r} overflows at row "
                f"{numbers[row]} (counting from 0); "
                "rescale it"
            )


def _balls(
    assemble: Callable[..., Matrices],
    rough: Evaluator,
    factors: dict[str, Factor],
    answers: dict[str, Factor],
    table: Table,
    weights: Any,
) -> Matrices:
    """Codes for categories are whole numbers, so they stay floats and are exact all the same."""
    from flint import arb

    one = np.full((len(rough.rows), 1), arb(1), dtype=object)
    columns = {
        f"_c{place}_": column
        for place, column in enumerate(table.balls().T)
        if isinstance(rough.columns.get(f"_c{place}_"), np.ndarray)
    }
    counts = one if weights is None else Table.of({"weights": weights}).balls()
    evaluator, exact = BallEvaluator(rough, columns, counts[:, 0]), dict(factors)
    for code, factor in factors.items():
        if isinstance(factor, Numbers):
            with collected():  # The float64 design has warned already.
                exact[code] = evaluator.factor(code)
        elif any((factor.coding(reduced).values % 1).any() for reduced in (True, False)):
            raise ValueError("digits= needs contrasts in whole numbers, such as the default ones")
    return assemble(exact | answers, one)
