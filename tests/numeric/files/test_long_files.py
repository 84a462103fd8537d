"""pandas' parser changes only the speed, and a file that is too wide is refused at once."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from ael._files import bulk, reading

RNG = np.random.default_rng(0)
X = (RNG.normal(size=700) * 10.0 ** RNG.integers(-8, 8, 700)).tolist()
LINES = [f"{i},{x!r},{i * 37 % 101},{'abc'[i % 3]}" for i, x in enumerate(X, 1)]
TEXT = "id,x,k,g\n" + "\n".join(LINES) + "\n"


def with_line(line, text=TEXT):
    """In the middle, where neither the head nor the tail sees it."""
    return text.replace("\n350,", f"\n{line}\n350,")


@pytest.fixture
def both_ways(contents, monkeypatch):
    def attempt(text, **options):
        try:
            return contents(text.encode(), **options)
        except ValueError as error:
            return str(error)

    def compare(text, **options):
        slow, results = attempt(text, **options), []
        monkeypatch.setattr(bulk, "_LEAST_BYTES", 0)
        monkeypatch.setattr(
            reading, "read_bulk", lambda *a: results.append(bulk.read_bulk(*a)) or results[0]
        )
        assert attempt(text, **options) == slow
        return slow, any(results)

    return compare


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (TEXT, {}),
        (TEXT, {"exact": True}),
        (TEXT, {"skip_rows": (range(300, 310),)}),
        (TEXT.rstrip(), {}),
        *((TEXT.replace(",", mark), {}) for mark in ("\t", "|", "  ", " , ")),
        *((TEXT.replace("\n", end), {}) for end in ("\r\n", ",\n")),
        (TEXT.replace(",", ";").replace(".", ","), {}),
        (TEXT.replace(",a\n", ',"a, b"\n').replace(",b\n", ",\n"), {}),
        ("Title\n\n" + TEXT + f"Total,{sum(X)!r},,\n\nSource: ours\n", {}),
        ("x\n" + "\n".join(map(repr, X)), {}),
        ("x\n" + "\n".join(map(repr, X)).replace(".", ","), {}),
        *((with_line(line), {}) for line in ("", ",,,", "NA,NA,NA,NA", "0,#N/A,nUll,NA")),
        (with_line("0,-999.0,ND,a"), {"missing": ("-999", "nd")}),
        (with_line('0,"1,234.5",(3),a'), {}),
        ("k\tx\n" + "a\t1.250\n" * 300 + "b\t980\n" * 400, {"decimal": ","}),
    ],
    ids=lambda value: "",
)
def test_the_parser_reads_what_would_be_read_row_by_row(both_ways, text, options):
    result, parsed = both_ways(text, **options)
    assert parsed
    assert not isinstance(result, str)


@pytest.mark.parametrize("line", ["# a remark", "0,1,2", '0,1,2,"two\nlines"'])
def test_an_irregular_line_is_left_to_the_slow_way(both_ways, line):
    result, parsed = both_ways(with_line(line))
    assert not parsed
    assert not isinstance(result, str)


@pytest.mark.parametrize(
    "text",
    [
        *(
            with_line(f"0,{cell},2,a")
            for cell in ("inf", "1e999", "1e", "0x1", "1_0", "True", "5k")
        ),
        *(with_line(line) for line in ("0,1,2,a,b", '0,1,2,"a', "id,x,k,g")),
        with_line("0,1,a").replace(",", " "),
    ],
    ids=lambda value: "",
)
def test_a_flaw_in_the_middle_is_named(both_ways, text):
    assert "row 351" in both_ways(text)[0]


def test_thousands_that_only_the_head_shows_are_asked_about(both_ways):
    assert "--decimal" in both_ways("k\tx\n" + "a\t1.250\n" * 300 + "b\t980\n" * 400)[0]


def test_floats_are_rounded_correctly_and_decimals_are_exact(contents, monkeypatch):
    monkeypatch.setattr(bulk, "_LEAST_BYTES", 0)
    assert contents(TEXT.encode())[0]["x"] == ("numbers", X)
    assert contents(TEXT.encode(), exact=True)[0]["x"][1] == [Decimal(repr(x)) for x in X]


@pytest.mark.parametrize("arguments", [["mean"], ["regress", "c0 ~ ."]])
def test_a_very_wide_file_is_refused_under_caps(tmp_path, arguments):
    pytest.importorskip("resource")
    path, width = tmp_path / "wide.csv", 50_000
    names, row = ",".join(f"c{j}" for j in range(width)), ",".join(map(str, range(width)))
    path.write_text(f"{names}\n" + f"{row}\n" * 200)
    program = (
        "import resource as r; from ael._cli import main, mean, regress; "
        "used = round(r.getrusage(r.RUSAGE_SELF).ru_utime + r.getrusage(r.RUSAGE_SELF).ru_stime); "
        "r.setrlimit(r.RLIMIT_CPU, (used + 6,) * 2); r.setrlimit(r.RLIMIT_DATA, (2**31,) * 2); "
        "main()"
    )
    command = [sys.executable, "-c", program, arguments[0], path, *arguments[1:]]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "50000 columns of numbers, and the limit is 500" in done.stderr
