"""Time the symbolic engine from cold, and the generated moment factor. Prints a Markdown table.

    python benchmarks/symbolic.py

Each case runs in a new process, so nothing is shared between them, and the engine stores no results
on disk. The time is that of the whole process, with start-up and imports, except for the moment
factor, where it is that of one call. Needs Linux or macOS.
"""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from timing import duration, hardware, print_table


def _through_second_order(dimension: int | None) -> None:
    from ael_symbolic import derive

    theory = derive(dimension)
    for k in range(1, 5):
        theory.cumulant(k)
        theory.edgeworth(k)
    for method in ("el", "bel", "ael"):
        theory.coverage(method, 2)


def _through_factor() -> None:
    from ael_symbolic import derive

    theory = derive(None)
    assert theory.bartlett_factor == 2 * theory.level


def _expansions(dimension: int | None, order: int) -> None:
    from ael_symbolic import derive

    theory = derive(dimension)
    theory.multiplier(order, adjusted=True)
    theory.root(order, adjusted=True)


def _statistic(text: str, order: int, cumulants: int, **options: Any) -> None:
    from ael_symbolic import statistic

    t = statistic(text, where="V = mean(X^2) - mean(X)^2", **options)
    for k in range(1, cumulants + 1):
        t.cumulant(k, order)
    for j in range(1, 2 * order + 1):
        t.edgeworth(j)
        t.quantile(j)


def _studentised_mean() -> None:
    _statistic("sqrt(n) * mean(X) / sqrt(V)", 2, 6)


def _correlation() -> None:
    r = "mean((X - mean(X)) * Y) / sqrt(V * (mean(Y^2) - mean(Y)^2))"
    _statistic(f"sqrt(n) * ({r} - alpha_1_1)", 1, 4, data=["X", "Y"])


def _profiled_variance() -> None:
    from ael_symbolic import statistic

    where = ["L = mean(log(1 + a*(X - m) + b*((X - m)^2 - 1)))"]
    t = statistic("2*n*L", where=where + [f"diff(L, {name}) = 0" for name in "abm"])
    assert t.bartlett_factor != 0 and t.correctable


def _verify() -> None:
    from click.testing import CliRunner

    from ael_symbolic._cli import main as command

    result = CliRunner().invoke(command, ["verify"], catch_exceptions=False)
    assert result.exit_code == 0, result.output


def _moment_factor() -> float:
    import numpy as np

    import ael

    g = np.random.default_rng(0).exponential(size=(10_000, 50))
    ael.bartlett_factor(g[:200])  # loads or compiles any kernels
    start = time.perf_counter()
    ael.bartlett_factor(g)
    return time.perf_counter() - start


class Case(NamedTuple):
    """`run` returns its own time, or None to be timed as a whole."""

    title: str
    run: Callable[[], float | None]
    seconds: float | None = None
    megabytes: float | None = None


CASES = [
    Case("q = 1, through the n⁻² coverage terms", lambda: _through_second_order(1), 5),
    Case("q = 1, λ and R to order 8", lambda: _expansions(1, 8)),
    Case("any q, through b and a = b/2", _through_factor, 5),
    Case("any q, λ and R to order 5", lambda: _expansions(None, 5)),
    Case("any q, through the n⁻² coverage terms", lambda: _through_second_order(None)),
    Case("studentised mean: cumulants and polynomials through n⁻²", _studentised_mean, 3),
    Case("correlation, any law: cumulants and polynomials through n⁻¹", _correlation, 10),
    Case("EL for a variance, mean profiled out, any law: b and correctability", _profiled_variance),
    Case("`ael-symbolic verify`", _verify, 60, 2000),
    Case("moment factor, n = 10,000, q = 50", _moment_factor, 1),
]


def _run_here(case: Case) -> None:
    seconds = case.run()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)]))


def _row(number: int, case: Case) -> list[str]:
    start = time.perf_counter()
    output = subprocess.check_output([sys.executable, __file__, str(number)], text=True)
    elapsed = time.perf_counter() - start
    own, megabytes = json.loads(output)
    seconds = elapsed if own is None else own
    limits = [(seconds, case.seconds, "s"), (megabytes, case.megabytes, "MB")]
    target = ", ".join(f"{limit} {unit}" for _, limit, unit in limits if limit)
    met = all(value <= limit for value, limit, _ in limits if limit)
    return [case.title, duration(seconds), f"{megabytes:.0f} MB", target + " (missed)" * (not met)]


def main() -> None:
    print(hardware())
    rows = (_row(number, case) for number, case in enumerate(CASES))
    print_table(["task", "time", "peak memory", "target"], rows)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        _run_here(CASES[int(sys.argv[1])])
    else:
        main()
