"""The generated files: what they are, whether they are current, and how they are written."""

import os
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from .._models import factor_code, ready
from . import bartlett, invariants, populations, series
from .python import module

# Paths are relative to the folder of the package `ael`.
GENERATORS: dict[str, Callable[[], str]] = {
    "_generated/__init__.py": lambda: module("Formulas derived by `ael_symbolic`.", "", []),
    "_generated/bartlett.py": bartlett.generate,
    "_generated/invariants.py": invariants.generate,
    "_generated/populations.py": populations.generate,
    "_generated/series.py": series.generate,
    "_generated/general_factor.py": factor_code.generate,
    **ready.GENERATORS,
}


def package_folder() -> Path:
    """Where `ael` is installed. It is not imported, as its generated files may be missing."""
    spec = find_spec("ael")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("the package ael is not installed")
    return Path(spec.origin).parent


def _changes(folder: Path | None) -> dict[Path, bytes]:
    root = package_folder() if folder is None else folder
    wanted = {root / name: generate().encode() for name, generate in GENERATORS.items()}
    return {
        path: content
        for path, content in wanted.items()
        if not path.is_file() or path.read_bytes().replace(b"\r\n", b"\n") != content
    }


def stale(folder: Path | None = None) -> list[Path]:
    """The generated files that are missing or differ from what is derived now."""
    return list(_changes(folder))


def write(folder: Path | None = None) -> list[Path]:
    """Rewrite the stale files, and return them. Nothing is written until all are derived."""
    changes = _changes(folder)
    for path, content in changes.items():
        write_atomically(path, content)
    return list(changes)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file so that a reader sees either all of the old one or all of the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".generating-") as scratch:
        draft = Path(scratch, path.name)
        draft.write_bytes(content)
        os.replace(draft, path)
