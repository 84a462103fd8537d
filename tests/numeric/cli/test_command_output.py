"""Pictures on disk, progress, and the command as a process."""

import io
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numba
import pytest

from ael._cli import messages

A = "x\n1\n2\n4\n7\n11\n"


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_a_picture_has_the_format_of_its_name(command, name, start):
    pytest.importorskip("matplotlib")
    command("mean", "--plot", name, content=A.replace("x", r"$\nonsense{$"))
    assert Path(name).read_bytes().startswith(start)
    assert sorted(os.listdir()) == [name, "data.csv"]


def test_a_failed_write_leaves_the_old_picture(command, monkeypatch):
    pytest.importorskip("matplotlib")
    Path("a.png").write_text("old")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", fail)
    assert "a.png: No space" in command.error("mean", "--plot", "a.png")
    assert (os.listdir(), Path("a.png").read_text()) == (["a.png"], "old")


def test_a_picture_never_replaces_the_data(command):
    Path("data.png").write_text(A)
    assert "is the input file" in command.error("mean", "data.png", "--plot", "./data.png")
    assert Path("data.png").read_text() == A


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--plot", "a.txt"), ".png, .svg"),
        (("--plot", "absent/a.png"), "no folder absent"),
        (("--plot-kind", "region"), "needs --plot"),
        (("--plot", "a.png", "--plot-kind", "region"), "two parameters"),
        (("--plot", "a.png", "--plot-kind", "probabilities"), "--null"),
        (("--plot", "a.png", "--plot-parameters", "days"), "no parameter 'days'"),
    ],
)
def test_an_impossible_picture_is_refused(command, arguments, message):
    pytest.importorskip("matplotlib")
    assert message in command.error("mean", *arguments)
    assert os.listdir() == []


def test_without_matplotlib_the_remedy_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in command.error("mean", "--plot", "a.png")


def test_advice_names_options_in_place_of_keywords():
    advice = "use method='ael*', or confidence_level=0.9 and digits=30"
    assert messages.in_options(advice) == "use --method 'ael*', or --level 0.9 and --digits 30"


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    shown = threading.Event()

    class Stream(io.StringIO):
        def isatty(self):
            return terminal

        def write(self, text):
            if "[bold]step" in text:
                shown.set()
            return super().write(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setattr(messages, "_QUIET_SECONDS", 0)
    with messages.progress() as step:
        step("[bold]step")
        assert shown.wait(30 if terminal else 0.3) == terminal


def test_the_process_imports_little_and_ignores_a_silent_pipe():
    reader, writer = os.pipe()
    arguments = [sys.executable, "-X", "importtime", "-m", "ael", "mean", "--method", "el"]
    try:
        done = subprocess.run(arguments, stdin=reader, capture_output=True, text=True, timeout=300)
    finally:
        os.close(reader)
        os.close(writer)
    assert done.returncode == 0
    assert "55.0876724" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"pandas", "matplotlib", "sympy", "formulaic", "scipy.stats", "rich"}


def test_compilation_is_announced_once(capsys):
    with messages.reporting():
        assert numba.njit(lambda x: x + 1)(1) == numba.njit(lambda x: 2 * x)(1)
    said = capsys.readouterr().err
    assert said.count("compiling") == 1
    assert "later runs will not" in said


def test_compiling_with_nowhere_to_cache_names_the_remedy(capsys, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    with monkeypatch.context() as patch, messages.reporting():
        patch.setattr(os, "makedirs", refuse)
        numba.njit(lambda x: x + 1)(1)
    assert "every run will, until NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_an_interrupt_leaves_no_traceback(command, monkeypatch):
    monkeypatch.setattr(Path, "read_bytes", lambda path: signal.raise_signal(signal.SIGINT))
    assert command("mean", "data.csv", status=130).stderr == "error: interrupted\n"


def test_without_the_compiler_a_regression_says_why():
    arguments = [sys.executable, "-m", "ael", "regress", "-", "x ~ 1"]
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(arguments, input=A, env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")


@pytest.mark.parametrize("arguments", ["", "--help", "mean -h", "regress --help", "study --help"])
def test_help_is_no_failure(command, arguments):
    result = command(*arguments.split())
    assert (result.stdout[:6], result.stderr) == ("Usage:", "")
