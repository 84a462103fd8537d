"""Run kernels on several cores.

Kernels release the GIL, so plain threads do. They are started for each call and ended with it,
which leaves nothing behind for a fork to inherit.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

Piece = TypeVar("Piece")

_SETTINGS = ("AEL_NUM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS")

# Work is cut into pieces of about this many floats, whatever the number of threads, so that
# results do not depend on it. Ctrl-C is heard between pieces.
PIECE = 1 << 18
LARGE = 2 * PIECE  # One problem of this many floats is cut into pieces of rows.
_MOST_PIECES = 64  # Each keeps sums of its own.
_FEW_PIECES = 16
_ROW_MULTIPLE = 1024  # of the rows in a tile

_thread = threading.local()


def thread_count() -> int:
    """The first of the environment's settings that is a positive number, or the usable cores."""
    for name in _SETTINGS:
        value = os.environ.get(name, "").strip()
        if value.isdecimal() and int(value) > 0:
            return int(value)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_pieces(work: Callable[[Piece], object], pieces: Sequence[Piece]) -> None:
    """Call `work` on every piece, in no fixed order. Pieces of a piece stay on its thread."""
    helpers = min(thread_count(), len(pieces)) - 1 if len(pieces) > 1 else 0
    if not helpers or getattr(_thread, "failures", None) is not None:
        for piece in pieces:
            work(piece)
        return
    remaining = list(reversed(pieces))
    failures: list[BaseException] = []

    def drain() -> None:
        _thread.failures = failures
        try:
            while not failures:
                try:
                    piece = remaining.pop()
                except IndexError:
                    return
                work(piece)
        except BaseException as error:
            failures.append(error)
        finally:
            _thread.failures = None

    with ThreadPoolExecutor(helpers) as pool:
        started = [pool.submit(drain) for _ in range(helpers)]
        try:
            drain()
            wait(started)
        except BaseException as error:  # Ctrl-C, while waiting
            failures.append(error)
    if failures:
        raise failures[0]


def stop_if_cancelled() -> None:
    """Give up a long piece after an error or a Ctrl-C on another thread."""
    if getattr(_thread, "failures", None):
        raise CancelledError


def row_pieces(n: int, q: int) -> list[tuple[int, int]]:
    """The first row of each piece of a large problem, and the one after its last."""
    rows = -(-max(PIECE // q, n // _MOST_PIECES, 64 * q) // _ROW_MULTIPLE) * _ROW_MULTIPLE
    return [(first, min(n, first + rows)) for first in range(0, n, rows)]


def batch_pieces(problems: int, size: int) -> list[slice]:
    """Slices of a batch whose problems hold `size` floats each."""
    step = max(PIECE // size // 8 * 8, 1)
    if step < problems < _FEW_PIECES * step:
        # Equal pieces, a power of two in number, leave no thread idle while another finishes.
        count = 1 << ((problems - 1) // step).bit_length()
        step = min(step, -(-problems // (8 * count)) * 8)
    return [slice(first, first + step) for first in range(0, problems, step)]
