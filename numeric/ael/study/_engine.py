"""Run trials in seeded chunks, and add up their tallies in a fixed order.

A chunk's random numbers depend only on the seed, its trial's name and its place, so no result
depends on the executor, on the other trials, or on an interruption.
"""

import time
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ael._errors import warn
from ael._methods.methods import AUTO_RULES, METHODS
from ael.study._checkpoint import Checkpoint, Progress
from ael.study._tally import Tally, added
from ael.study._trial import Trial

_IN_FLIGHT = 256  # chunks submitted and not yet added up; this bounds the memory
_SAVE_SECONDS = 1.0


class Job(NamedTuple):
    trial: Trial
    replications: int


class _Chunk(NamedTuple):
    name: str
    trial: Trial
    place: int
    size: int
    seed: int


def run(
    jobs: dict[str, Job],
    seed: int,
    executor: Any = None,
    checkpoint: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> dict[str, Tally]:
    """The tally of each job. `progress` is told the replications done and their total."""
    state, store = Progress(0, {}), None
    if checkpoint is not None:
        store, state, jobs = _resume(checkpoint, jobs, seed)
        if not state.chunks:
            store.save(state)  # A path that cannot be written should fail before the work.
    chunks = _chunks(jobs, seed)
    done = sum(chunk.size for chunk in islice(chunks, state.chunks))
    total = sum(job.replications for job in jobs.values())
    saved, saved_at = state, time.monotonic()
    try:
        if progress:
            progress(done, total)
        with closing(_in_order(chunks, executor)) as results:
            for chunk, tally in results:
                # One assignment, so that Ctrl-C cannot part the count from the tallies.
                state = Progress(state.chunks + 1, added(state.tallies, {chunk.name: tally}))
                if store and time.monotonic() - saved_at >= _SAVE_SECONDS:
                    store.save(state)
                    saved, saved_at = state, time.monotonic()
                done += chunk.size
                if progress:
                    progress(done, total)
    finally:
        if store and state is not saved:
            store.save(state)
    return state.tallies


def _resume(
    path: Any, jobs: dict[str, Job], seed: int
) -> tuple[Checkpoint, Progress, dict[str, Job]]:
    """A study that began when "auto" was an earlier rule ends under that rule."""
    store, tried = Checkpoint(path, _settings(jobs, seed)), [("auto", jobs)]

    def earlier() -> Iterator[dict[str, Any]]:
        for name, rule in AUTO_RULES.items():
            if rule != METHODS["auto"]:
                then = {key: job._replace(trial=job.trial.under(rule)) for key, job in jobs.items()}
                tried.append((name, then))
                yield _settings(then, seed)

    state = store.load(earlier())
    name, jobs = tried[-1]
    if name != "auto":
        warn(
            f"the checkpoint {path} began when 'auto' was {name!r}, so its results are that "
            "rule's; name another file to study today's"
        )
    return store, state, jobs


def _settings(jobs: dict[str, Job], seed: int) -> dict[str, Any]:
    return {
        name: {"seed": seed, "replications": count, **trial.describe(), "chunk": trial.chunk}
        for name, (trial, count) in jobs.items()
    }


def _chunks(jobs: dict[str, Job], seed: int) -> Iterator[_Chunk]:
    for name, (trial, replications) in jobs.items():
        for place, first in enumerate(range(0, replications, trial.chunk)):
            yield _Chunk(name, trial, place, min(trial.chunk, replications - first), seed)


def _simulate(chunk: _Chunk) -> Tally:
    key = zlib.crc32(chunk.name.encode()), chunk.place
    rng = np.random.default_rng(np.random.SeedSequence(chunk.seed, spawn_key=key))
    return chunk.trial.run(rng, chunk.size)


def _in_order(chunks: Iterator[_Chunk], executor: Any) -> Generator[tuple[_Chunk, Tally]]:
    if executor is None:
        yield from ((chunk, _simulate(chunk)) for chunk in chunks)
        return
    waiting: deque[tuple[_Chunk, Any]] = deque()
    try:
        while True:
            for chunk in islice(chunks, _IN_FLIGHT - len(waiting)):
                waiting.append((chunk, executor.submit(_simulate, chunk)))
            if not waiting:
                return
            chunk, future = waiting[0]
            yield chunk, future.result()
            waiting.popleft()
    finally:
        for _, future in waiting:
            future.cancel()
