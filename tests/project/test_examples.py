"""Every example in the README, the docs and the docstrings runs and prints what it shows."""

import doctest
import importlib
import os
import re
import subprocess
import sysconfig
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts[1:]).removesuffix(".__init__")
    for folder in ("numeric", "symbolic")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


def run_python(test):
    report = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Examples show warnings on purpose.
        outcome = doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(
            test, out=report.append, clear_globs=False
        )
    assert not outcome.failed, "".join(report)
    return test.globs


def run_shell(block):
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(["bash", "-c", command], encoding="utf-8", **streams)
        printed = re.sub(r"(?m)^.*\b[Cc]ompiling\b.*\n", "", done.stdout)
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"{command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_and_links_of_a_page(page):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, block in BLOCK.findall(text):
        assert language not in ("python", "py"), "write Python examples as pycon, so that they run"
        if language == "pycon":
            names = run_python(doctest.DocTestParser().get_doctest(block, names, page.name, "", 0))
        elif language == "console":
            run_shell(block)
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", BLOCK.sub("", text))
    assert not [link for link in links if not (page.parent / link).exists()]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_in_a_module(name):
    tests = [t for t in doctest.DocTestFinder().find(importlib.import_module(name)) if t.examples]
    assert tests
    for test in tests:
        run_python(test)
