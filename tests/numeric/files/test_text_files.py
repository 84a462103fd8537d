"""Each way of saving a table gives the clean table's numbers, or a message that names the cause."""

import codecs
import csv
import io
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ael._files.columns import columns_of_kinds, take_columns
from ael._files.names import find_column
from ael._files.options import ReadOptions
from ael._files.reading import read_table

CLEAN = "a,b\n1.5,10\n-2.25,20\n4,35\n"
VALUES = {"a": [1.5, -2.25, 4], "b": [10, 20, 35]}


def read(content, *, exact=False, omit=False, **options):
    data = content.encode() if isinstance(content, str) else content
    table = read_table(data, ReadOptions(**options))
    chosen = columns_of_kinds(table, ["numbers"], [])
    columns = take_columns(table, chosen, exact=exact, omit_missing=omit)
    found = {table.names[j]: column.tolist() for j, column in zip(chosen, columns, strict=True)}
    return found, " | ".join(table.notes)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", " \n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", ", ", " , ", " \t  ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ",").encode("utf-16"),
        CLEAN.rstrip(),
        CLEAN + "\n\n,\n,\n\x1a",
        "\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        f"```csv\n{CLEAN}```\n",
        '"a","b"\n"1,5","10"\n"-2,25","20"\n"4","35"\n',
        "a,b\n15e-1,1E1\n-.225e+1,+20.\n4.0,035\n",
        "# a b\n1.5 10\n-2.25 20\n4 35\n",
    ],
)
def test_the_same_table_needs_no_remark(content):
    assert read(content) == (VALUES, "")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Report, final\n\n" + CLEAN, "left out row 1, above"),
        ("Report,\n" + CLEAN, "left out row 1, above"),
        ("Annual report 2024\n" + CLEAN.replace(",", " "), "left out row 1, above"),
        ("# Exported: 2024-04-24\n# Source: x, y\n" + CLEAN, "rows 1, 2, above"),
        ("Year,2024\nSite,7\n\n" + CLEAN, "rows 1, 2, above"),
        ("Note\n" * 400 + CLEAN, "rows 1, 2, 3, 4, 5 and 395 more"),
        ("a,b\ncm,(kg)\n1.5,10\n-2.25,20\n4,35\n", "row 2, which holds units"),
        ("| a | b |\n|---|--:|\n| 1.5 | 10 |\n| -2.25 | 20 |\n| 4 | 35 |\n", "row 2"),
        ("a,b\n1.5,10\n\n-2.25,20\n,\n4,35\n", "empty rows 3, 5"),
        ("a,b\n1.5,10\n# later\n-2.25,20\n4,35\n", "comments in row 3"),
        (CLEAN + "\nSource: survey of 2020\n", "row 6, below"),
        (",a,b\n0,1.5,10\n1,-2.25,20\n2,4,35\n", "'column1' (row numbers)"),
        ('"a" "b"\n"1" 1.5 10\n"2" -2.25 20\n"3" 4 35\n', "'column1' (row numbers)"),
        ('"a"\t"b"\n"x y"\t1.5\t10\n"z"\t-2.25\t20\n"w"\t4\t35\n', "'column1' (text)"),
        ("ID,a,b\n7,1.5,10\n3,-2.25,20\n9,4,35\n", "'ID' (row numbers)"),
        ('who,a,b\n"x,\ny",1.5,10\nRoute 66 a;1;2,-2.25,20\n5" pipe,4,35\n', "'who' (text)"),
        ("a,b,day\n1.5,10,31.01.2024\n-2.25,20,2024-02-01\n4,35,1/2/24\n", "'day' (text)"),
        ("a,b,c\n1.5,10,\n-2.25,20,\n4,35,\n", "'c' (empty)"),
        ("a,b,c\n1.5,10,ok\n-2.25,20\n4,35\n", "fewer than 3 cells in rows 3, 4"),
        ("k,a,b\nx,1.5,10\ny,-2.25,20\nz,4,35\nTotal,3.25,65\n", "row 5 ('Total')"),
        (CLEAN + "Mean,21.7\nSD,12.6\n", "rows 5, 6 ('Mean')"),
        ("a,b\n１．５,10\n−2.25,20\n4,35\n", "read as -2.25"),
        ("a,b\n1.5,10\n(2.25),20\n4,35\n", "read as -2.25"),
        ("a,b\n1.5,10\n2.25-,20\n4,35\n", "read as -2.25"),
        ("a,b\n$1.5,10%\n-$2.25,20%\n$4,35%\n", "'10%' are read as 10"),
        ("a,b\n1.5 cm,10\n-2.25 cm,20\n4cm,35\n", "'-2.25 cm'"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(content, note):
    values, notes = read(content)
    assert values == VALUES
    assert note in notes


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x\n1,5\n2\n3,25\n", [1.5, 2, 3.25]),
        ("x\n1,5\n2,5\n", [1.5, 2.5]),
        ("1,5\n2\n3,25\n", [1.5, 2, 3.25]),
        ("Rain fall\n1.234\n2.345\n", [1.234, 2.345]),
        ('x\n"1,234.5"\n"1,000"\n7\n', [1234.5, 1000, 7]),
        ("x;\n1.234,5;\n1.000;\n7;\n", [1234.5, 1000, 7]),
        ("x\n1\u00a0234,5\n12\u202f000\n7\n", [1234.5, 12000, 7]),
        ("x\n1'234.5\n7\n", [1234.5, 7]),
        ('x\n"12,34,567"\n7\n', [1234567, 7]),
        ("x\n0,125\n1,250\n", [0.125, 1.25]),
        ("y;x\n1,5;1.234\n2,5;2.345\n", [1234, 2345]),
        ("y;x\n1,5;1,234\n2,5;2,345\n", [1.234, 2.345]),
        ("Title\n\nx\n1\n2\n", [1, 2]),
        ("1 2 4 7 11", [1, 2, 4, 7, 11]),
        ("1, 2, 4, 7, 11\n", [1, 2, 4, 7, 11]),
        ("x\n1\n2\n3\n4\n10\n", [1, 2, 3, 4, 10]),
        ("[1, 2.5,\n 4]\n", [1, 2.5, 4]),
        ("c(1,2,4)", [1, 2, 4]),
        ("[1. 2. 4.]", [1, 2, 4]),
        ("10mg,20mg\n1,2\n3,5\n", [2, 5]),
        ("1st;2nd\n1,5;2\n3;5,5\n", [2, 5.5]),
        ("City      Rain fall\nNew York  1.5\nOslo      2\nRio de Janeiro  4\n", [1.5, 2, 4]),
        ("a    b\n1  -2\n10 -25\n3    4\n", [-2, -25, 4]),
        ("x\n1.5D+02\n1\n", [150, 1]),
    ],
)
def test_last_column(content, expected):
    assert list(read(content)[0].values())[-1] == expected


@pytest.mark.parametrize(
    ("content", "message", "remedy", "expected"),
    [
        ('x\n"1,234"\n5\n', "row 2, column 'x': '1,234' may mean", {"decimal": ","}, [1.234, 5]),
        ("x\n1,234\n5\n", "may mean 1234 .* or 1.234", {"decimal": "."}, [1234, 5]),
        ("y;x\n1;1.234\n2;5\n", "'1.234' may mean", {"decimal": ","}, [1234, 5]),
        ("a,b\n1,5\n2\n", "one number or separate", {"delimiter": "\n"}, [1.5, 2]),
        ("k,2019\nx,900\ny,3000\n", "row 1 .* names or data", {"header": True}, [900, 3000]),
        ("0,1\n.5,.25\n2,3\n", "names or data", {"header": False}, [1, 0.25, 3]),
        ("1.5,oops\n2,3\n4,5\n", "both text and numbers", {"header": True}, [3, 5]),
        ("G,H\na,b\n1,2\n3,5\n", "rows 1 and 2", {"skip_rows": (range(1, 2),)}, [2, 5]),
        ("k,x\nu,1\nv,2\nTotal,9\n", "row 4 is labelled", {"keep_totals": True}, [1, 2, 9]),
        ("k,x\nu,1\nA Total,1\nv,2\n", "row 3 is labelled", {"skip_rows": (range(3, 4),)}, [1, 2]),
        ("x\n1.5\n20\n3\n24.5\n", "row 5 is the sum", {"skip_rows": (range(5, 6),)}, [1.5, 20, 3]),
    ],
)
def test_an_option_settles_each_doubt(content, message, remedy, expected):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert list(read(content, **remedy)[0].values())[-1] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no data below"),
        ("a,b\nx,y\n", "no numbers"),
        ("x\napprox 5\n1\n2\n", "row 2, column 'x': 'approx 5' is not a number"),
        ("k,x\nu,<0.1\nv,1\nw,2\n", "row 2, column 'x': '<0.1' is not a number"),
        ("x\n1\n2\nabc\n4\n", "row 4, column 'x': 'abc'"),
        ("a,b\n1,2\nabc,def\n3,4\n5,6\n", "row 3, column 'a': 'abc'"),
        ("x\n1\n1_000\n3\n", "row 3"),
        ("x\n1\n10²\n3\n", "row 3"),
        ("x\n1\n1-2\n3\n", "row 3"),
        ("x\n1\n5k\n3\n", "row 3.*same unit"),
        ("x\n1 m\n5 cm\n3 m\n", "row 3.*same unit"),
        ("x\ninf\n1\n3\n", "row 2.*infinite"),
        ("x\n1\n1e999\n", "row 3.*range"),
        ("x\n1\n1e-999\n", "row 3.*range"),
        ("y;x\n1;1.5\n2;2,5\n", "row 3, column 'x': '2,5' does not fit the decimal point"),
        ('x\n""\n1\n2\n', r"row 2, column 'x': the value is missing \(empty\)"),
        ("x\nNA\n1\n#DIV/0!\n2\n", "row 2.*the 2 rows"),
        ("a,b\n1,2\n3,1,234\n5,6\n", "row 3 has 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "row 2 has 4 cells"),
        ("a b\n1 2\n3\n5 6\n7 8\n", "row 3 has 1 cell"),
        ('a,b\n1,x\n2,"y\n3,z\n', "row 3 opens a quote"),
        ('a,b\n1,"x\n2,y\n3,z"\n4,w\n', "row 2 opens a quote"),
        (CLEAN + CLEAN, "row 5.*appears again"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), r"\.xls"),
        (bytes(range(256)) * 4, "not text"),
    ],
)
def test_a_flaw_is_named(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Größe", "cp1252"), ("Средняя температура воздуха", "cp1251"), ("東京の平均気温", "cp932")],
)
def test_code_pages(name, encoding):
    data = f"{name};b\n1;2\n3;4\n".encode(encoding)
    values, notes = read(data)
    assert values == {name: [1, 3], "b": [2, 4]}
    assert "--encoding" in notes
    assert read(data, encoding=encoding) == (values, "")
    with pytest.raises(ValueError, match="row 1 is not valid utf-8"):
        read(data, encoding="utf-8")


def test_no_header_keeps_the_first_row():
    values, notes = read(CLEAN.removeprefix("a,b\n"))
    assert list(values.values()) == list(VALUES.values())
    assert "--header" in notes


def test_missing_values_go_only_on_request_and_may_be_named():
    values, notes = read("x\n1\n-999\n3\n", omit=True, missing=("-999",))
    np.testing.assert_array_equal(values["x"], [1, np.nan, 3])
    assert "left out row 3" in notes


@pytest.mark.parametrize("cell", ["-999.0", "-999,00", "-9.99E2", "−999", "NA"])
def test_a_missing_code_matches_by_value_beside_the_usual_gaps(cell):
    values, _ = read(f"k;x\nu;1\nv;{cell}\nw;3\n", omit=True, missing=("-999",))
    np.testing.assert_array_equal(values["x"], [1, np.nan, 3])


def test_aligned_columns_keep_spaces_in_names():
    text = "Survey of trees\n\nTree name  Girth (in)  Top height\nRed oak    1.5  10\nAsh  4  35\n"
    assert read(text)[0] == {"Girth (in)": [1.5, 4], "Top height": [10, 35]}


def test_a_flaw_far_down_is_found():
    rows = [f"{i * 37 % 101},{i % 7}" for i in range(3000)]
    rows[2500] = "1,2x3"
    with pytest.raises(ValueError, match="row 2502, column 'b'"):
        read("a,b\n" + "\n".join(rows))


def test_names_match_loosely_but_never_ambiguously():
    names = ["Air.Flow", "Größe (cm)", "x", "X", "Température", "2"]
    typed = ["air flow", "GRÖSSE", "größe_cm", "x", "X", "temperature", "2", "1"]
    assert [find_column(name, names) for name in typed] == [0, 1, 1, 2, 3, 4, 5, 0]
    with pytest.raises(ValueError, match=r"matches column 3 .* column 4"):
        find_column("x.", names)
    with pytest.raises(ValueError, match=r"did you mean 'Air\.Flow'"):
        find_column("airflwo", names)


DECIMALS = st.decimals(-(10**9), 10**9, places=25) | st.decimals(-(10**7), 10**7, places=2)


@given(
    rows=st.lists(st.tuples(DECIMALS, DECIMALS), min_size=2, max_size=8),
    delimiter=st.sampled_from(",;\t| "),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    grouping=st.sampled_from(["", ","]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_every_dialect_keeps_exact_decimals(rows, delimiter, marks, grouping, encoding):
    text = io.StringIO()
    dialect = str.maketrans(",.", marks)
    cells = [[f"{value:{grouping}f}".translate(dialect) for value in row] for row in rows]
    csv.writer(text, delimiter=delimiter).writerows([["a", "b"], *cells])
    values, _ = read(text.getvalue().encode(encoding), exact=True, keep_totals=True)
    assert list(zip(values["a"], values["b"], strict=True)) == rows
    assert all(isinstance(value, Decimal) for value in values["a"])
