"""Time ael beside statsmodels, and beside R's gmm where it is installed; the answers must agree.

    python benchmarks/speed.py [tests] [tables] [analyses]

Everything runs on one thread, through the public interface. Single tests and intervals use
method="el"; tables and analyses use the default.
"""

import os

os.environ.update(AEL_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import shutil
import subprocess
import sys
import tempfile
import timeit
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import speed_tables
import statsmodels
from statsmodels.emplike.descriptive import DescStat
from statsmodels.regression.linear_model import OLS
from timing import best_times, duration, hardware, print_table

import ael
from ael._generated.asset_pricing_3 import model as asset_pricing

_LOOPED = 200  # statsmodels has no batch, so it loops over this many of the problems.
_TURNS = 3


class Work(NamedTuple):
    name: str
    ours: Callable[[], Any]
    statsmodels: Callable[[], Any] | None
    gmm: tuple[str, Any] | None = None
    tolerance: float = 1e-6
    counts: tuple[int, int] = (1, 1)


def peer_test(g: Any) -> Any:
    if g.ndim == 1:
        return DescStat(g).test_mean(0)[:2]
    return DescStat(g).mv_test_mean(np.zeros(g.shape[1]))[:2]


def our_test(g: Any, method: str = "el") -> Any:
    result = ael.moment_test(g, method)
    return result.statistic, result.pvalue


def centred_sample(rng: np.random.Generator, *shape: int) -> Any:
    return rng.exponential(size=shape) - 1


def prices(rng: np.random.Generator) -> Any:
    return np.column_stack([rng.normal(0, 0.4, (200, 2)), rng.chisquare(1, 200)])


def over_identified(data: Any) -> Any:
    fit = ael.fit(asset_pricing, data, [3.0], "el")
    return fit.params[0], fit.overidentification_test().statistic


def works() -> Iterator[Work]:
    rng = np.random.default_rng(0)
    for name, shape in {
        "one test, n = 20, q = 1": (20,),
        "one test, n = 30, q = 3": (30, 3),
    }.items():
        g = centred_sample(rng, *shape)
        yield Work(name, lambda g=g: our_test(g), lambda g=g: peer_test(g), ("mean", g))

    batch = centred_sample(rng, 10_000, 30, 3)
    yield Work(
        "a batch of 10,000, per test, n = 30, q = 3",
        lambda: np.transpose(our_test(batch))[:_LOOPED],
        lambda: [peer_test(g) for g in batch[:_LOOPED]],
        counts=(len(batch), _LOOPED),
    )
    for n, q in [(100_000, 10), (1_000_000, 5)]:
        g = centred_sample(rng, n, q)
        name = f"n = {n:,}, q = {q}"
        yield Work(name, lambda g=g: our_test(g), lambda g=g: peer_test(g), ("mean", g))

    x = rng.exponential(size=100)
    yield Work(
        "interval for a mean, n = 100",
        lambda: ael.mean(x, "el").confidence_interval(),
        lambda: DescStat(x).ci_mean(),
    )

    frame = pd.DataFrame(rng.normal(size=(200, 3)), columns=list("abc"))
    frame["y"] = 1 + frame @ [1, 2, -1] + centred_sample(rng, 200)
    design, response = np.column_stack([np.ones(200), frame[list("abc")]]), frame.y.to_numpy()
    yield Work(
        "four profile intervals, linear model, n = 200",
        lambda: np.transpose(ael.lm("y ~ a + b + c", frame, "el").confidence_interval()),
        lambda: [OLS(response, design).fit().conf_int_el(j) for j in range(4)],
        tolerance=1e-4,
    )

    data, name = prices(rng), "over-identified fit, asset pricing, n = 200, q = 3"
    yield Work(name, lambda: over_identified(data), None, ("asset-pricing", data), tolerance=1e-4)


def has_gmm() -> bool:
    command = ["Rscript", "-e", "library(gmm)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def run_gmm(kind: str, data: Any) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        np.savetxt(path, data, fmt="%.17g", delimiter=",")
        command = ["Rscript", Path(__file__).with_name("gmm.R"), kind, path]
        return [float(word) for word in subprocess.check_output(command).split()]


def against_gmm(work: Work, answers: Any) -> tuple[float, float]:
    """Our time and gmm's, in turns: a slow spell of the machine can outlast all of one's rounds."""
    times = []
    for _ in range(_TURNS):
        seconds, *theirs = run_gmm(*work.gmm)
        np.testing.assert_allclose(
            answers[: len(theirs)], theirs, work.tolerance, err_msg=work.name
        )
        times.append((*best_times(work.ours), seconds))
    return tuple(np.min(times, axis=0))


def compare(work: Work, with_gmm: bool) -> list[str]:
    answers, pairs = np.array(work.ours()), [None, None]
    if work.statsmodels:
        np.testing.assert_allclose(answers, work.statsmodels(), work.tolerance, err_msg=work.name)
        pairs[0] = tuple(np.divide(best_times(work.ours, work.statsmodels), work.counts))
    if with_gmm and work.gmm:
        pairs[1] = against_gmm(work, answers)
    ours = min([pair[0] for pair in pairs if pair] or best_times(work.ours))
    peers = [f"{duration(p[1])} ({p[1] / p[0]:,.1f}×)" if p else "" for p in pairs]
    return [work.name, duration(ours), *peers]


def spread_of_fits(samples: int = 1000) -> list[str]:
    """A few samples get a wider search, which the time of a single one does not show."""
    rng = np.random.default_rng(2)
    jobs = [partial(over_identified, prices(rng)) for _ in range(samples)]
    times = np.array([min(timeit.repeat(job, number=1, repeat=5)) for job in jobs])
    slow = times[times > 5 * np.median(times)]
    share = f"{len(slow) / samples:.1%}, taking {duration(slow.mean())}" if len(slow) else "none"
    return [f"{samples:,}", duration(np.median(times)), duration(times.mean()), share]


def method_costs() -> Iterator[list[str]]:
    rng = np.random.default_rng(1)
    for shape in [
        (20,),
        (30, 3),
        (50, 5),
        (10_000, 20, 1),
        (10_000, 30, 3),
        (10_000, 50, 5),
        (10**6, 5),
    ]:
        g = centred_sample(rng, *shape)
        plain, *others = best_times(
            *(lambda m=m, g=g: our_test(g, m) for m in ("el", "auto", "ael*"))
        )
        yield [f"{shape}", *(f"{seconds / plain:.2f}×" for seconds in others)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"{hardware()}, statsmodels {statsmodels.__version__}")
    parts = sys.argv[1:] or ["tests", "tables", "analyses"]
    if "tests" in parts:
        with_gmm = has_gmm()
        print_table(["work", "ael", "statsmodels", "gmm"], (compare(w, with_gmm) for w in works()))
        print_table(["asset-pricing fits", "median", "mean", "over 5 medians"], [spread_of_fits()])
        print_table(["shape of g", "auto / el", "ael* / el"], method_costs())
    if "tables" in parts:
        effects = [f"slopes to {effect:g}" for effect in speed_tables.EFFECTS]
        print_table(["linear", *effects], speed_tables.linear_tables())
        print_table(["size", "logistic", "Poisson"], speed_tables.generalised_tables())
        print_table(["data", "size", "time"], speed_tables.real_tables())
    if "analyses" in parts:
        print_table(["over the plain model", "200 × 3", "5,000 × 10"], speed_tables.analyses())
