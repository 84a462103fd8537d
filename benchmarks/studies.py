"""The time and memory of `ael study`, and its agreement with the paper over many seeds.

python benchmarks/studies.py [time] [memory] [agreement]
"""

import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from timing import duration, hardware, print_table

from ael.study._paper.cells import TOLERANCE, coverage_z, run_tables

SEEDS = range(1, 21)
PAPER = 10_000


def command(*arguments: object) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds with those of any workers, and the largest process's megabytes."""
    start = time.perf_counter()
    words = [sys.executable, "-m", "ael", "study", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(words)} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def times() -> Iterator[list[str]]:
    command("--replications", 1, "--workers", 1)  # Compiling is not part of a study.
    for name, tables, target in (("1-6", range(1, 7), 60), ("7", [7], 600)):
        wall, cpu, _ = command(*(f"--table={number}" for number in tables), "--workers", 2)
        yield [
            name,
            duration(wall),
            duration(cpu),
            f"{target} s",
            "yes" if wall <= target else "NO",
        ]


def memory() -> Iterator[list[str]]:
    for replications in (10_000, 100_000, 400_000):
        megabytes = command("--table", 4, "--replications", replications, "--workers", 2)[2]
        yield [f"{replications:,}", f"{megabytes:.0f} MB"]


def agreement() -> None:
    """Tables 4 and 5 by seed, and then the cells that differ from all the seeds together."""
    shares, pooled = [], defaultdict(list)
    for seed in SEEDS:
        cells = [cell for cell in run_tables((4, 5), PAPER, seed) if cell.method != "auto"]
        shares.append(100 - 100 * np.mean([cell.differs for cell in cells]))
        for cell in cells:
            pooled[cell[1:6], cell.printed].append(cell.ours)
    print(f"\nPercent of cells that agree, by seed: {np.round(shares, 1).tolist()}")
    rows = []
    for (place, printed), ours in pooled.items():
        z = coverage_z(np.mean(ours) / 100, PAPER * len(ours), printed / 100, PAPER)
        rows.append((*place, np.mean(ours), printed, z))
    zs = [row[-1] for row in rows]
    print(f"Pooled, z has mean {np.mean(zs):.2f} and standard deviation {np.std(zs):.2f}.")
    print_table(
        ["model", "q", "n", "level", "method", "pooled", "printed", "z"],
        ([*row[:5], *np.round(row[5:], 2)] for row in rows if abs(row[-1]) > TOLERANCE),
    )


def main() -> None:
    parts = sys.argv[1:] or ["time", "memory"]
    if not set(parts) <= {"time", "memory", "agreement"}:
        raise SystemExit(__doc__)
    print(hardware())
    if "time" in parts:
        print_table(["tables", "wall, two workers", "CPU", "target", "met"], times())
    if "memory" in parts:
        print_table(["replications of Table 4", "largest process"], memory())
    if "agreement" in parts:
        agreement()


if __name__ == "__main__":
    main()
