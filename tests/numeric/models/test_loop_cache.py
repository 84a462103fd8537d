"""A generated model compiles once, whichever process asks."""

import subprocess
import sys

import numba
import numpy as np
import pytest

from ael._models.loops import compile_kernels

SOURCE = """
import math
def values(data, theta, out):
    out[0] = math.exp(data[0]) * {factor}
"""
PROCESS = """
import numpy as np
from ael._models.loops import compile_kernels
kernel = compile_kernels(dict.fromkeys(["values", "jacobian", "curvature"], values))[0]
out = np.zeros(1)
kernel(np.zeros(1), np.zeros(1), out)
print(out[0], len(kernel.stats.cache_hits))
"""


def run(factor, scope=None):
    """The value from a new kernel, and whether that came from the cache."""
    scope = dict(scope or {})
    exec(SOURCE.format(factor=factor), scope)
    kernel = compile_kernels(dict.fromkeys(["values", "jacobian", "curvature"], scope["values"]))[0]
    kernel(np.zeros(1), np.zeros(1), out := np.zeros(1))
    return out[0], bool(kernel.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "ael-models"


def test_it_goes_by_content_and_survives_damage(folder):
    assert [run(2), run(3), run(2), run(3)] == [(2, False), (3, False), (2, True), (3, True)]
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes()[:-9] + b"\0" * 9)
    assert [run(2), run(2)] == [(2, False), (2, True)]


def test_a_loop_edited_to_read_a_global_is_not_cached():
    assert [run("k", {"k": 2}), run("k", {"k": 3})] == [(2, False), (3, False)]


def test_a_folder_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("a file is in the way")
    assert [run(2), run(2)] == [(2, False), (2, False)]


def test_concurrent_processes_leave_one_whole_file(folder):
    command = [sys.executable, "-c", SOURCE.format(factor=5) + PROCESS]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert [process.communicate()[0].split()[0] for process in processes] == ["5.0"] * 2
    assert len(list(folder.iterdir())) == 1
    assert run(5) == (5, True)
