"""Formulas with categories, interactions or functions, encoded by formulaic."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from numpy.typing import NDArray

from ael._models.columns import Table
from ael._models.design import Design
from ael._models.exact_terms import evaluate_term
from ael._models.formulas import check_factor, without_aliases

_CONTEXT = {name: getattr(np, name) for name in ("log1p", "sqrt", "abs", "sin", "cos")}


def encode(
    text: str,
    columns: dict[str, Any],
    numeric: dict[str, Any],
    weights: Any,
    nan_policy: str,
    restricted: bool,
) -> Design:
    """The design of a formula in which `with_aliases` has replaced the `columns`."""
    used = list(columns)
    with _explained(used):
        parts = _parse(text)
        for factor in (f for part in parts for term in part for f in term.factors):
            if factor.eval_method is Factor.EvalMethod.PYTHON:
                check_factor(factor.expr, TRANSFORMS, used, restricted)
    labels = {name: _labels(column) for name, column in columns.items()}
    markers = {name: np.where(labels[name].isna(), np.nan, 0) for name in used}
    table, rows = Table.of(markers | numeric).select(used, weights, nan_policy)
    variables = {}
    for place, name in enumerate(used):
        kept = labels[name] if rows.kept is None else labels[name][rows.kept]
        if isinstance(kept.dtype, pd.CategoricalDtype):
            kept = kept.cat.remove_unused_categories()
        kept = _whole(kept.reset_index(drop=True))
        if name not in numeric or f"_g{place}_" in text:
            _check_categories(name, kept)
        variables[f"_g{place}_"] = kept
        variables[f"_c{place}_"] = table.floats[:, place] if name in numeric else kept
    frame = pd.DataFrame(variables)
    with _explained(used):
        encoded = [_materialise(part, frame) for part in parts]
    matrices = [np.ascontiguousarray(matrix, dtype=float) for matrix in encoded]
    specs = [matrix.model_spec for matrix in encoded]
    names = [tuple(without_aliases(name, used) for name in spec.column_names) for spec in specs]
    _check_terms(matrices, names, rows.kept)
    measured = [
        {expr for expr, (kind, _) in spec.encoder_state.items() if kind is Factor.Kind.NUMERICAL}
        for spec in specs
    ]
    places = [place for place, name in enumerate(used) if name in numeric]
    balls = partial(_balls, text, measured, frame, table, places, used)
    return Design(matrices, names, rows, balls, categorical_response=not measured[0])


def _parse(text: str) -> list[Any]:
    formula = Formula(text)
    return [formula.lhs, *(formula.rhs if isinstance(formula.rhs, tuple) else [formula.rhs])]


def _materialise(part: Any, frame: pd.DataFrame) -> Any:
    with np.errstate(all="ignore"):
        return part.get_model_matrix(frame, context=_CONTEXT, output="numpy", na_action="ignore")


@contextmanager
def _explained(used: list[str]) -> Iterator[None]:
    try:
        yield
    except (FormulaicError, SyntaxError, AttributeError, KeyError, TypeError) as error:
        reason = without_aliases(str(error).strip().split("\n")[0], used)
        raise ValueError(f"the formula cannot be used: {reason}") from None


def _labels(column: Any) -> pd.Series:
    """The column as pandas holds labels, whichever library it comes from."""
    if isinstance(column, pd.Series | pd.Categorical):
        series = pd.Series(column, copy=True)
        return series if series.dtype == "category" else series.astype(object).infer_objects()
    if hasattr(column, "to_list"):
        values, order = column.to_list(), getattr(column.dtype, "categories", None)
        if type(column.dtype).__name__ == "Enum" and order is not None:
            return pd.Series(pd.Categorical(values, categories=list(order)))
        categorical = type(column.dtype).__name__ == "Categorical"
        return pd.Series(values, dtype="category" if categorical else None)
    stored = column if np.ma.isMaskedArray(column) else np.array(column, dtype=object)
    return pd.Series(stored.ravel().tolist())


def _whole(labels: pd.Series) -> pd.Series:
    """Whole numbers as integers, so that a category is called 6 and not 6.0."""
    if pd.api.types.infer_dtype(labels) not in ("floating", "decimal", "mixed-integer-float"):
        return labels
    floats = labels.astype(float)
    return floats.astype(np.int64) if ((floats % 1 == 0) & (floats.abs() < 2**53)).all() else labels


def _check_categories(name: str, labels: pd.Series) -> None:
    """One stray word makes categories of a column of numbers, and a design of n by n."""
    if (count := labels.nunique()) > max(len(labels) / 2, 10):
        words = labels[pd.to_numeric(labels.astype(object), errors="coerce").isna()]
        remedy = "merge some, or give it as numbers"
        if 0 < len(words) < len(labels) / 2:
            remedy = f"if it is numeric, replace {words.iloc[0]!r} by a number or NaN"
        raise ValueError(
            f"column {name!r} is read as {count} categories in {len(labels)} rows, which is too "
            f"many; {remedy}"
        )


def _check_terms(matrices: list[Any], names: list[tuple[str, ...]], kept: Any) -> None:
    for matrix, labels in zip(matrices, names, strict=True):
        if not np.isfinite(matrix).all():
            row, place = np.argwhere(~np.isfinite(matrix))[0]
            raise ValueError(
                f"the term {labels[place]!r} is {matrix[row, place]} at row "
                f"{row if kept is None else np.flatnonzero(kept)[row]} (counting from 0); "
                "change the term, or leave out the rows where it is not defined"
            )


def _balls(
    text: str,
    measured: list[set[str]],
    frame: pd.DataFrame,
    table: Table,
    places: list[int],
    used: list[str],
) -> list[NDArray[Any]]:
    """Each column is a code for categories, in whole numbers, times numeric factors."""
    from flint import arb

    exact = table.balls()
    variables = {f"_c{place}_": exact[:, place] for place in places}
    matrices = []
    for part, numeric in zip(_parse(text), measured, strict=True):
        terms = [
            Term(
                Factor(f.expr, eval_method="lookup") if f.expr in numeric else f for f in t.factors
            )
            for t in part
        ]
        values = {expr: evaluate_term(expr, variables, frame, used) for expr in numeric}
        ones = frame.assign(**dict.fromkeys(numeric, 1.0))
        codes = _materialise(SimpleFormula(terms), ones)
        if (np.asarray(codes) % 1).any():
            raise ValueError("digits= needs contrasts in whole numbers, such as the default ones")
        matrix = np.frompyfunc(arb, 1, 1)(np.asarray(codes, dtype=float))
        for term, where in codes.model_spec.term_indices.items():
            for factor in term.factors:
                if factor.expr in numeric:
                    matrix[:, where] *= values[factor.expr][:, None]
        matrices.append(matrix)
    return matrices
