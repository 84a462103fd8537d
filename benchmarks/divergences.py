"""The time of other Cressie-Read indices over that of plain EL, and how well each covers.

OMP_NUM_THREADS=1 python benchmarks/divergences.py
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from timing import best_times, duration, hardware, print_table

import ael

OTHERS = {"et": "et", "cue": "cue", **{f"index {k}": ael.CressieRead(k) for k in (-1.5, -0.5, 1)}}
SHAPES = (30, 4), (200, 3), (1000, 10)
SAMPLES = 20_000


def table(n: int, p: int, rng: np.random.Generator, method: object) -> object:
    x = rng.normal(size=(n, p))
    data = pd.DataFrame(x).add_prefix("x").assign(y=x @ rng.normal(size=p) / 5 + rng.normal(size=n))
    return lambda: ael.lm(f"y ~ {' + '.join(data.columns[:-1])}", data, method).summary()


def jobs(method: object) -> dict[str, object]:
    rng = np.random.default_rng(0)
    x, test = rng.gamma(2, size=50), partial(partial, ael.moment_test, method=method)
    return {
        "test, 50 × 1": test(x - 2),
        "interval, 50 × 1": lambda: ael.mean(x, method).confidence_interval(),
        "test, 1,000 × 3": test(rng.normal(size=(1000, 3))),
        "test, 10⁶ × 5": test(rng.normal(size=(10**6, 5))),
        "10,000 tests, 30 × 2": test(rng.normal(size=(10_000, 30, 2))),
        **{f"regression table, {n:,} × {p}": table(n, p, rng, method) for n, p in SHAPES},
    }


def main() -> None:
    warnings.simplefilter("ignore", ael.AELWarning)
    print(hardware())
    by_method, rows = [jobs(method) for method in ("el", *OTHERS.values())], []
    for name in by_method[0]:
        plain, *others = best_times(*(each[name] for each in by_method), clock=time.process_time)
        rows.append([name, duration(plain), *(f"{seconds / plain:.1f}" for seconds in others)])
    print_table(["job", "el", *OTHERS], rows)

    rng, methods, rows = np.random.default_rng(1), {"auto": "auto", "el": "el", **OTHERS}, []
    for law, draw in (
        ("normal", rng.standard_normal),
        ("exponential", lambda s: rng.gamma(1, size=s) - 1),
    ):
        for n in (20, 100):
            g = draw((SAMPLES, n, 1))
            covered = (ael.moment_test(g, method).pvalue > 0.05 for method in methods.values())
            rows.append([law, n, *(f"{100 * hits.mean():.1f}" for hits in covered)])
    print_table(["law", "n", *methods], rows)


if __name__ == "__main__":
    main()
