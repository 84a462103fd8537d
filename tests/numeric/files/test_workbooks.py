import datetime
import io
import re
import sys
import zipfile
from decimal import Decimal

import pytest

from ael._files.columns import columns_of_kinds, take_columns
from ael._files.options import ReadOptions
from ael._files.reading import read_table

openpyxl = pytest.importorskip("openpyxl")
TABLE = [["x"], [1.234], [0.1], [3]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def read(data, **options):
    table = read_table(data, ReadOptions(**options))
    chosen = columns_of_kinds(table, ["numbers"], [])
    columns = take_columns(table, chosen, exact=True, omit_missing=False)
    return [column.tolist() for column in columns], " | ".join(table.notes)


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_true_numbers_keep_their_decimals_whatever_the_mark(decimal):
    assert read(workbook(a=TABLE), decimal=decimal)[0] == [[Decimal("1.234"), Decimal("0.1"), 3]]


def test_a_report_with_a_title_dates_text_numbers_and_a_total():
    day = datetime.date(2024, 1, 31)
    rows = [[], [None, "Report"], [], [None, "day", "x"]]
    rows += [[None, day, value] for value in (1.5, "2,5", 1.125)] + [[None, "Total", 5.125]]
    values, notes = read(workbook(notes=[["Made in", 2024]], data=rows))
    assert values == [[1.5, 2.5, 1.125]]
    for said in ("sheet 'data'", "row 2, above", "row 8 ('Total')", "'day' (categories)"):
        assert said in notes


def test_two_tables_need_a_choice():
    data = workbook(first=TABLE, second=[["x"], [5], [6]])
    with pytest.raises(ValueError, match=r"'first', 'second'.*--sheet"):
        read(data)
    assert read(data, sheet="SECOND")[0] == read(data, sheet="2")[0] == [[5, 6]]
    with pytest.raises(ValueError, match="no sheet 'third'"):
        read(data, sheet="third")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=A2*2", "no saved value"),
        (None, "missing"),
        ("#DIV/0!", "missing"),
        (True, "not a number"),
    ],
)
def test_a_cell_without_a_number_is_named(cell, message):
    with pytest.raises(ValueError, match=f"row 3, column 'y': .*{message}"):
        read(workbook(a=[["x", "y"], [1, 2], [2, cell], [4, 5], [3, 1]]))


def test_a_damaged_workbook_and_a_missing_extra(monkeypatch):
    data = workbook(a=TABLE)
    with pytest.raises(ValueError, match="not a readable"):
        read(data[:300])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match=r"pip install openpyxl"):
        read(data)


def test_an_array_formula_is_its_saved_value():
    from openpyxl.worksheet.formula import ArrayFormula

    data = workbook(a=[["x", "y"], [1, ArrayFormula("B2", "=SUM(A2:A4*2)")], [2, 5], [4, 3]])
    with pytest.raises(ValueError, match=r"row 2, column 'y'.*no saved value"):
        read(data)
    source, saved = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>14</v>", source.read(name)))
    assert read(saved.getvalue())[0] == [[1, 2, 4], [14, 5, 3]]
