"""How kernels are compiled and cached."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba import types
from numba.core import event

Function = Callable[..., Any]


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where that is possible."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return numba.njit(nogil=True, error_model="numpy")(function)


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


def kernel_of(*argument_types: Any) -> Callable[[Function], Function]:
    """A `kernel` with one signature, so that read-only input needs no second compilation."""

    def decorate(function: Function) -> Function:
        compiled: list[Function] = []

        def call(*arguments: Any) -> Any:
            if not compiled:
                dispatcher: Any = kernel(function)
                dispatcher.compile(argument_types)
                dispatcher.disable_compile()
                compiled.append(dispatcher)
            return compiled[0](*arguments)

        call.py_func = function  # type: ignore[attr-defined]
        return call

    return decorate


@contextmanager
def announcing_compilation(callback: Callable[[], object]) -> Iterator[None]:
    """Call `callback` once if, inside the block, a kernel is not in the cache."""

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                callback()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
