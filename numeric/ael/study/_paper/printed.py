"""The figures printed in Liu & Chen (2010), Ann. Statist. 38, 1341-1362, doi:10.1214/09-AOS750.

factors.csv holds their Tables 1 to 3 and coverage.csv their Tables 4 to 7. Ours are compared with
these figures, and never computed from them.
"""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ael.study._paper.factor_tables import MOMENT_AS_TABLED, REDUCED_BIAS

TRUE_FACTOR = "b"

_FACTOR_COLUMNS = {
    "b": TRUE_FACTOR,
    "mean_moment_estimate": MOMENT_AS_TABLED,
    "mean_reduced_bias_estimate": REDUCED_BIAS,
}


class Setting(NamedTuple):
    table: int
    model: str
    q: int
    n: int

    @property
    def replications(self) -> int:
        """The paper's count. For Table 7 it states only that of its off-line factors."""
        return 1000 if self.table == 7 else 10_000


@cache
def figures() -> dict[Setting, dict[tuple[int | None, str], float]]:
    """Each setting's printed figures by level in percent (None for a factor) and method."""
    found: dict[Setting, dict[tuple[int | None, str], float]] = {}
    for name in ("factors.csv", "coverage.csv"):
        text = files(__package__).joinpath(name).read_text(encoding="utf-8")
        for row in csv.DictReader(text.splitlines()):
            setting = Setting(int(row["table"]), row["model"], int(row["q"]), int(row["n"]))
            cells = found.setdefault(setting, {})
            if "level" in row:
                cells[int(row["level"]), row["method"]] = float(row["coverage"])
            else:
                cells |= {(None, ours): float(row[key]) for key, ours in _FACTOR_COLUMNS.items()}
    return found


def settings(tables: tuple[int, ...]) -> list[Setting]:
    return [setting for setting in figures() if setting.table in tables]
