"""A line on a terminal that says what a long derivation is doing. Elsewhere nothing is shown."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

DELAY = 2.0  # Seconds before anything is shown.
_REFRESH = 0.25

_local = threading.local()


@contextmanager
def working(task: str) -> Iterator[None]:
    """Name the task in hand. Tasks inside it are shown after it. It is a decorator too."""
    tasks = _local.__dict__.setdefault("tasks", [])
    tasks.append(task)
    done, display = threading.Event(), None
    if len(tasks) == 1 and sys.stderr is not None and sys.stderr.isatty():
        display = threading.Thread(target=_show, args=(tasks, done), daemon=True)
        display.start()
    try:
        yield
    finally:
        done.set()
        if display is not None:
            display.join()
        tasks.pop()


def _show(tasks: list[str], done: threading.Event) -> None:
    if done.wait(DELAY):
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn("line"), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as progress:
        line = progress.add_task(": ".join(tasks), total=None)
        while not done.wait(_REFRESH):
            progress.update(line, description=": ".join(tasks), refresh=True)
