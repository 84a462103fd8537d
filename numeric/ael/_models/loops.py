"""A generated model's loops over the rows, compiled."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba

from ael._kernels.compile import kernel


class Kernels(NamedTuple):
    """Loops over the rows, compiled on first call. Each fills its last argument, which is zero."""

    values: Callable[..., None]
    jacobian: Callable[..., None]
    curvature: Callable[..., None]


def compile_kernels(functions: dict[str, Any], cache: bool) -> Kernels:
    compiler: Any = kernel if cache else numba.njit(nogil=True, error_model="numpy")
    return Kernels(*(compiler(functions[name]) for name in Kernels._fields))
