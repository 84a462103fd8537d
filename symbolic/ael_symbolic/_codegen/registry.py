"""The generated files: what they are, whether they are current, and how they are written."""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path

from ael._writing import write_atomically
from ael_symbolic._codegen import bartlett, invariants, populations, series
from ael_symbolic._codegen.python import module
from ael_symbolic._models import factor_code, ready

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


Files = Mapping[Path, Callable[[], str]]


def code_files() -> dict[Path, Callable[[], str]]:
    """Each module's generator, by path."""
    spec = find_spec("ael")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("the package ael is not installed")
    return {Path(spec.origin).parent / name: generate for name, generate in GENERATORS.items()}


def _changes(files: Files) -> dict[Path, bytes]:
    wanted = {path: generate().encode() for path, generate in files.items()}
    return {
        path: content
        for path, content in wanted.items()
        if not path.is_file() or path.read_bytes().replace(b"\r\n", b"\n") != content
    }


def stale(files: Files) -> list[Path]:
    """The files that are missing or differ from what is derived now."""
    return list(_changes(files))


def write(files: Files) -> list[Path]:
    """Rewrite the stale files, and return them. Nothing is written until all are derived."""
    changes = _changes(files)
    for path, content in changes.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    return list(changes)
