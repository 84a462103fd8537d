"""Exported code beside SymPy's lambdify and NumPy's einsum, and the start of a cached model.

    python benchmarks/export.py

It needs gcc. Times are CPU times, the best of several rounds in alternation.
"""

import ctypes
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from timing import duration, hardware, print_table

import ael_symbolic
from ael_symbolic._models.system import read_system
from ael_symbolic._parsing.functions import written_out

N, Q, ROUNDS = 10_000, 30, 9
_RESIDUAL = "(y - expit(a + b*u + c*v))"
_ERROR = "(exp(-0.72 - theta*(u + v) + 3*v) - 1)"
MODELS = {
    "logistic": ([_RESIDUAL, f"u*{_RESIDUAL}", f"v*{_RESIDUAL}"], ["a", "b", "c"]),
    "asset pricing": ([_ERROR, f"v*{_ERROR}", f"(y - 1)*{_ERROR}"], ["theta"]),
    "gamma scores": (["log(y) - digamma(a) + log(b)", "y - a/b"], ["a", "b"]),
    "covariance": (["u - a", "v - b", "(u - a)*(v - b) - c"], ["a", "b", "c"]),
}
COLUMNS = ["u", "v", "y"]


def best(*jobs: Callable[[], Any], calls: int = 1) -> list[float]:
    times = np.empty((ROUNDS, len(jobs)))
    for place in np.ndindex(times.shape):
        start = time.process_time()
        for _ in range(calls):
            jobs[place[1]]()
        times[place] = (time.process_time() - start) / calls
    return list(times.min(axis=0))


def model_row(name: str, folder: Path, data: np.ndarray) -> list[str]:
    equations, params = MODELS[name]
    source, library = folder / "g.c", folder / f"{name}.so"
    source.write_text(
        ael_symbolic.export(ael_symbolic.model(equations, COLUMNS, params), "c", name="g")
    )
    subprocess.run(["gcc", "-O2", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    compiled, theta, q = ctypes.CDLL(str(library)), np.full(len(params), 0.7), len(equations)

    def ours() -> list[np.ndarray]:
        outs = [np.empty((N, q)), np.empty((N, q, len(theta)))]
        for function, out in zip((compiled.g, compiled.g_jacobian), outs, strict=True):
            function(ctypes.c_size_t(N), data.ctypes, theta.ctypes, out.ctypes)
        return outs

    system = read_system(equations, COLUMNS, params)
    g = sympy.Matrix([written_out(expression) for expression in system.expressions])
    parts = [g, g.jacobian(system.theta)]
    functions = [sympy.lambdify(system.x + system.theta, [*p], "scipy", cse=True) for p in parts]
    columns = np.ascontiguousarray(data.T)

    def entries() -> list[Any]:
        return [function(*columns, *theta) for function in functions]

    def arrays() -> list[np.ndarray]:
        return [np.column_stack(np.broadcast_arrays(*e, columns[0])[:-1]) for e in entries()]

    for found, expected in zip(ours(), arrays(), strict=True):
        np.testing.assert_allclose(found.reshape(N, -1), expected, rtol=1e-9, atol=1e-13)
    mine, *others = best(ours, arrays, entries, calls=20)
    return [name, duration(mine), *(f"{duration(t)} ({t / mine:.2g}×)" for t in others)]


def factor_rows(data: np.ndarray) -> list[list[str]]:
    scope: dict[str, Any] = {}
    factor = ael_symbolic.derive(None).bartlett_factor
    exec(ael_symbolic.export(factor, "numpy", name="b", of="data"), scope)

    def by_einsum(optimize: Any) -> Callable[[], float]:
        def job() -> float:
            centred = data - data.mean(axis=0)
            y = centred @ np.linalg.inv(np.linalg.cholesky(centred.T @ centred / N)).T
            norms = np.einsum("ir,ir->i", y, y)
            third = np.einsum("ir,is,it->rst", y, y, y, optimize=optimize) / N
            return (norms @ norms / N / 2 - np.einsum("rst,rst->", third, third) / 3) / Q

        return job

    jobs = {
        "exported NumPy": lambda: scope["b"](data),
        "einsum": by_einsum(False),
        "einsum, optimize=True": by_einsum(True),
        "einsum, with an n q² array": by_einsum(["einsum_path", (0, 1), (0, 1)]),
    }
    values = [job() for job in jobs.values()]
    np.testing.assert_allclose(values, values[0], rtol=1e-10)
    times = best(*jobs.values())
    return [
        [name, duration(t), f"{t / times[0]:.2g}×"] for name, t in zip(jobs, times, strict=True)
    ]


def start_rows(folder: Path) -> list[list[str]]:
    equations, params = MODELS["logistic"]
    (folder / "stored.py").write_text(ael_symbolic.model(equations, COLUMNS, params).source)
    head = "import ael, numpy as np; x = np.random.default_rng(0).normal(size=(200, 3)); "
    fit = "x[:, 2] = x[:, 2] > 0; ael.fit(model, x, [0, 0, 0], method='el').test([0, 0, 0])"
    made = f"import ael_symbolic; model = ael_symbolic.model({equations}, {COLUMNS}, {params}); "
    programs = {
        "ael.mean": "ael.mean(x[:, 0], method='el').test(0)",
        "a stored model": "from stored import model; " + fit,
        "ael_symbolic.model": made + fit,
    }

    def seconds(program: str) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(
            [sys.executable, "-c", head + program], cwd=folder, check=True, env=variables
        )
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    variables = os.environ | {"XDG_CACHE_HOME": str(folder)}
    seconds(programs["a stored model"])  # The solver's own kernels are not under test.
    for path in folder.glob("*/ael-models/*"):
        path.unlink()
    first = seconds(programs["a stored model"])
    later = np.min([[*map(seconds, programs.values())] for _ in range(5)], axis=0)
    rows = zip([*programs, "a stored model, first run"], [*later, first], strict=True)
    return [[name, f"{t:.2f} s", f"{t - later[0]:+.2f} s"] for name, t in rows]


def main() -> None:
    print(hardware())
    rng = np.random.default_rng(0)
    data = np.column_stack([0.4 * rng.normal(size=(N, 2)), rng.gamma(2, 0.5, N)])
    with tempfile.TemporaryDirectory() as name:
        header = ["g and its Jacobian", "exported C", "lambdify, as arrays", "lambdify, as lists"]
        print_table(header, (model_row(model, Path(name), data) for model in MODELS))
        print_table(["b", "time", "ratio"], factor_rows(rng.exponential(size=(N, Q))))
        print_table(["a process that tests", "time", "beyond ael.mean"], start_rows(Path(name)))


if __name__ == "__main__":
    main()
