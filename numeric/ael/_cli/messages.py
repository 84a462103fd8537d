"""Standard error: notes, warnings, errors and progress."""

import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from ael._errors import AELWarning
from ael._files.options import printable
from ael._kernels.compile import announcing_compilation

_BAD_INPUT, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141
_QUIET_SECONDS = 1.5
_RENAMED = {"confidence_level": "level", "kind": "plot-kind"}
_OPTIONS = (
    "method|family|link|offset|trials|dispersion|weights|cluster|block|alternative|calibration"
    "|confidence_level|digits|kind"
)
_KEYWORD = re.compile(rf"(?<![\w(])({_OPTIONS})=(?:'([^']*)'|([\d.e+-]*\d))?")


def say(kind: str, message: object) -> None:
    click.echo(f"{kind}: {printable(in_options(str(message)))}", file=sys.stderr)


def in_options(message: str) -> str:
    """The library's advice, with its keywords as this command's options."""

    def option(match: re.Match[str]) -> str:
        name, value = _RENAMED.get(match[1], match[1]), match[2] or match[3] or ""
        return f"--{name} {repr(value) if '*' in value else value}".rstrip()

    return _KEYWORD.sub(option, message).replace("nan_policy='omit'", "--omit-missing")


@contextmanager
def reporting() -> Iterator[None]:
    """Turn each failure into one line and an exit status, and print warnings after success."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show must not cost the result.
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with warnings.catch_warnings(record=True) as caught, announcing_compilation(_announce):
            warnings.simplefilter("always", AELWarning)
            yield
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            say("warning", message)
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise click.exceptions.Exit(_CLOSED_PIPE) from None
    except KeyboardInterrupt:
        _fail("interrupted", _INTERRUPTED)
    except click.exceptions.Exit:  # A RuntimeError, but that of --help and no failure.
        raise
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ael"
        _fail(f"{error.format_message()} See '{command} --help'.")
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        _fail("out of memory; use fewer rows, columns or digits")
    except (ValueError, TypeError, ImportError, RuntimeError) as error:
        _fail(error)


def _fail(message: object, status: int = _BAD_INPUT) -> NoReturn:
    say("error", message)
    raise click.exceptions.Exit(status)


def _announce(cached: bool) -> None:
    outlook = (
        "later runs will not need to"
        if cached
        else "every run will, until NUMBA_CACHE_DIR names a folder that it can write to"
    )
    say("note", f"compiling the solver for this computer; {outlook}")


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that names the current step. It shows only on a terminal, once work is long."""
    if not sys.stderr.isatty():
        yield lambda step: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn("line"), TextColumn("{task.description}", markup=False)
    options: dict[str, Any] = {"transient": True, "redirect_stdout": False}
    display = Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), **options)
    task = display.add_task("", total=None)
    timer = threading.Timer(_QUIET_SECONDS, display.start)
    timer.start()
    try:
        yield lambda step: display.update(task, description=step)
    finally:
        timer.cancel()
        timer.join()
        if display.live.is_started:
            display.stop()
