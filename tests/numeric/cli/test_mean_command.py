"""`ael mean` against known answers, and what it says of bad input."""

import io
from decimal import Decimal

import mpmath
import pytest

import ael

A = "x\n1\n2\n4\n7\n11\n"
A_LIMITS = [2.46181671571476, 8.33894819160333]
PAIRS = "a,b\n1,3.5\n2,1\n4,6\n7,2\n11,9\n5,5.5\n3,8\n9,4\n"
EL = ("--method", "el")


def limits(report):
    return report["low"] + report["high"]


def test_without_a_file_the_example_runs(command):
    report = command.json("mean", *EL)
    assert (report["n"], report["names"], report["method"]) == (12, ["hours"], "el")
    assert limits(report) == pytest.approx([55.0876724175, 208.4850982740], rel=1e-11)
    assert "statistic" not in report
    assert "Proschan" in command("mean").stdout


def test_precipitation(command, cases):
    file = cases / "data" / "precip.csv"
    text = command("mean", file, *EL).stdout
    assert "31.6066977" in text and "38.0368247" in text
    assert "3.676001573843" in command("mean", file, "--method", "ael*", "--null", 38).stdout


def test_trees(command, cases):
    file = cases / "data" / "trees.csv"
    report = command.json("mean", file, "--method", "ael*", "--null", "13,75,30")
    assert (report["statistic"], report["df"]) == (pytest.approx(4.033133902723, rel=1e-11), 3)


@pytest.mark.parametrize("file", [["-"], []])
def test_standard_input(command, file):
    assert limits(command.json("mean", *file, *EL, stdin=A)) == pytest.approx(A_LIMITS, rel=1e-11)


def test_a_workbook(command):
    book, data = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in (["Survey"], [], ["who", "x"], *zip("abcde", [1, 2, 4, 7, 11], strict=True)):
        book.active.append(row)
    book.save(data)
    report = command.json("mean", *EL, content=data.getvalue())
    assert limits(report) == pytest.approx(A_LIMITS, rel=1e-11)


@pytest.mark.parametrize("header", ["", "agrees\n"])
def test_yes_and_no_give_a_proportion(command, header):
    report = command.json("mean", *EL, content=header + "yes\nNo\n")
    assert limits(report) == pytest.approx([0.0380746988110751, 0.961925301188925], rel=1e-11)


def test_the_summary_says_what_was_tested_and_how(command):
    text = command("mean", *EL, "--null", 3, "--level", "90%", content=A).stdout
    for part in ("Data: data.csv", "Rows: 5", "Method: el", "90% low", "Test of x = 3"):
        assert part in text
    assert "2.068747149089" in text
    assert "Not rejected at the 10% level" in text


def test_infinity_is_null_in_json_and_is_explained(command):
    report = command.json("mean", "--method", "ael*")
    assert limits(report) == [None, None]
    assert report["factor"] == pytest.approx([7.495148411588], rel=1e-11)
    assert any("unbounded" in warning for warning in report["warnings"])
    report = command.json("mean", *EL, "--null", 12, content=A)
    assert (report["statistic"], report["pvalue"], report["status"]) == (None, 0, "outside_hull")
    assert "convex hull" in command("mean", *EL, "--null", 12, content=A).stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ("--null", "A=3"),
        ("--columns", "1", "--null", "3"),
        ("--columns", "b, A", "--null", "a=3"),
    ],
)
def test_one_column_of_several_is_tested_by_itself(command, arguments):
    report = command.json("mean", *EL, *arguments, content=PAIRS)
    expected = ael.reference.statistic([x - 3 for x in (1, 2, 4, 7, 11, 5, 3, 9)])
    assert (report["statistic"], report["df"]) == (pytest.approx(float(expected), rel=1e-11), 1)


def test_a_name_may_hold_a_comma(command):
    content = PAIRS.replace("a,b", '"a, cm",b')
    report = command.json("mean", "--columns", "a, cm", "--null", "a, cm=3", content=content)
    assert (report["names"], report["null"]) == (["a, cm"], {"a, cm": 3})


def test_the_comparison_holds_each_method_s_own_result(command):
    report = command.json("mean", "--compare", "--null", "4,4", content=PAIRS)
    methods = [entry["method"] for entry in report["comparison"]]
    assert sorted(methods) == ["ael", "ael*", "ael0", "auto", "bel", "bel*", "el"]
    for entry in report["comparison"]:
        alone = command.json("mean", "--method", entry["method"], "--null", "4,4", content=PAIRS)
        assert entry == {key: alone[key] for key in entry}
    text = command("mean", "--compare").stdout
    assert all(f"\n{method} " in text for method in methods)


def test_weights_are_frequencies(command):
    content = "x,w\n1,2\n2,1\n7,3\n11,1\n100,0\n"
    report = command.json("mean", *EL, "--weights", "W", "--null", 3, content=content)
    assert (report["n"], report["names"]) == (7, ["x"])
    assert report["statistic"] == pytest.approx(3.01667050022649, rel=1e-11)


def test_missing_values_go_only_on_request(command):
    content = A.replace("4\n", "4\nNA\n")
    assert "row 5, column 'x'" in command.error("mean", content=content)
    report = command.json("mean", *EL, "--omit-missing", content=content)
    assert (report["n"], report["omitted"]) == (5, 1)
    assert limits(report) == pytest.approx(A_LIMITS, rel=1e-11)
    assert "left out row 5" in command("mean", "--omit-missing", content=content).stderr


def test_digits_take_the_file_s_decimals_exactly(command):
    """These are A / 10, which floats would miss in the 17th digit."""
    content, asked = "x\n0,1\n0,2\n0,4\n0,7\n1,1\n", (*EL, "--digits", 50, "--null", "0.3")
    report = command.json("mean", *asked, content=content)
    expected = Decimal("2.068747149089099311664188630266103994969475474145631")
    assert abs(Decimal(str(report["statistic"])) - expected) < Decimal("1e-49")
    assert str(expected)[:49] in command("mean", *asked, content=content).stdout


def test_a_precise_limit_has_the_critical_value(command):
    report = command.json("mean", *EL, "--digits", 40, "--level", "0.9", content=A)
    with mpmath.workdps(60):
        critical = 2 * mpmath.erfinv(mpmath.mpf(9) / 10) ** 2
        for limit in limits(report):
            g = [x - mpmath.mpf(str(limit)) for x in (1, 2, 4, 7, 11)]
            assert abs(ael.reference.statistic(g) - critical) < 1e-37


def test_a_narrow_interval_gets_the_digits_that_show_it(command):
    content = "x\n" + "\n".join(str(10**9 + x) for x in (1, 2, 4, 7, 11))
    assert "1000000002.46" in command("mean", *EL, content=content).stdout


def test_the_bootstrap_repeats_with_its_seed(command):
    first, again, other = (
        limits(command.json("mean", "--calibration", "bootstrap", "--level", 0.8, "--seed", seed))
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_names_stay_text(command):
    result = command("mean", content=A.replace("x", "[red]\x1b[31m$x[/]"))
    assert "[red] $x[/]" in result.stdout
    assert "\x1b" not in result.output


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("", (), "data.csv: there is nothing to read"),
        ("x\na\nb\n", (), "found no numbers"),
        ("x\n1\nabc\n3\n", (), "row 3, column 'x': 'abc' is not a number"),
        ("x\n1\ninf\n3\n", (), "row 3, column 'x': 'inf' is infinite"),
        ("x\n1\n2\n", ("--method", "ael*"), "rows"),
        ("x,w\n1,1\n2,-1\n5,1\n", ("--weights", "w"), "row 3, column 'w': the weight '-1'"),
        ("a,b,c\n1,2,3\n4,6,5\n", (), "'a', 'b', 'c'; choose some with --columns"),
        (PAIRS, ("--columns", "c"), "no column 'c'"),
        (PAIRS, ("--columns", "a,A"), "'a' is named twice"),
        (PAIRS, ("--null", "3"), "one for each of 'a', 'b'"),
        (PAIRS, ("--null", "c=3"), "does not name one parameter"),
        (A, ("--null", "three"), "not a number"),
        (A, ("--null", "1e999"), "--null"),
        (A, ("--level", "95"), "0.95"),
        (A, ("--level", "nan"), "--level"),
        (A, ("--method", "best"), "'best' is not one of"),
        (A, ("--digits", "0"), "--digits"),
        (A, ("--digits", "100000000"), "--digits"),
        (A, ("--skip-rows", "0"), "row numbers from 1"),
        (A, ("--colour",), "--colour"),
        (None, ("absent.csv",), "absent.csv: No such file"),
        (None, (".",), "directory"),
    ],
)
def test_bad_input_is_one_line(command, content, arguments, message):
    assert message in command.error("mean", *arguments, content=content)
