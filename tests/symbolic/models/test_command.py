"""``ael-symbolic model``."""

import pytest
from click.testing import CliRunner

import ael_symbolic
from ael_symbolic._cli import main

EQUATIONS = ["-theta + x", "(x - theta)^2 - lambda"]
ARGUMENTS = [*EQUATIONS, "--data", "x", "--params", "theta, lambda"]


def run(*arguments):
    return CliRunner().invoke(main, ["model", *map(str, arguments)])


@pytest.fixture(scope="module")
def source():
    return ael_symbolic.model(EQUATIONS, ["x"], ["theta", "lambda"]).source


def test_it_prints_the_source(source):
    result = run(*ARGUMENTS)
    assert (result.exit_code, result.stdout, result.stderr) == (0, source, "")


def test_it_replaces_only_a_generated_file(source, tmp_path):
    path = tmp_path / "model.py"
    path.write_text("notes")
    refused = run(*ARGUMENTS, "-o", path)
    assert (refused.exit_code, path.read_text()) == (2, "notes")
    assert "--force" in refused.stderr
    assert run("x - a", "--data", "x", "--params", "a", "-o", path, "--force").exit_code == 0
    assert run(*ARGUMENTS, "--output", path).stdout == ""
    assert path.read_text(encoding="utf-8") == source
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x - mu", "--data", "x", "--params", "m"], "'mu' is neither"),
        (["x - mu", "--data", "x"], "--params"),
        (["x - mu", "--data", "x,", "--params", "mu"], "none of them empty"),
        ([*ARGUMENTS, "--ouput", "file"], "--output"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(arguments, message, tmp_path):
    result = run(*arguments, "-o", tmp_path / "model.py")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
