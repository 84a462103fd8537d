"""Time the reader of `ael mean` against `pandas.read_csv`, on files of 10⁶ rows and 10 columns.

    python benchmarks/reading.py [ROWS]

Both go from the file's name to columns of floats. ael finds the layout; pandas is told it.
Times are CPU times. One row times the whole command, in a new process.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import Job, duration, hardware, print_table

from ael._files.columns import columns_of_kinds, take_columns
from ael._files.options import ReadOptions
from ael._files.reading import read_table

TARGET = 2
ROUNDS = 3
ROW_BY_ROW = "a comment among the rows"  # It has no target.


def layouts(rows: int) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """A name, the file's text, and what pandas must be told."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(10 * rng.normal(size=(rows, 10))).add_prefix("x")
    yield "17 digits", frame.to_csv(index=False), {}
    frame = frame.round(4)
    yield "4 decimals", (text := frame.to_csv(index=False)), {}
    total = ",".join(["Total", *(f"{value:.4f}" for value in frame.sum().iloc[1:])])
    yield "title and total", f"Report\n\n{text}{total}\n", {"skiprows": 2, "nrows": rows}
    german = text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    yield "decimal commas, CRLF", german, {"sep": ";", "decimal": ","}
    frame = frame.mask(rng.random(frame.shape) < 0.01)
    frame["x0"] = rng.choice(["north", "south", "east, far"], rows)
    yield "labels and gaps", frame.to_csv(index=False), {}
    middle = text.index("\n", len(text) // 2)
    yield ROW_BY_ROW, f"{text[:middle]}\n# a remark{text[middle:]}", {"comment": "#"}


def read(path: Path) -> Any:
    table = read_table(path.read_bytes(), ReadOptions(), all_wanted=True)
    chosen = columns_of_kinds(table, ["numbers"], [])
    return take_columns(table, chosen, exact=False, omit_missing=True)


def cpu_seconds(job: Job) -> float:
    def now() -> float:
        return time.process_time() + os.times().children_user + os.times().children_system

    start = now()
    job()
    return now() - start


def compare(name: str, ours: Job, peer: Job) -> tuple[str, str, str, float]:
    best = np.min([[cpu_seconds(ours), cpu_seconds(peer)] for _ in range(ROUNDS)], axis=0)
    return name, duration(best[0]), duration(best[1]), round(best[0] / best[1], 2)


def python(*arguments: object) -> Job:
    command = [sys.executable, *map(str, arguments)]
    return partial(subprocess.run, command, check=True, capture_output=True)


def measure(path: Path, rows: int, misses: list[str]) -> Iterator[tuple[str, str, str, float]]:
    for name, text, told in layouts(rows):
        path.write_bytes(text.encode())
        peer = partial(pd.read_csv, path, **told)
        np.testing.assert_allclose(read(path), peer().select_dtypes("number").T, rtol=1e-12)
        yield (line := compare(name, partial(read, path), peer))
        if line[-1] > TARGET and name != ROW_BY_ROW:
            misses.append(name)
        if name == "4 decimals":
            script = f"import ael, pandas; ael.mean(pandas.read_csv({str(path)!r}).x0).summary()"
            ours = python("-m", "ael", "mean", path, "--columns", "x0")
            yield compare("the same, the whole of `ael mean`", ours, python("-c", script))


def main() -> int:
    print(f"{hardware()}; pandas {pd.__version__}")
    rows, misses = int(sys.argv[1]) if sys.argv[1:] else 10**6, []
    with tempfile.TemporaryDirectory() as folder:
        lines = measure(Path(folder, "table.csv"), rows, misses)
        print_table(["file", "ael", "with pandas", "ratio"], lines)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
