"""Where a table begins: its title, its names, its units and its first row of data."""

import re
from statistics import mode
from typing import NamedTuple

from ael._files.cells import TRUTH_VALUES, are_names, is_gap, is_number, is_text
from ael._files.options import Row, printable, quoted, rows_named

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=:+ ]*|units?|[%‰$€£¥]|°.?|[kcmµμnd]?(?:[mgsl]|mol|Pa|Hz|W|V|J)[23²³]?(?:/.+)?"
    r"|in|inch(?:es)?|ft[23²³]?|lbs?|oz|mph|h|hours?|min|sec|days?|years?|yr|ppm|USD|EUR|GBP|mL"
)
_NEARLY_A_NUMBER = re.compile(r"(?<!\w)\d|^[+-]?(inf|infinity|∞)$", re.IGNORECASE)


class Header(NamedTuple):
    """`names` has "" for a column without one; the data start at `head[start]`."""

    names: list[str]
    start: int


def find_header(head: list[Row], has_header: bool | None, notes: list[str]) -> Header:
    """Read the layout from `head`, the first rows that are not blank."""
    with_numbers = [row.cells for row in head if any(map(is_number, row.cells))]
    if not with_numbers:
        if len(head) > 1 and any(cell.lower() in TRUTH_VALUES for cell in head[1].cells):
            return _without_numbers(head[0], has_header)
        if len(head) == 1:
            raise ValueError(f"there are no data below the names in row {head[0].number}")
        raise ValueError(
            f"found no numbers (row {head[1].number} reads {quoted(' '.join(head[1].cells))}); "
            "if cells are split wrongly, give --delimiter"
        )
    width = mode(map(len, reversed(with_numbers)))
    numeric = _numeric_columns(with_numbers[len(with_numbers) // 3 :], width)
    if has_header is False:
        return Header([""] * width, 0)
    first = _first_data_row(head, numeric, width)
    place = _names_row(head[:first], numeric, width, head[first:])
    values = [cell for row in head[first + 1 :] for cell in _at(row.cells, numeric)]
    if place is None and are_names(_at(head[first].cells, numeric), values):
        has_header = True
    if place is None and has_header:
        place, first = first, first + 1
    if place is None:
        # A first row with a flawed cell is still data, and its flaw will be reported.
        while first and _is_flawed_data(head[first - 1], numeric, width):
            first -= 1
        _check_not_names(head[first:], numeric)
        _note_title(head[:first], notes)
        notes.append(
            f"row {head[first].number} holds numbers, so it is read as data; "
            "if it holds names, give --header"
        )
        return Header([""] * width, first)

    _note_title(head[:place], notes)
    row, start = head[place], place + 1
    if not has_header and (numbers := _numbers(row, numeric)):
        if not all(map(str.isdecimal, numbers)):
            raise ValueError(
                f"row {row.number} has both text and numbers ({quoted(numbers[0])}), so it may be "
                "names or data; give --header or --no-header"
            )
        notes.append(f"row {row.number} is read as names; if it is data, give --no-header")
    while start < first and _is_units(head[start], numeric):
        notes.append(f"left out row {head[start].number}, which holds units or a rule")
        start += 1
    if start < first and _is_only_words(head[start], numeric):
        below = head[start]
        raise ValueError(
            f"rows {row.number} and {below.number} both hold text where numbers follow "
            f"({quoted(' '.join(below.cells))}); leave out the one that is not the column names "
            f"with --skip-rows {row.number} or --skip-rows {below.number}"
        )
    names = [printable(cell) for cell in _uncommented(row.cells, width)]
    if len(names) == width - 1 and _has_row_names(head[start:]):
        names.insert(0, "")
    return Header(names, start)


def _without_numbers(first: Row, has_header: bool | None) -> Header:
    """A table of yes and no has a mean too."""
    if has_header is None:
        has_header = not any(cell.lower() in TRUTH_VALUES for cell in first.cells)
    return Header([printable(cell) * has_header for cell in first.cells], int(has_header))


def _numeric_columns(rows: list[list[str]], width: int) -> list[int]:
    columns = [[cells[j] for cells in rows if j < len(cells)] for j in range(width)]
    counts = [(sum(map(is_number, cells)), sum(map(is_text, cells))) for cells in columns]
    mostly = [j for j, (numbers, texts) in enumerate(counts) if numbers and numbers >= texts]
    return mostly or [j for j, (numbers, _) in enumerate(counts) if numbers]


def _at(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[j] for j in columns if j < len(cells)]


def _numbers(row: Row, numeric: list[int]) -> list[str]:
    return list(filter(is_number, _at(row.cells, numeric)))


def _is_flawed_data(row: Row, numeric: list[int], width: int) -> bool:
    return len(row.cells) == width and (bool(_numbers(row, numeric)) or all(map(is_gap, row.cells)))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and is_text(row.cells[0]) and not row.cells[0][1:].isdigit()


def _first_data_row(head: list[Row], numeric: list[int], width: int) -> int:
    candidates = [
        i for i, row in enumerate(head) if _numbers(row, numeric) and not _is_comment(row)
    ]
    clean = [i for i in candidates if not any(map(is_text, _at(head[i].cells, numeric)))]
    for i in clean:
        # "Year,2024" is a detail of the export if a wider row of names follows.
        filled = sum(map(bool, head[i].cells))
        wider = (row for row in head[i + 1 : i + 30] if sum(map(is_text, row.cells)) > filled)
        if filled > 2 or not any(_is_only_words(row, numeric) for row in wider):
            return i
    return candidates[0] if candidates else len(head) - 1


def _uncommented(cells: list[str], width: int) -> list[str]:
    """NumPy and gnuplot put the names in a comment."""
    if cells[0] == "#":
        return cells[1:] if len(cells) > width else cells
    return [cells[0].removeprefix("# "), *cells[1:]]


def _names_row(above: list[Row], numeric: list[int], width: int, data: list[Row]) -> int | None:
    """The first of the last unbroken run of rows that name the most columns."""
    scores = []
    for row in above:
        cells = _uncommented(row.cells, width)
        if len(cells) == width - 1 and _has_row_names(data):
            cells = ["", *cells]
        named = [cell for cell in _at(cells, numeric) if cell]
        words = [cell for cell in named if not is_number(cell)]
        possible = words and 2 * len(named) >= len(numeric)
        if _is_comment(row):
            possible = possible and len(cells) == width and ":" not in "".join(cells)
        elif sum(map(bool, cells)) == 1 and width > 1:
            possible = possible and (len(numeric) == 1 or not cells[0])
        fits = len(cells) == width
        score = (not _is_comment(row), len(words), sum(map(bool, cells[:width])), fits)
        scores.append(score if possible else None)
    if not any(scores):
        return None
    best = max(filter(None, scores))
    place = max(i for i, score in enumerate(scores) if score == best)
    while place and scores[place - 1] == best and best[0]:
        if above[place - 1].number + 1 < above[place].number:
            break
        place -= 1
    return place


def _has_row_names(data: list[Row]) -> bool:
    """R writes no name above its row names, which are distinct words or rising counts."""
    labels = [row.cells[0] for row in data]
    if all(map(str.isdecimal, labels)):
        return labels[:1] == ["1"] and sorted(set(map(int, labels))) == list(map(int, labels))
    return len(set(labels)) == len(labels) and sum(map(is_text, labels)) > len(labels) / 2


def _is_units(row: Row, numeric: list[int]) -> bool:
    cells = _at(row.cells, numeric)
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    real = [cell for cell in units if not is_gap(cell)]
    return bool(real) and 2 * len(units) >= len(cells) and not any(map(is_number, cells))


def _is_only_words(row: Row, numeric: list[int]) -> bool:
    cells = _at(row.cells, numeric)
    words = [cell for cell in cells if is_text(cell) and not _NEARLY_A_NUMBER.search(cell)]
    return bool(words) and len(words) == sum(map(bool, cells)) and not _is_comment(row)


def _check_not_names(data: list[Row], numeric: list[int]) -> None:
    """Years, or the 0, 1, 2 of a frame without names, may head the columns."""
    cells = _at(data[0].cells, numeric)
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 5 for cell in cells):
        return
    values = list(map(int, cells))
    below = [cell for row in data[1:] for cell in _at(row.cells, numeric)]
    years = all(1800 <= value <= 2100 for value in values) and values == sorted(set(values))
    places = values == list(range(len(values)))
    if (years and not all(len(cell) == 4 and cell.isdecimal() for cell in below)) or (
        places and not all(map(str.isdecimal, below))
    ):
        raise ValueError(
            f"row {data[0].number} ({quoted(', '.join(data[0].cells))}) may be names or data; "
            "give --header or --no-header"
        )


def _note_title(rows: list[Row], notes: list[str]) -> None:
    if rows:
        where = rows_named([row.number for row in rows])
        notes.append(f"left out {where}, above the table ({quoted(' '.join(rows[0].cells))})")
