"""A generated model's loops over the rows, compiled once and then kept on disk."""

import dis
import hashlib
import math
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import user_cache_dir

from ael._writing import write_atomically

# All that the generator's loops refer to. One that was edited to use more is not cached.
_GLOBALS = {"math": math, "np": np, "abs": abs, "len": len, "range": range}
_MOST_FILES = 3000  # Of about 30 kB, three for a model. The oldest go first.
_CHECKSUM_BYTES = 32


class Kernels(NamedTuple):
    """Loops over the rows, compiled on first call. Each fills its last argument, which is zero."""

    values: Callable[..., None]
    jacobian: Callable[..., None]
    curvature: Callable[..., None]


def compile_kernels(functions: dict[str, Any]) -> Kernels:
    return Kernels(*(_compiled(functions[name]) for name in Kernels._fields))


def _compiled(function: FunctionType) -> Any:
    compile_ = numba.njit(nogil=True, error_model="numpy")
    codes = list(_with_inner(function.__code__))
    loads = (step for code in codes for step in dis.get_instructions(code))
    names = {step.argval for step in loads if step.opname == "LOAD_GLOBAL"}
    scope = vars(sys.modules["builtins"]) | function.__globals__
    if function.__closure__ or any(scope.get(name) is not _GLOBALS.get(name) for name in names):
        return compile_(function)
    digest = _digest([_content(code) for code in codes])
    copy = FunctionType(function.__code__, {"__name__": __name__, **_GLOBALS})
    # Machine code is linked by this name, so two models in one process must not share it.
    copy.__qualname__ = f"{function.__name__}_{digest}"
    dispatcher = compile_(copy)
    dispatcher._cache = _ContentCache(digest)
    return dispatcher


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _content(code: CodeType) -> tuple[Any, ...]:
    """What the code does, wherever its source stands."""
    constants = [c.co_name if isinstance(c, CodeType) else c for c in code.co_consts]
    return code.co_code, constants, code.co_names, code.co_varnames, code.co_freevars


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


class _ContentCache(caching.NullCache):
    """One file for each compilation, named by all that it depends on.

    Numba's own cache has an index, which concurrent processes overwrite. Here a file appears whole
    or not at all, and whoever else writes it writes the same. A damaged one costs a compilation.
    """

    def __init__(self, digest: str) -> None:
        self._digest = digest
        self._folder = Path(numba.config.CACHE_DIR or user_cache_dir("ael", False)) / "ael-models"

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        options = numba.config.BOUNDSCHECK, int(numba.config.OPT)
        return self._folder / _digest(
            (self._digest, str(signature), codegen.magic_tuple(), versions, options)
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            saved = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, code = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() != checksum:
            return None
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        code = serialize.dumps(compiled._reduce())
        with suppress(OSError):  # The folder is read-only, or the disk is full.
            self._folder.mkdir(parents=True, exist_ok=True)
            path = self._path(signature, compiled.codegen)
            write_atomically(path, hashlib.sha256(code).digest() + code)
            if len(files := list(self._folder.iterdir())) > _MOST_FILES:
                for old in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 3]:
                    old.unlink()
