"""Layouts that invite a misreading: each gives its known answer, or a question."""

import pytest

EL = ("--method", "el")
X = [12.5, 9.1, 14.2, 11.7, 10.3, 13.8, 8.9, 12.2]
ROWS = "".join(f"{name},{x}\n" for name, x in zip("ABCDEFGH", X, strict=True))
TABLE = "site,x\n" + ROWS
GROUPS = "site,x\nA,12.5\nB,9.1\nC,14.2\n{}D,11.7\nE,10.3\nF,13.8\nG,8.9\nH,12.2\n{}"


def n_and_mean(report):
    return report["n"], pytest.approx(report["estimate"][0], rel=2e-6)


@pytest.mark.parametrize(
    ("file", "options", "n", "mean"),
    [
        ("summary-block.csv", "", 8, 11.5875),
        ("total-with-ratio.csv", "--columns sales", 8, 11.5875),
        ("cereal-named-total.csv", "", 8, 11.5875),
        ("category-average.csv", "--columns spend", 8, 106.5),
        ("category-std.csv", "--columns cost", 8, 7.8),
        ("thousands-beside-month.csv", "--columns Umsatz --decimal ,", 6, 3467.5),
        ("thousands.tsv", "--decimal ,", 6, 3467.5),
        ("dollars.csv", "", 6, 3467.5),
        ("comment-above-columns.txt", "--columns 4", 8, 351.5875),
        ("year-header.csv", "", 8, 11.5875),
        ("two-year-headers.csv", "--columns 2019", 6, 2.11667),
        ("all-quoted.csv", "--columns 2019 --omit-missing", 8, 11.5875),
        ("name-starts-with-digit.csv", "--columns 2023_votes", 8, 1158.75),
        ("sparse-first-rows.csv", "--columns score --missing absent --omit-missing", 6, 5.66667),
        ("marker-in-first-row.csv", "--missing ND --omit-missing", 5, 1.74),
        ("multiline-cell.csv", "--columns a", 5, 3.2),
    ],
)
def test_a_public_file_gives_its_answer(command, cases, file, options, n, mean):
    report = command.json("mean", cases / "files" / file, *EL, *options.split())
    assert n_and_mean(report) == (n, mean)


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("thousands-beside-month.csv", "--columns Umsatz", "1250 (--decimal ,)"),
        ("thousands.tsv", "", "1250 (--decimal ,)"),
        ("comment-above-columns.txt", "--columns average", "the columns have no names"),
    ],
)
def test_a_public_file_gets_its_question(command, cases, file, options, message):
    assert message in command.error("mean", cases / "files" / file, *options.split())


def test_doses_and_a_placebo_are_categories(command, cases):
    report = command.json("regress", cases / "files" / "dose-groups.csv", "y ~ dose", *EL)
    assert report["names"] == ["Intercept", "dose[T.20mg]", "dose[T.placebo]"]
    assert report["estimate"] == pytest.approx([33.1 / 3, 9.7 - 33.1 / 3, 40.2 / 3 - 33.1 / 3])


@pytest.mark.parametrize(
    "content",
    [
        TABLE + "n,8\nMin,8.9\nMax,14.2\nAverage,11.6\nStd. dev.,1.99\n",
        TABLE + ",\nGrand total:,92.7\n\nSource: our survey\n",
        TABLE + "All sites total,92.8\n",
        (TABLE + "Mittelwert,11.59\n").replace(",", ";").replace(".", ","),
        *(TABLE.replace("H,", f"{name},") for name in ("Max", "SD", "Total Care", "N")),
        *(TABLE.replace("D,", f"{name},") for name in ("Total", "Mean Machine", "Average")),
        TABLE.replace("A,", "Total Care,"),
        TABLE.replace("G,", "Average,").replace("H,", "Average,"),
        TABLE.replace("B,", "All,").replace("H,", "All,"),
        TABLE.replace("E,", "\nE,"),
        *(f"{names}\n{ROWS}" for names in ("site,1999", ",2021", "site,2020 rate", "site,24h")),
        TABLE.replace("E,", "\nE,") + "Total,92.7\n",
        "Rates by site\n" + TABLE,
        TABLE.replace("H,", "Total Care,") + "Total,92.7\n",
        "Rates by site\n\nsite,2021\n" + ROWS,
    ],
)
def test_the_data_are_found(command, content):
    if content.startswith(","):
        assert "names or data" in command.error("mean", content=content)
    else:
        assert n_and_mean(command.json("mean", *EL, content=content)) == (8, 11.5875)


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (TABLE + "World,92.7\n", "10"),
        (TABLE + "Total,500\n", "10"),
        (TABLE + "World total,500\n", "10"),
        (TABLE + "\nKeskiarvo,11.59\nHajonta,1.99\n", "11,12"),
        (TABLE + "\nAnzahl,8\nMittelwert,11.59\n", "11,12"),
        (TABLE + "Mean,11.59\nLower CI,9.92\nUpper CI,13.25\n", "10,11,12"),
        (TABLE + "Count,8\nMean,11.59\nSkewness,-0.1\n", "10,11,12"),
        ("site,x\nTotal,92.7\n" + ROWS, "2"),
        (GROUPS.format("North total,35.8\n", "South total,56.9\n"), "5,11"),
        (GROUPS.format("Mean,11.93\n", "Mean,11.38\n"), "5,11"),
    ],
)
def test_a_doubtful_row_is_asked_about_with_the_remedy(command, content, rows):
    assert f"--skip-rows {rows} or" in command.error("mean", content=content)
    report = command.json("mean", *EL, "--skip-rows", rows, content=content)
    assert n_and_mean(report) == (8, 11.5875)


@pytest.mark.parametrize(
    "content",
    [
        "x\n1.234\n980\n2.345\n",
        "k,x\na,1.250\nb,12\nc,2.100\n",
        "k|x\na|1.250 €\nb|980 €\nc|2.100 €\n",
        "day\tx\n1.5\t1.250\n2.5\t980\n3.5\t2.100\n",
    ],
)
def test_a_point_that_may_mark_thousands_is_asked_about(command, content):
    assert "(--decimal ,)" in command.error("mean", content=content)


@pytest.mark.parametrize("encoding", [(), ("--encoding", "latin-1")])
def test_a_code_page_never_merges_labels(command, encoding):
    """These bytes are letters in cp1250 and cp437, and nothing in cp1252."""
    labels = [b"a\x8d", b"a\x8f", b"a\x9d", b"a\x81"] * 2
    content = b"g,x\n" + b"".join(b"%s,%r\n" % row for row in zip(labels, X, strict=True))
    assert len(command.json("regress", "x ~ g", *EL, *encoding, content=content)["names"]) == 4
