"""`ael study`."""

import csv
import os

import pytest
from click.testing import CliRunner

from ael._cli import main


def run(*arguments, workers=1):
    chosen = ["--workers", str(workers)] if workers else []
    return CliRunner().invoke(main, ["study", *chosen, *map(str, arguments)])


def test_text_csv_and_plot_tell_the_same(tmp_path):
    pytest.importorskip("matplotlib")
    files = "--csv", tmp_path / "cells.csv", "--plot", tmp_path / "cells.png"
    result = run("--table", 3, "--table", 6, "--replications", 300, *files)
    assert (result.exit_code, result.stderr) == (0, "")
    rows = list(csv.DictReader((tmp_path / "cells.csv").read_text().splitlines()))
    assert len(rows) == 6 * 4 + 6 * 3 * 10
    marks = sum(row["differs"] == "1" for row in rows)
    assert 0 < marks == result.stdout.count("!") - 1
    cell = next(row for row in rows if row["method"] == "EL" and row["level"] == "95")
    assert f"{float(cell['ours']):.1f}/90.1" in result.stdout
    assert result.stdout.count("compare the pattern only") == 2
    assert (tmp_path / "cells.png").read_bytes().startswith(b"\x89PNG")


def test_processes_give_the_same_output_and_seeds_do_not():
    arguments = "--table", 4, "--replications", 20, "--widths"
    expected = run(*arguments).stdout
    assert "Median widths" in expected
    assert run(*arguments, workers=2).stdout == expected
    assert run(*arguments, "--seed", 1).stdout.splitlines()[1:] != expected.splitlines()[1:]


def test_every_table_runs_with_one_replication():
    result = run("--replications", 1)
    assert result.exit_code == 0
    assert all(f"Table {number}. " in result.stdout for number in range(1, 8))


def test_a_checkpoint_serves_only_its_own_study(tmp_path):
    arguments = "--replications", 20, "--checkpoint", tmp_path / "c.json"
    first = run("--table", 1, *arguments)
    assert run("--table", 1, *arguments).stdout == first.stdout
    for other in (("--table", 4), ("--table", 1, "--seed", 1)):
        refused = run(*other, *arguments)
        assert (refused.exit_code, refused.stdout) == (2, "")
        assert "other settings" in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--table 8", "--table"),
        ("--replications 0", "--replications"),
        ("--seed -1", "--seed"),
        ("--plot a.txt", ".png"),
        ("--csv no/a.csv", "no folder"),
        ("--csv .", "directory"),
        ("--csv -", "regular file"),
        ("--csv a --checkpoint ./a", "same file"),
        ("--scheduler unused", "not both"),
    ],
)
def test_bad_options_fail_in_one_line_before_the_work(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert not os.listdir()
