"""Rows that summarise the others, and so are no observations.

A closing row is left out where its label and its arithmetic agree. Where only one of them speaks,
the user is asked. A label that occurs twice in its column is a category.
"""

import re
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from ael._arrays import Floats
from ael._files.cells import mark_shown_by, read_number
from ael._files.options import quoted, rows_named
from ael._files.table import SAMPLE_COLUMNS, SAMPLE_ROWS, Table

_SUM = r"(?:sub-?)?tota(?:ls?|le|al|ux)|sum|summe|gesamt|insgesamt|suma|somme|итого|合计|合計"
_MEAN = r"means?|averages?|avg|mittelwert|durchschnitt|moyenne"
_PLAINLY = rf"(?:grand )?(?:{_SUM}|{_MEAN}|median|all|overall)"
# These may as well be names, such as Total Care, Max or SD.
_IN_PART = rf".*\b{_PLAINLY}\b.*"
_STATISTIC = r"sd|sem?|st(?:andard|d)?[. ]*(?:dev|err)\w*|std|var(?:iance)?|cv ?%?|range|n|count"
_STATISTIC += r"|(?:min|max)(?:imum)?"
_CLOSING_ROWS = 12
# In 1, 2, 3, 4, 10 the sum may well be chance; with this many digits it hardly is.
_TELLING_DIGITS = 3
_TELLING = 2  # The agreement of such a cell, above any share of cells.
_NOISE = 1e-9  # Of sums in floating point.
_KEEP = "if it is data, give --keep-totals"


def without_summaries(table: Table) -> Table:
    n = len(table.row_numbers)
    labels = {row: _label(table, row) for row in range(max(n - _CLOSING_ROWS, 1), n)}
    for start in (row for row in labels if all(labels[later] for later in range(row, n))):
        agrees = [_is_summary(table, row, labels[row], slice(start)) for row in range(start, n)]
        if agrees[0] or (any(agrees) and _is(labels[start], _PLAINLY, _STATISTIC)):
            where = rows_named(table.row_numbers[start:].tolist())
            table.notes.append(f"left out {where} ({quoted(labels[start])}), a summary; {_KEEP}")
            return _check_subtotals(table.without_last(n - start))
    # Between two totals there are data, so a closing block has at most one.
    totals = [row for row in labels if re.search(_SUM, labels[row], re.IGNORECASE)]
    for start in (row for row in labels if len(totals) < 2 or row >= totals[-1]):
        _check_block(table, start, {row: labels[row] for row in range(start, n)})
    return _check_subtotals(table)


def _is_summary(table: Table, row: int, label: str, others: slice) -> bool:
    needed = 1 if _is(label, _PLAINLY) else _TELLING
    return _is(label, _IN_PART) and _agreement(table, row, others) >= needed


def _check_block(table: Table, start: int, labels: dict[int, str]) -> None:
    """Ask about the rows from `start` on, if they stand apart or begin with a label."""
    above, where = table.row_numbers[start - 1], table.row_numbers[start:].tolist()
    apart = where[0] > above + 1 and table.options.keeps(above + 1) and len(labels) <= start
    named = {row: label for row, label in labels.items() if label}
    opens = start in named and (start + 1 in named or _agreement(table, start, slice(start)) > 1)
    for row, label in named.items() if apart or opens or named == labels else ():
        is_large = _is(label, _IN_PART) and _agreement(table, row, slice(start), _exceeds) >= 0.5
        if _is(label, _PLAINLY) or is_large:
            verb = "is" if row == start else "comes before one"
            raise _doubt(where, f"{verb} labelled {quoted(label)}")
    if (apart or len(labels) == 1) and start > 2:
        agreement = _agreement(table, start, slice(start), _sums_up if apart else _is_exact_sum)
        if agreement == _TELLING:
            raise _doubt(where, f"is the sum{' or mean' * bool(apart)} of the rows above it")
        if agreement == 1:
            table.notes.append(f"row {where[0]} is read as data, though it may be a summary")


def _is(label: str, *patterns: str) -> bool:
    return bool(re.fullmatch(rf"(?i:{'|'.join(patterns)})\.?:?(?: ?\(.*\))?:?", label))


def _label(table: Table, row: int) -> str:
    """The name of a statistic among the first two cells, unless it is a category there."""
    filled = [(c.cells, cell) for c in table.columns[:SAMPLE_COLUMNS] if (cell := c.cell(row))]
    named = ((cells, cell) for cells, cell in filled[:2] if _is(cell, _IN_PART, _STATISTIC))
    return next((cell for cells, cell in named if (cells == cell).sum() == 1), "")


def _sums_up(shown: float, rounding: float, terms: Floats) -> bool:
    if abs(shown) < 19 * rounding:  # A single digit is the rounded mean of too many things.
        return bool(np.isclose(terms.sum(), shown, _NOISE, 0))
    is_sum = np.isclose(terms.sum(), shown, _NOISE, rounding * len(terms) ** 0.5)
    return bool(is_sum or np.isclose(terms.sum() / len(terms), shown, _NOISE, rounding))


def _is_exact_sum(shown: float, _: float, terms: Floats) -> bool:
    return bool(np.isclose(terms.sum(), shown, _NOISE, 0) and np.count_nonzero(terms) > 2)


def _exceeds(shown: float, _: float, terms: Floats) -> bool:
    return bool(len(terms) > 2 and abs(shown) >= abs(terms).sum())


@np.errstate(all="ignore")
def _agreement(table: Table, row: int, others: slice, test: Callable = _sums_up) -> float:
    """The share of a row's numbers that pass `test`, or `_TELLING`."""
    agrees: dict[int, bool] = {}
    for j, column in enumerate(table.columns[:SAMPLE_COLUMNS]):
        for mark in mark_shown_by(column.cells[-SAMPLE_ROWS:].tolist()) or ".,":
            number = read_number(column.cell(row), mark)
            if not number or not 0 < abs(shown := float(number.decimal)) < np.inf:
                continue
            _, digits, exponent = Decimal(number.decimal).as_tuple()
            terms = column.rough_values(mark)[others]
            hit = test(shown, 0.51 * 10.0 ** int(exponent), terms[np.isfinite(terms)])
            if hit and len("".join(map(str, digits)).strip("0")) >= _TELLING_DIGITS:
                return _TELLING
            agrees[j] = hit or agrees.get(j, False)
    return sum(agrees.values()) / max(len(agrees), 1)


def _check_subtotals(table: Table) -> Table:
    """Rows among the data are in doubt if most sum up the runs above them, or those below."""
    for cells in (column.cells for column in table.columns[:3] if not len(column.parsed)):
        ends = {*cells[: 25 * SAMPLE_ROWS].tolist(), *cells[-SAMPLE_ROWS:].tolist()}
        for kind, least_share in ((_SUM, 0.5), (_MEAN, 1)):
            labels = set(filter(re.compile(rf"\b(?:{kind})\b", re.IGNORECASE).search, ends))
            rows = [i for i, cell in enumerate(cells.tolist()) if cell in labels] if labels else []
            if not 0 < 2 * len(rows) <= len(cells):
                continue
            label, where = quoted(cells[rows[0]]), table.row_numbers[rows].tolist()
            runs = [slice(a + 1, b) for a, b in zip([-1, *rows], [*rows, None], strict=True)]
            for side in (runs, runs[1:]):
                shares = [_agreement(table, *pair) for pair in zip(rows[:9], side, strict=False)]
                if np.median(shares) >= least_share:
                    raise _doubt(where, f"is labelled {label}")
            if kind == _SUM:
                table.notes.append(f"read {rows_named(where)} ({label}) as data: no sum agrees")
    return table


def _doubt(where: list[int], reason: str) -> ValueError:
    return ValueError(
        f"row {where[0]} {reason}, so it may be a summary; leave it out with --skip-rows "
        f"{','.join(map(str, where[:20]))} or, {_KEEP}"
    )
