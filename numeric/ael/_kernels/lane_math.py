"""Functions of lanes. Each compiles to a few vector instructions at the place of the call."""

import math
import struct
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ael._kernels.lanes import FLOATS, INTEGERS, WIDTH, lanes, llvm, mask, shuffled

_SQRT_HALF_BITS = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))[0]
_MANTISSA_BITS = 52
_ATANH_TERMS = 10  # |s| ≤ 0.172 below, so the first term left out is under 1e-18.


def _instruction(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn an emitter of LLVM code into a function for kernels. Scalars are broadcast."""

    def decorate(emit: Callable[..., Any]) -> Any:
        typed = result(*operands), lambda _, builder, __, values: emit(builder, *values)
        by_arity = {
            1: lambda typing, x: typed,
            2: lambda typing, x, y: typed,
            3: lambda typing, x, y, z: typed,
        }
        return intrinsic(by_arity[len(operands)])

    return decorate


def _constant(value: float, kind: Any = FLOATS) -> Any:
    return kind([value] * WIDTH)


def _lesser(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", y, x), y, x)


def _across(builder: Any, x: Any, combine: Callable[..., Any]) -> Any:
    distance = WIDTH // 2
    while distance:
        x = combine(builder, x, shuffled(builder, x, [lane ^ distance for lane in range(WIDTH)]))
        distance //= 2
    return x


broadcast = _instruction(lanes, lanes)(lambda builder, x: x)
sqrt = _instruction(lanes, lanes)(llvm("sqrt"))
multiply_add = _instruction(lanes, lanes, lanes, lanes)(llvm("fmuladd"))
lesser = _instruction(lanes, lanes, lanes)(_lesser)
where = _instruction(lanes, mask, lanes, lanes)(ir.IRBuilder.select)
# These two put their result in every lane.
total = _instruction(lanes, lanes)(lambda builder, x: _across(builder, x, ir.IRBuilder.fadd))
least = _instruction(lanes, lanes)(lambda builder, x: _across(builder, x, _lesser))


@_instruction(types.float64, lanes)
def summed(builder: Any, x: Any) -> Any:
    return builder.extract_element(_across(builder, x, ir.IRBuilder.fadd), ir.IntType(32)(0))


@_instruction(mask, lanes)
def first_lanes(builder: Any, count: Any) -> Any:
    return builder.fcmp_ordered("<", FLOATS([float(lane) for lane in range(WIDTH)]), count)


@_instruction(types.boolean, mask)
def some(builder: Any, flags: Any) -> Any:
    packed = builder.bitcast(flags, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", packed, packed.type(0))


@_instruction(lanes, lanes)
def log(builder: Any, z: Any) -> Any:
    """log z for a positive normal z, to 2 ulp: z = 2ᵏm and log m = 2 atanh((m − 1)/(m + 1))."""
    fused = llvm("fmuladd")
    bits, shift = builder.bitcast(z, INTEGERS), _constant(_MANTISSA_BITS, INTEGERS)
    k = builder.ashr(builder.sub(bits, _constant(_SQRT_HALF_BITS, INTEGERS)), shift)
    m = builder.bitcast(builder.sub(bits, builder.shl(k, shift)), FLOATS)
    excess = builder.fsub(m, _constant(1.0))
    s = builder.fdiv(excess, builder.fadd(m, _constant(1.0)))
    square = builder.fmul(s, s)
    series = _constant(2 / (2 * _ATANH_TERMS + 1))
    for term in reversed(range(1, _ATANH_TERMS)):
        series = fused(builder, series, square, _constant(2 / (2 * term + 1)))
    # The first term, 2s, is (m − 1) − s(m − 1). The rounding of s then touches only a small part.
    log_m = fused(builder, s, fused(builder, series, square, builder.fneg(excess)), excess)
    exponent = builder.sitofp(builder.trunc(k, ir.VectorType(ir.IntType(32), WIDTH)), FLOATS)
    return fused(builder, exponent, _constant(math.log(2)), log_m)
