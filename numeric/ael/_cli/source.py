"""Where the data come from: a file, standard input or the example."""

import io
import os
import re
import stat
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ael._cli.options import Request
from ael._files.columns import take_columns
from ael._files.names import find_column
from ael._files.options import quoted
from ael._files.table import Table

_EXAMPLE = b"hours\n3\n5\n7\n18\n43\n85\n91\n98\n100\n130\n230\n487\n"
_EXAMPLE_NAME = "the example, hours between air-conditioner failures (Proschan 1963)"
_STANDARD_INPUT = "standard input"
_PATIENCE_SECONDS = 0.5
_ROW = re.compile(r"row (\d+) \(counting from 0\)")


class Source(NamedTuple):
    name: str
    data: bytes
    notes: tuple[str, ...] = ()


def load(file: str | None) -> Source:
    """With no file: what has been piped in or, failing that, the example."""
    if file == "-":
        if sys.stdin is None:
            raise ValueError("standard input is closed; give a file")
        return Source(_STANDARD_INPUT, sys.stdin.buffer.read())
    if file is not None:
        return Source(file or "''", Path(file).read_bytes())
    if sys.stdin is None or sys.stdin.isatty():
        return Source(_EXAMPLE_NAME, _EXAMPLE)
    if data := _piped_in():
        return Source(_STANDARD_INPUT, data)
    note = "no file is given and nothing came on standard input, so this is the example"
    return Source(_EXAMPLE_NAME, _EXAMPLE, (f"{note}; give - as the file to wait for a pipe",))


def _piped_in() -> bytes:
    """A script may leave a pipe open that nobody writes to, so we wait only briefly."""
    try:
        descriptor = sys.stdin.fileno()
    except io.UnsupportedOperation:  # A stream in memory, which cannot block.
        return sys.stdin.buffer.read()
    # Windows cannot poll a pipe, so a thread waits. It holds no lock that would stall the exit.
    first: list[bytes] = []
    waiting = threading.Thread(target=lambda: first.append(os.read(descriptor, 1)), daemon=True)
    waiting.start()
    waiting.join(None if stat.S_ISREG(os.fstat(descriptor).st_mode) else _PATIENCE_SECONDS)
    return first[0] + sys.stdin.buffer.read() if first else b""


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the source's name before any complaint about it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source.name}: {error}") from None


@contextmanager
def in_file_rows(table: Table) -> Iterator[None]:
    """The library counts rows from 0, and a user by the lines of the file."""
    try:
        yield
    except ValueError as error:
        said = _ROW.sub(lambda row: f"row {table.row_numbers[int(row[1])]}", str(error))
        raise ValueError(said) from None


def side_columns(table: Table, request: Request) -> dict[str, int]:
    """The places of the columns that say how the rows count, if any are named."""
    named = {"weights": request.weights, "cluster": request.cluster}
    return {role: find_column(name, table.names) for role, name in named.items() if name}


def take_data(
    table: Table, indices: Sequence[int], request: Request, labels: Sequence[int] = ()
) -> tuple[list[Any], Any, Any]:
    """The columns at `indices`, as text for those in `labels`; the weights; and the clusters."""
    sides = side_columns(table, request)
    as_text = [index in labels for index in indices] + [role == "cluster" for role in sides]
    columns = take_columns(
        table,
        [*indices, *sides.values()],
        as_text=as_text,
        exact=request.digits is not None,
        omit_missing=request.omit_missing,
    )
    taken = dict(zip(sides, columns[len(indices) :], strict=True))
    if "weights" in sides and len(negative := np.flatnonzero(taken["weights"].astype(float) < 0)):
        cell = quoted(table.columns[sides["weights"]].cell(negative[0]))
        raise ValueError(
            f"{table.place(negative[0], sides['weights'])}: the weight {cell} is negative; "
            "a weight says how often its row occurs"
        )
    return columns[: len(indices)], taken.get("weights"), taken.get("cluster")
