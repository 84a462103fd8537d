"""The generated files: what they are, whether they are current, and how they are written."""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path

from ael._writing import write_atomically
from ael_symbolic._codegen import module
from ael_symbolic._shipped import (
    bartlett,
    divergence,
    elementary,
    families,
    general_factor,
    invariants,
    models,
    populations,
    root_mean,
)

# By the name of the module in `ael._generated`.
GENERATORS: dict[str, Callable[[], str]] = {
    "__init__": lambda: module("Formulas derived by `ael_symbolic`.", []),
    "bartlett": bartlett.generate,
    "elementary": elementary.generate,
    "families": families.generate,
    "divergence": divergence.generate,
    "general_factor": general_factor.generate,
    "invariants": invariants.generate,
    "populations": populations.generate,
    "root_mean": root_mean.generate,
    **models.GENERATORS,
}

Files = Mapping[Path, Callable[[], str]]


def code_files() -> dict[Path, Callable[[], str]]:
    """Each module's generator, by path."""
    spec = find_spec("ael")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("the package ael is not installed")
    folder = Path(spec.origin).parent / "_generated"
    return {folder / f"{name}.py": generate for name, generate in GENERATORS.items()}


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
