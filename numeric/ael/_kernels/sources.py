"""How the profiling kernels read a model.

A source is a record and a kernel that answers four requests about it, through the lines of its
`Exchange`. The profiling kernels call it by address, so they are compiled once for every model,
and only the sources that are used are compiled at all.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ael._kernels.addresses import Callee
from ael._kernels.compile import Function, dispatcher_of, inner, kernel_of, writes
from ael._kernels.lines import combine, new_lines, products, scale, weighted_sum
from ael._kernels.records import Cube, Matrix, call_python, opener

# VALUES writes g at `theta` to `lines`. The others are about that θ, and SLOPES comes first.
# SLOPES writes ∂(λ′g)/∂θ, for λ = `multiplier`, to `slopes`.
# TOTAL writes Σ `weights` ∂g/∂θ to `total`.
# CURVATURE reads coefficients of each gᵢᵣ from `lines`, and writes Σ c ∂²g/∂θ∂θ′ to `curvature`.
VALUES, SLOPES, TOTAL, CURVATURE = range(4)


class Exchange(NamedTuple):
    theta: Matrix  # (1, p)
    multiplier: Matrix  # (1, q)
    weights: Matrix  # one line
    lines: Matrix  # q lines
    slopes: Matrix  # p lines; a source may use them as scratch memory for the last two requests
    total: Matrix  # (q, p)
    curvature: Matrix  # (p, p)


def new_exchange(lines: Matrix, n: int, p: int) -> Exchange:
    q, small = len(lines), np.zeros
    ends = new_lines(p, n), small((q, p)), small((p, p))
    return Exchange(small((1, p)), small((1, q)), new_lines(1, n), lines, *ends)


class Source(NamedTuple):
    code: int
    record: object


_ANSWER = Callee(types.none, types.intp, types.intp)
_answer = _ANSWER.caller()
source_kernel = kernel_of(*_ANSWER.arguments, allocates=False)


@cache
def code_of(kernel: Function) -> int:
    return _ANSWER.address(dispatcher_of(kernel))


@inner
def ask(source: Any, request: int) -> None:
    _answer(source.code, (source.record, np.intp(request)))


@source_kernel
def python_source(function: int, request: int) -> None:
    """The record is a Python function of the request."""
    call_python(function, request)


class Index(NamedTuple):
    """A regression, g = z·r(x′θ)."""

    exchange: Exchange
    design: Matrix
    instruments: Matrix
    residuals: Matrix  # the lines of r, r′ and r″; then the index, and a linear model's r at 0
    linear: int
    fill_residuals: object  # unless it is linear, a Python function that does so from the index


_index = opener(Index)


@source_kernel
def index_source(address: int, request: int) -> None:
    model = _index(address)
    exchange, design, instruments = model.exchange, model.design, model.instruments
    residuals, line = model.residuals, model.residuals[3:4]
    if request == VALUES:
        combine(exchange.theta, design, line)
        if model.linear:
            for i in range(np.uint64(line.shape[1])):
                residuals[0, i] = residuals[4, i] - line[0, i]
        else:
            call_python(model.fill_residuals, request)
        scale(instruments, residuals[:1], exchange.lines)
        return
    if request == CURVATURE:
        for i in range(line.shape[1]):
            line[0, i] = 0.0
            for r in range(len(instruments)):
                line[0, i] += exchange.lines[r, i] * instruments[r, i]
    elif request == SLOPES:
        combine(exchange.multiplier, instruments, line)
    order = 2 if request == CURVATURE else 1
    scale(exchange.weights if request == TOTAL else line, residuals[order : order + 1], line)
    scale(design, line, exchange.slopes)
    if request != SLOPES:
        left, out = (instruments, exchange.total) if order == 1 else (design, exchange.curvature)
        products(left, exchange.slopes, np.bool_(False), out)


class Loops(NamedTuple):
    """A generated model: the addresses of its loops over the rows, and their arguments."""

    exchange: Exchange
    values: int
    jacobian: int
    curvature: int
    data: Matrix
    rows: Matrix  # (n, q)
    jacobians: Cube  # (n, q, p)


_loops = opener(Loops)
_VALUES = Callee(types.none, writes(2), writes(1), writes(2))
_JACOBIAN = Callee(types.none, writes(2), writes(1), writes(3))
_CURVATURE = Callee(types.none, writes(2), writes(1), writes(2), writes(2))
_values, _jacobian = _VALUES.caller(), _JACOBIAN.caller()
_curvature = _CURVATURE.caller()


def addresses(values: Any, jacobian: Any, curvature: Any) -> tuple[int, int, int]:
    """Those of a model's loops, good while they live. A linear model's `curvature` is None."""
    last = 0 if curvature is None else _CURVATURE.address(curvature)
    return _VALUES.address(values), _JACOBIAN.address(jacobian), last


@source_kernel
def loops_source(address: int, request: int) -> None:
    model = _loops(address)
    exchange, rows, jacobians = model.exchange, model.rows, model.jacobians
    given, lines, (n, q, p) = (model.data, exchange.theta[0]), exchange.lines, jacobians.shape
    if request == VALUES:
        _clear(rows)
        _values(model.values, (*given, rows))
        for r in range(q):
            for i in range(np.uint64(n)):
                lines[r, i] = rows[i, r]
    elif request == SLOPES:
        for place in range(jacobians.size):
            jacobians.flat[place] = 0.0
        _jacobian(model.jacobian, (*given, jacobians))
        slopes, multiplier = exchange.slopes, exchange.multiplier[0]
        _clear(slopes)
        for j in range(p):
            for r in range(q):
                for i in range(np.uint64(n)):
                    slopes[j, i] += multiplier[r] * jacobians[i, r, j]
    elif request == TOTAL:
        line = exchange.slopes[:1]
        for j in range(p):
            for r in range(q):
                for i in range(np.uint64(n)):
                    line[0, i] = jacobians[i, r, j]
                exchange.total[r, j] = weighted_sum(line, np.intp(0), exchange.weights)
    else:
        for r in range(q):
            for i in range(np.uint64(n)):
                rows[i, r] = lines[r, i]
        _clear(exchange.curvature)
        _curvature(model.curvature, (*given, rows, exchange.curvature))


@inner
def _clear(matrix: Matrix) -> None:
    for place in range(matrix.size):
        matrix.flat[place] = 0.0
