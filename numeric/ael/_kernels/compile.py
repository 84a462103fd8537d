"""How kernels are compiled and cached."""

import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.core import caching, codegen, compiler, event, serialize

Function = Callable[..., Any]

_BUILDERS: dict[Function, Callable[[], Function]] = {}


class _ChecksummedCode(caching.CompileResultCacheImpl):
    """Damaged machine code would load without complaint, and crash or compute wrongly."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(code), code

    def rebuild(self, context: Any, saved: tuple[int, bytes]) -> Any:
        checksum, code = saved
        if zlib.crc32(code) != checksum:
            raise ValueError("the cached code is damaged")
        return super().rebuild(context, pickle.loads(code))


class _Cache(caching.FunctionCache):
    """Numba's cache, where a damaged file or a full disk costs only a compilation."""

    _impl_class = _ChecksummedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def _require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, but ael's solver is written in vector instructions that "
            "only run compiled; unset it, or use ael.reference, which is plain Python"
        )


def kernel(function: Function, *, allocates: bool = True) -> Function:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    A kernel that allocates nothing is spared Numba's reference counting.
    """
    _require_compiler()
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=allocates)(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        dispatcher._cache = _Cache(function)
    return dispatcher


class _ForLinking(codegen.JITCodeLibrary):
    """Code that is optimised and emitted only inside the kernels that it is linked into.

    Numba would do both for each function, and again for it within each of its callers.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole: Any = self._final_module
        self._final_module: Any = whole.clone()  # Numba needs its global variables emitted.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
        self._final_module = whole


class _InnerCompiler(compiler.Compiler):
    def compile_extra(self, function: Function) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def inner(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call and that allocates nothing."""
    _require_compiler()
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", pipeline_class=_InnerCompiler, **options)(function)


def reads(ndim: int) -> Any:
    """The type of a C-contiguous float64 array that a kernel leaves as it is."""
    return types.Array(types.float64, ndim, "C", readonly=True)


def writes(ndim: int) -> Any:
    """The type of a C-contiguous float64 array that a kernel fills."""
    return types.Array(types.float64, ndim, "C")


@cache
def _sources_digest() -> str:
    folder = Path(__file__).parent
    sources = [
        *sorted(folder.glob("*.py")),
        *folder.glob("../_pseudo.py"),
        *(folder / f"../_generated/{name}.py" for name in ("bartlett", "divergence")),
    ]
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"


def kernel_of(*argument_types: Any, allocates: bool = True) -> Callable[[Function], Function]:
    """A `kernel` with one signature, so that read-only input needs no second compilation."""

    def decorate(given: Any) -> Function:
        compiled: list[Function] = []
        # Numba's cache goes by this name, and sees no change in the files that a kernel calls into.
        # Processes that compile two signatures under one name at once could swap their files.
        function = FunctionType(given.__code__, given.__globals__, None, given.__defaults__)
        signature = zlib.crc32(str(argument_types).encode())
        function.__qualname__ = f"{given.__name__}_{_sources_digest()}_{signature:08x}"

        def build() -> Function:
            if not compiled:
                dispatcher: Any = kernel(function, allocates=allocates)
                dispatcher.compile(argument_types)
                dispatcher.disable_compile()
                compiled.append(dispatcher)
            return compiled[0]

        @wraps(given)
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
