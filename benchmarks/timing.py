"""Time rivals in alternation, so that a noisy machine treats them alike."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

Job = Callable[[], object]

_ROUNDS = 15
_ROUND_SECONDS = 0.02
_PATIENCE_SECONDS = 6.0


def best_times(*jobs: Job, clock: Callable[[], float] = time.perf_counter) -> list[float]:
    """Seconds for one call of each job, in the best of several rounds, after a call to warm up."""
    for job in jobs:
        job()
    best = [_seconds(job, 1, clock) for job in jobs]
    counts = [max(int(_ROUND_SECONDS / seconds), 1) for seconds in best]
    for done in range(1, _ROUNDS):
        for k, job in enumerate(jobs):
            if done * best[k] < _PATIENCE_SECONDS:
                best[k] = min(best[k], _seconds(job, counts[k], clock))
    return best


def _seconds(job: Job, count: int, clock: Callable[[], float]) -> float:
    start = clock()
    for _ in range(count):
        job()
    return (clock() - start) / count


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def hardware() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
