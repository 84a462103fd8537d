"""Archives, Parquet, Stata and the other workbooks hold the same table as plain CSV."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ael._files import formats

CSV = b"g,x,k\na,1.125,10\nb,,20\na,0.1,35\nb,4,7\n"
EXPECTED = {
    "g": ("categories", list("abab")),
    "x": ("numbers", [Decimal("1.125"), None, Decimal("0.1"), 4]),
    "k": ("numbers", [10, 20, 35, 7]),
}


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return saved.getvalue()


def stored(frame, kind):
    saved = io.BytesIO()
    if kind == "parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(saved)
    else:
        frame.to_stata(saved, write_index=False, version=kind)
    return saved.getvalue()


def workbook(suffix):
    """The table under a title, beside a sheet of notes."""
    pytest.importorskip("python_calamine")
    return (Path(__file__).parent / f"table.{suffix}").read_bytes()


FORMATS = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"d/": "", "d/a.csv": CSV, "__MACOSX/d/._a.csv": "junk"}),
    "parquet": lambda: stored(pd.read_csv(io.BytesIO(CSV)), "parquet"),
    "stata 10": lambda: stored(pd.read_csv(io.BytesIO(CSV)), 114),
    "stata 14": lambda: stored(pd.read_csv(io.BytesIO(CSV)), 118),
    "xls": lambda: workbook("xls"),
    "ods": lambda: workbook("ods"),
    "ods in zip": lambda: zipped({"a.ods": workbook("ods")}),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_keeps_its_decimals(contents, kind):
    assert contents(FORMATS[kind](), exact=True)[0] == EXPECTED


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_that_is_cut_short_is_refused(contents, kind):
    data = FORMATS[kind]()
    with pytest.raises(ValueError, match="not a readable"):
        contents(data[: len(data) // 2])


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [("parquet", "pyarrow", "parquet"), ("xls", "python_calamine", "excel")],
)
def test_a_missing_library_names_its_extra(contents, monkeypatch, kind, module, extra):
    data = FORMATS[kind]()
    for name in [module, *(name for name in sys.modules if name.startswith(f"{module}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ValueError, match=f"the '{extra}' extra"):
        contents(data)


def test_an_archive_of_several_files_needs_a_choice(contents):
    data = zipped({"a.csv": "x\n1\n2\n", "b.csv": CSV})
    with pytest.raises(ValueError, match=r"'a\.csv', 'b\.csv'.*--sheet"):
        contents(data)
    assert contents(data, exact=True, sheet="b.csv")[0] == EXPECTED


def test_an_archive_may_not_fill_the_memory(contents, monkeypatch):
    monkeypatch.setattr(formats, "_MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpack it first"):
        contents(gzip.compress(CSV * 100))


def test_stored_types_are_kept(contents):
    x = np.random.default_rng(0).normal(size=300)
    frame = pd.DataFrame({"x": x, "code": pd.Categorical(["1", "2"] * 150), "ok": x > 0})
    frame["day"], frame["price"] = pd.Timestamp("2024-01-31"), Decimal("1.250")
    found, _, _ = contents(stored(frame, "parquet"), decimal=",")
    assert found["x"] == ("numbers", x.tolist())
    assert found["price"] == ("numbers", [1.25] * 300)
    kinds = [found[name][0] for name in ("code", "ok", "day")]
    assert kinds == ["categories", "true or false", "categories"]
