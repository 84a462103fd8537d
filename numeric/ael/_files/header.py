"""Where a table begins. A row is judged by what it has in the columns that hold numbers.

The data start with the first row that has numbers there and no words. The names are the row above
that has the most words there, or else a row of years.
"""

import re
from itertools import islice
from statistics import mode
from typing import NamedTuple

from ael._files.cells import (
    NUMBER_GAPS,
    TRUTH_VALUES,
    YEAR,
    any_number,
    is_number,
    is_text,
    letters_of,
)
from ael._files.options import ReadOptions, Row, printable, quoted, rows_named
from ael._files.table import SAMPLE_COLUMNS

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=:+ ]*|units?|[%‰$€£¥]|°.?|[kcmµμnd]?(?:[mgsl]|mol|Pa|Hz|W|V|J)[23²³]?(?:/.+)?"
    r"|in|inch(?:es)?|ft[23²³]?|lbs?|oz|mph|h|hours?|min|sec|days?|years?|yr|ppm|USD|EUR|GBP|mL"
)
_NEARLY_A_NUMBER = re.compile(r"(?<!\w)\d|^[+-]?(inf|infinity|∞)$", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!\d+$)")


class _Line(NamedTuple):
    """A row, with the words and the numbers that it has in the columns of numbers."""

    number: int
    cells: list[str]
    words: list[str]
    numbers: dict[int, str]
    is_comment: bool
    is_only_words: bool
    filled: int


def find_header(
    head: list[Row], spaced: bool, options: ReadOptions, notes: list[str]
) -> tuple[list[str], int]:
    """The names ("" for none), and how many rows of `head` stand above the data."""
    with_numbers = [row.cells for row in head if any(map(is_number, row.cells))]
    if not with_numbers:
        return _without_numbers(head, options.header)
    width = mode(map(len, reversed(with_numbers)))
    if options.header is False:
        return [""] * width, 0
    numeric = _numeric_columns(with_numbers[len(with_numbers) // 3 :], width)
    lines = [_judged(row, numeric, spaced, options) for row in head]
    first = _first_data_line(lines)
    row_names = _has_row_names([line.cells[0] for line in lines[first:] if line.cells])
    place = _names_line(lines[:first], len(numeric), width, row_names)
    named = place is not None and len(lines[place].cells) == width
    named = named and lines[first - 1].number + 1 == lines[first].number
    if place is None if options.header else _holds_names(lines[first:], named):
        place = first
    # A first row with a flawed or missing value is still data, and will be reported.
    while place is None and first and _is_flawed_data(lines[first - 1], numeric, width):
        first -= 1
    if title := head[: first if place is None else place]:
        where = rows_named([row.number for row in title])
        notes.append(f"left out {where}, above the table ({quoted(' '.join(title[0].cells))})")
    if place is None:
        said = f"row {head[first].number} holds numbers, so it is read as data"
        notes.append(f"{said}; if it holds names, give --header")
        return [""] * width, first

    names, start = lines[place], place + 1
    if names.numbers and not options.header:
        if not all(map(str.isdecimal, names.numbers.values())):
            raise _names_or_data(names, "has both text and numbers")
        notes.append(f"row {names.number} is read as names; if it is data, give --no-header")
    while start < first and _is_units(lines[start], numeric):
        notes.append(f"left out row {head[start].number}, which holds units or a rule")
        start += 1
    if start < first and (below := lines[start]).is_only_words:
        raise ValueError(
            f"rows {names.number} and {below.number} both hold text where numbers follow "
            f"({quoted(' '.join(below.cells))}); leave out the one that is not the column names "
            f"with --skip-rows {names.number} or --skip-rows {below.number}, or give --missing"
        )
    unnamed = [""] * (row_names and len(names.cells) == width - 1)
    return unnamed + list(map(printable, names.cells)), start


def _without_numbers(head: list[Row], has_header: bool | None) -> tuple[list[str], int]:
    """A table of yes and no has a mean too."""
    if len(head) == 1:
        raise ValueError(f"there are no data below the names in row {head[0].number}")
    first, second = (any(cell.lower() in TRUTH_VALUES for cell in row.cells) for row in head[:2])
    if not second:
        raise ValueError(
            f"found no numbers (row {head[1].number} reads {quoted(' '.join(head[1].cells))}); "
            "if cells are split wrongly, give --delimiter"
        )
    has_header = not first if has_header is None else has_header
    return [printable(cell) * has_header for cell in head[0].cells], int(has_header)


def _numeric_columns(rows: list[list[str]], width: int) -> dict[int, str]:
    """The columns of mostly numbers, with their units: 10mg is a name, except above 20mg."""
    columns = ((j, [cells[j] for cells in rows if j < len(cells)]) for j in range(width))
    held = dict(islice((c for c in columns if any(map(is_number, c[1]))), SAMPLE_COLUMNS))
    mostly = [j for j in held if sum(map(is_number, held[j])) >= sum(map(is_text, held[j]))]
    return {j: letters_of([*filter(is_number, held[j])][-1]) for j in mostly or held}


def _judged(row: Row, numeric: dict[int, str], spaced: bool, options: ReadOptions) -> _Line:
    cells = row.cells
    # NumPy and gnuplot put the names in a comment.
    if is_comment := bool(_COMMENT.match(cells[0])) and is_text(cells[0]):
        cells = [cells[0].removeprefix("# "), *cells[1:]][spaced and cells[0] == "#" :]
    given = options.without_gaps(cells[: max(numeric) + 1], NUMBER_GAPS)
    held = {j: given[j] for j in numeric if j < len(cells) and given[j]}
    numbers = {j: x for j, x in held.items() if is_number(x) and letters_of(x) in ("", numeric[j])}
    words = [cell for j, cell in held.items() if j not in numbers]
    only = bool(words) and not (numbers or is_comment or any(map(_NEARLY_A_NUMBER.search, words)))
    return _Line(row.number, cells, words, numbers, is_comment, only, sum(map(bool, cells)))


def _first_data_line(lines: list[_Line]) -> int:
    """The first with numbers and no words, unless it is a detail such as "Year,2024"."""
    candidates = [i for i, line in enumerate(lines) if line.numbers and not line.is_comment]
    for i in (i for i in candidates if not lines[i].words):
        fullest = max(line.filled for line in lines[: i + 1] if not line.is_comment)
        later = (line for line in lines[i + 1 : i + 30] if line.is_only_words)
        if lines[i].filled > 2 or not any(sum(map(is_text, x.cells)) > fullest for x in later):
            return i
    return candidates[0] if candidates else len(lines) - 1


def _names_line(above: list[_Line], numeric: int, width: int, row_names: bool) -> int | None:
    """The first of the last unbroken run of lines that name the most columns."""

    def score(line: _Line) -> tuple[int, ...]:
        shifted = row_names and len(line.cells) == width - 1
        fits = shifted or len(line.cells) == width
        words = min(sum(map(is_text, line.cells)), numeric) if shifted else len(line.words)
        possible = words > 0 and 2 * (words + len(line.numbers)) >= numeric
        if line.is_comment:
            possible = possible and fits and ":" not in "".join(line.cells)
        elif line.filled == 1 < width and line.cells[0] and not shifted:
            possible = possible and numeric == 1
        filled = sum(map(bool, line.cells[:width]))
        return (not line.is_comment, words, filled, fits) if possible else ()

    scores = list(map(score, above))
    if not (best := max(scores, default=())):
        return None
    place = max(i for i, found in enumerate(scores) if found == best)
    while place and best[0] and scores[place - 1] == best:
        if above[place - 1].number + 1 < above[place].number:
            break
        place -= 1
    return place


def _has_row_names(labels: list[str]) -> bool:
    """R writes no name above its row names, which are distinct words or rising counts."""
    if all(map(str.isdecimal, labels)):
        return labels[:1] == ["1"] and sorted(set(map(int, labels))) == list(map(int, labels))
    return len(set(labels)) == len(labels) and sum(map(is_text, labels)) > len(labels) / 2


def _holds_names(data: list[_Line], named_above: bool) -> bool:
    """Whether the first row of numbers is years that head their columns, beside a label."""
    row, *rest = data
    cells = list(row.numbers.values())
    below = [line.numbers[j] for line in rest for j in row.numbers if j in line.numbers]
    counts = len(cells) > 1 and cells == list(map(str, range(len(cells))))
    if counts and not named_above and not all(map(str.isdecimal, below)):
        raise _names_or_data(row, "counts from 0")  # As in a frame without names.
    years = cells and all(map(YEAR.fullmatch, cells)) and len(set(cells)) == len(cells)
    if not years or 2 * sum(bool(YEAR.fullmatch(cell)) for cell in below) >= len(below):
        return False
    values = [float(number.decimal) for number in map(any_number, below) if number]
    unlike = max(values) < 500 or min(values) > 8000 or not any(map(float.is_integer, values))
    signs = [unlike, any(map(is_text, row.cells)), len(cells) > 1]
    if signs[0] and signs[1] and not named_above:
        return True
    if (all if named_above else any)(signs):
        raise _names_or_data(row, "holds years")
    return False


def _names_or_data(line: _Line, reason: str) -> ValueError:
    return ValueError(
        f"row {line.number} ({quoted(', '.join(line.cells))}) {reason}, so it may be names or "
        "data; give --header or --no-header, and leave out any rows above names with --skip-rows"
    )


def _is_flawed_data(line: _Line, numeric: dict[int, str], width: int) -> bool:
    if len(line.cells) != width or line.is_comment:
        return False
    return bool(line.numbers) or (not line.words and any(line.cells[j] for j in numeric))


def _is_units(line: _Line, numeric: dict[int, str]) -> bool:
    units = [j for j in numeric if _UNIT.fullmatch("".join(line.cells[j : j + 1]))]
    real = any(map(_UNIT.fullmatch, line.words))
    return real and 2 * len(units) >= len(numeric) and not line.numbers
