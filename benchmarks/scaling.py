"""Measure the use of cores, growth with n, memory, start-up times and vectorisation.

python benchmarks/scaling.py
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numba
import numpy as np
from timing import best_times, duration, hardware, print_table

import ael
from ael._kernels import dual

_MEMORY_PROGRAM = """
import re, sys, numpy as np, ael
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
g = np.random.default_rng(0).normal(size=(10**7, int(sys.argv[2])))
ael.moment_test(g[:600_000], sys.argv[1])
before = peak()
ael.moment_test(g, sys.argv[1])
print((peak() - before) / g.nbytes)
"""


def solve(g: Any, threads: int, method: str = "el") -> None:
    os.environ["AEL_NUM_THREADS"] = str(threads)
    ael.moment_test(g, method)


def sample(*shape: int) -> Any:
    return np.random.default_rng(0).exponential(size=shape) - 1


def control(threads: int) -> None:
    """Work that divides perfectly, to show how much of a second core a shared machine gives."""
    angles = np.linspace(0, 100, 200_000)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: np.sin(angles).sum(), range(64)))


def cores() -> Iterator[list[str]]:
    for shape in [(10_000, 30, 3), (200_000, 30, 3), (10**6, 5), (10**7, 5)]:
        g = sample(*shape)
        jobs = partial(solve, g), partial(solve, g, method="auto"), control
        times = best_times(*(partial(job, threads) for job in jobs for threads in (1, 2)))
        yield [f"{shape}", *(f"{one / two:.2f}×" for one, two in np.reshape(times, (-1, 2)))]


def growth() -> Iterator[list[str]]:
    for n in (10**4, 10**5, 10**6, 10**7):
        g = sample(n, 5)
        ours, read = best_times(partial(solve, g, 1), g.max)
        yield [f"{n:,}", duration(ours), f"{1e9 * ours / n:.1f} ns", f"{ours / read:.1f}×"]


def memory() -> Iterator[list[str]]:
    for q in ("1", "5"):
        commands = ([sys.executable, "-c", _MEMORY_PROGRAM, m, q] for m in ("el", "auto", "ael*"))
        yield [q, *(f"{float(subprocess.check_output(command)):.2f}×" for command in commands)]


def start_up() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as cache:

        def run(*arguments: str) -> None:
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            command = [sys.executable, *arguments]
            subprocess.run(command, env=environment, check=True, capture_output=True)

        start = time.perf_counter()
        run("-m", "ael", "mean")
        yield ["the first `ael mean`, which compiles", duration(time.perf_counter() - start)]
        jobs = {
            "a later `ael mean`": partial(run, "-m", "ael", "mean"),
            "`import ael`": partial(run, "-c", "import ael"),
            "`import ael` and its solver": partial(run, "-c", "import ael; ael.moment_test"),
            "`import statsmodels.api`": partial(run, "-c", "import statsmodels.api"),
        }
        for name, seconds in zip(jobs, best_times(*jobs.values()), strict=True):
            yield [name, duration(seconds)]


def vectorisation() -> str:
    """Cached code cannot be inspected, so the solver is compiled anew."""
    solver = numba.njit(error_model="numpy")(dual.solve_problems.__wrapped__)
    vector, matrix = np.empty(0), np.empty((0, 0))
    no_problems = np.empty((0, 3, 1)), vector, matrix, np.empty((1, 0)), matrix, vector
    solver(*no_problems, np.inf, True, 0, vector, matrix)
    assembly = solver.inspect_asm(solver.signatures[0])
    kinds = re.findall(r"\sv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\s", assembly)
    return f"{kinds.count('p')} of the solver's {len(kinds)} x86 arithmetic instructions are vector"


if __name__ == "__main__":
    print(hardware())
    print_table(["shape of g", "two threads, el", "auto", "control"], cores())
    print_table(["n, with q = 5", "one thread", "per row", "over one read (`g.max()`)"], growth())
    if sys.platform == "linux":
        print_table(["q, with n = 10⁷", "extra memory, el", "auto", "ael*"], memory())
    print_table(["from a new process", "time"], start_up())
    print(f"\n{vectorisation()}")
