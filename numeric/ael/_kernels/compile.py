"""How kernels are compiled and cached."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core import event

Function = Callable[..., Any]

_BUILDERS: dict[Function, Callable[[], Function]] = {}


def kernel(function: Function, *, allocates: bool = True) -> Function:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    A kernel that allocates nothing is spared Numba's reference counting.
    """
    options = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return numba.njit(**options)(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


def reads(ndim: int) -> Any:
    """The type of a C-contiguous float64 array that a kernel leaves as it is."""
    return types.Array(types.float64, ndim, "C", readonly=True)


def writes(ndim: int) -> Any:
    """The type of a C-contiguous float64 array that a kernel fills."""
    return types.Array(types.float64, ndim, "C")


@cache
def _sources_digest() -> str:
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), *folder.glob("../_generated/bartlett.py")]
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"


def kernel_of(*argument_types: Any, allocates: bool = True) -> Callable[[Function], Function]:
    """A `kernel` with one signature, so that read-only input needs no second compilation."""

    def decorate(function: Function) -> Function:
        compiled: list[Function] = []
        # Numba's cache goes by this name, and sees no change in the files that a kernel calls into.
        function.__qualname__ = f"{function.__name__}_{_sources_digest()}"

        def build() -> Function:
            if not compiled:
                dispatcher: Any = kernel(function, allocates=allocates)
                dispatcher.compile(argument_types)
                dispatcher.disable_compile()
                compiled.append(dispatcher)
            return compiled[0]

        @wraps(function)
        def call(*arguments: Any) -> Any:
            return (compiled[0] if compiled else build())(*arguments)

        _BUILDERS[call] = build
        return call

    return decorate


def dispatcher_of(function: Function) -> Any:
    """Numba's own object for a `kernel_of`, compiled."""
    return _BUILDERS[function]()


def _can_cache() -> bool:
    trial: Any = kernel(lambda: None)  # Numba picks the folder here, and compiles nothing yet.
    return trial.stats.cache_path is not None


@contextmanager
def announcing_compilation(callback: Callable[[bool], object]) -> Iterator[None]:
    """Call `callback` once if the block compiles a kernel, with whether kernels can be cached."""

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                callback(_can_cache())

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
