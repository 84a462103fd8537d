"""Exact input, and what fractions can decide: the rank and the hull."""

from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

Rows = list[list[Fraction]]


def check_digits(digits: Any) -> int:
    if isinstance(digits, bool) or not isinstance(digits, Integral) or digits < 1:
        raise ValueError(f"digits={digits!r} is not a count; give a whole number, 1 or more")
    return int(digits)


def exact(value: Any, name: str) -> Fraction:
    try:
        if hasattr(value, "_mpf_"):
            sign, mantissa, exponent, _ = value._mpf_
            if exponent and not mantissa:
                raise ValueError
            return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
        if isinstance(value, np.floating):
            return Fraction(*value.as_integer_ratio())
        return Fraction(value.item() if isinstance(value, np.generic) else value)
    except (ValueError, TypeError, ArithmeticError):
        raise ValueError(f"{name} holds {value!r}; give finite real numbers only") from None


def sample(g: Any, levels: Sequence[Any], weights: Any) -> tuple[Rows, list[Fraction]]:
    """The rows of positive weight and the pseudo-observations, with their weights."""
    if np.ma.is_masked(g) or np.ma.is_masked(weights):
        raise ValueError("g or weights has masked entries; leave those rows out")
    table = np.array(g, dtype=object)
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"g has shape {table.shape}; give shape (n,) or (n, q), not empty")
    if np.ndim(levels) != 1 or len(levels) > 2:
        raise ValueError(f"levels={levels!r}; give (), (a1,) or (a1, a2)")
    rows = [[exact(x, "g") for x in row] for row in table.reshape(len(table), -1)]
    counts = [exact(w, "weights") for w in ([1] * len(rows) if weights is None else weights)]
    if len(counts) != len(rows) or min(counts) < 0 or not any(counts):
        raise ValueError("weights must have one entry per row, none negative and not all zero")
    mean = [total / sum(counts) for total in weighted_sum(rows, counts)]
    for sign, level in zip((-1, 1), levels, strict=False):
        rows.append([sign * exact(level, "levels") * x for x in mean])
        counts.append(Fraction(1))
    return [row for row, w in zip(rows, counts, strict=True) if w], [w for w in counts if w]


def weighted_sum(rows: Rows, counts: Sequence[Any]) -> list[Fraction]:
    columns = zip(*rows, strict=True)
    return [Fraction(sum(w * x for w, x in zip(counts, c, strict=True))) for c in columns]


def _pivot(table: Rows, row: int, column: int) -> None:
    unit = [x / table[row][column] for x in table[row]]
    for i, other in enumerate(table):
        table[i] = [x - other[column] * y for x, y in zip(other, unit, strict=True)]
    table[row] = unit


def independent_columns(rows: Rows) -> tuple[Rows, Rows]:
    """rows @ T and T, where the columns of rows @ T are a basis: Gauss–Jordan elimination."""
    n, q = len(rows), len(rows[0])
    columns = [[row[j] for row in rows] + [Fraction(j == k) for k in range(q)] for j in range(q)]
    for j in range(q):
        sizes = [abs(x) for x in columns[j][:n]]
        if any(sizes):
            _pivot(columns, j, sizes.index(max(sizes)))
    stacked = [list(row) for row in zip(*(c for c in columns if any(c[:n])), strict=True)]
    return stacked[:n], stacked[n:]


def rounded(context: Any, fractions: list[Fraction]) -> list[Any]:
    return [context.mpf(x.numerator) / x.denominator for x in fractions]


def surrounds_zero(rows: Rows) -> bool:
    """Whether Σ (1 + yᵢ) gᵢ = 0 for some y ≥ 0."""
    return _in_cone(rows, [-total for total in weighted_sum(rows, [1] * len(rows))])


def face(rows: Rows) -> Sequence[int]:
    """The rows that can have positive probability when the mean is zero."""
    if surrounds_zero(rows):
        return range(len(rows))
    return [i for i, row in enumerate(rows) if _in_cone(rows, [-x for x in row])]


def _in_cone(rows: Rows, point: list[Fraction]) -> bool:
    """Whether Σ yᵢ gᵢ = `point` for some y ≥ 0: phase one of the simplex method, Bland's rule."""
    table = [[*column, x] for column, x in zip(zip(*rows, strict=True), point, strict=True)]
    table = [line if line[-1] >= 0 else [-x for x in line] for line in table]
    basis = [len(rows) + i for i in range(len(table))]
    table.append(weighted_sum(table, [1] * len(table)))
    while table[-1][-1]:
        entering = next((j for j in range(len(rows)) if table[-1][j] > 0), None)
        if entering is None:
            return False
        _, _, leaving = min(
            (line[-1] / line[entering], basis[i], i)
            for i, line in enumerate(table[:-1])
            if line[entering] > 0
        )
        _pivot(table, leaving, entering)
        basis[leaving] = entering
    return True
