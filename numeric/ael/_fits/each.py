"""Work through a fit's parameters: on threads if that pays, and with progress on a terminal."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ael._errors import collected, warn
from ael._kernels.threads import run_pieces

Item = TypeVar("Item")

_PATIENCE = 1.0  # seconds before progress is shown


def each(work: Callable[[Item], Any], items: Sequence[Item], threaded: bool) -> list[Any]:
    """The results, and any warnings, come in the order of the items."""
    if len(items) == 1:
        return [work(items[0])]
    done: dict[int, tuple[Any, list[str]]] = {}
    show_from, line = time.monotonic() + _PATIENCE, ""

    def one(place: int) -> None:
        nonlocal line
        with collected() as messages:
            done[place] = work(items[place]), messages
        if time.monotonic() > show_from and sys.stderr is not None and sys.stderr.isatty():
            line = f"ael: {len(done)} of {len(items)} parameters"
            print(line, end="\r", file=sys.stderr, flush=True)

    try:
        if threaded:
            run_pieces(one, range(len(items)))
        else:
            for place in range(len(items)):
                one(place)
    finally:
        if line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)
    for place in range(len(items)):
        for message in done[place][1]:
            warn(message)
    return [done[place][0] for place in range(len(items))]
