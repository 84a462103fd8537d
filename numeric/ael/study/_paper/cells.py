"""Run the tables, and set each of our figures beside the printed one."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ael.study import _engine
from ael.study._paper import printed, trials
from ael.study._paper.printed import TRUE_FACTOR, Setting
from ael.study._result import measures
from ael.study._tally import Tally

TOLERANCE = 3  # standard errors of the difference
_FACTOR_ROUNDING = 0.005


class Cell(NamedTuple):
    """One figure of a table. Coverage and shares are in percent, and NaN is "none"."""

    table: int
    model: str
    q: int
    n: int
    level: int | None
    method: str
    replications: int
    ours: float
    standard_error: float
    printed: float
    z: float
    failed: float = 0.0
    unbounded: float = math.nan
    mean_width: float = math.nan
    median_width: float = math.nan

    @property
    def differs(self) -> bool:
        return abs(self.z) > TOLERANCE


def run_tables(
    tables: tuple[int, ...],
    replications: int | None = None,
    seed: int = 0,
    *,
    methods: Any = None,
    widths: bool = False,
    **options: Any,
) -> list[Cell]:
    """By default each table has the paper's replications. `options` go to `_engine.run`."""
    settings = {" ".join(map(str, setting)): setting for setting in printed.settings(tables)}
    jobs = {
        name: _engine.Job(trials.trial(s, widths, methods), replications or s.replications)
        for name, s in settings.items()
    }
    tallies = _engine.run(jobs, seed, **options)
    cells: list[Cell] = []
    for name, setting in settings.items():
        read = _factor_cells if setting.table in trials.FACTOR_TABLES else _coverage_cells
        cells += read(setting, tallies[name], jobs[name].replications)
    return cells


def _coverage_cells(setting: Setting, tally: Tally, count: int) -> Iterator[Cell]:
    for level in trials.LEVELS:
        percent = round(100 * level)
        for method, counts in tally.items():
            found = measures(counts[repr(level)], count)
            theirs = printed.figures()[setting].get((percent, method), math.nan)
            yield Cell(
                *setting,
                percent,
                method,
                count,
                100 * found["coverage"],
                100 * found["standard_error"],
                theirs,
                coverage_z(found["coverage"], count, theirs / 100, setting.replications),
                100 * found["failed"],
                100 * found["unbounded"],
                found["mean_width"],
                found["median_width"],
            )


def coverage_z(ours: float, our_count: int, theirs: float, their_count: int) -> float:
    """The difference of two simulated shares, in standard errors under a common value."""
    pooled = (ours * our_count + theirs * their_count) / (our_count + their_count)
    error = math.sqrt(pooled * (1 - pooled) * (1 / our_count + 1 / their_count))
    return (ours - theirs) / error if error else 0.0


def _factor_cells(setting: Setting, tally: Tally, count: int) -> Iterator[Cell]:
    figures, b = printed.figures()[setting], trials.true_factor(setting)
    theirs = figures[None, TRUE_FACTOR]
    yield Cell(*setting, None, TRUE_FACTOR, count, b, 0.0, theirs, _factor_z(b - theirs, 0.0))
    for name, sums in tally.items():
        solved = sums["count"] or math.nan
        mean = sums["sum"] / solved
        spread = max(sums["squares"] - solved * mean**2, 0.0)
        variance = spread / (solved - 1) if solved > 1 else math.nan
        theirs = figures.get((None, name), math.nan)
        z = _factor_z(mean - theirs, variance * (1 / solved + 1 / setting.replications))
        error, failed = math.sqrt(variance / solved), 100 * (1 - sums["count"] / count)
        yield Cell(*setting, None, name, count, mean, error, theirs, z, failed)


def _factor_z(difference: float, variance: float) -> float:
    """The printed figure's rounding is as large as the simulation error here, so it counts too."""
    return difference / math.sqrt(variance + _FACTOR_ROUNDING**2 / 3)
