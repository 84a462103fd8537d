"""Functions of lanes. Each compiles to a few vector instructions at the place of the call."""

import math
import struct
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ael._kernels.compile import inner
from ael._kernels.lanes import FLOATS, INTEGERS, WIDTH, Lanes, lanes, llvm, mask, shuffled

_SQRT_HALF_BITS = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))[0]
_MANTISSA_BITS = 52
_ATANH_TERMS = 10  # |s| ≤ 0.172 below, so the first term left out is under 1e-18.
_EXP_TERMS = 13  # |r| ≤ 0.347 below, so the first term left out is under 1e-17 of the sum.
_LARGEST_POWER = 708.0  # exp of this, and of its negative, is a normal float.
_LOG_2 = 0.693147180369123816490, 1.90821492927058770002e-10  # k times the first is exact.
_EXPONENT_BIAS = 1023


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


@inner
def log1p(t: Lanes, z: Lanes, inverse: Lanes) -> Lanes:
    """log(1 + t), given z = 1 + t as rounded and its inverse."""
    return multiply_add(t - (z - 1.0), inverse, log(z))


def _exp_parts(builder: Any, x: Any) -> tuple[Any, Any]:
    """2ᵏ and exp(r) − 1, where x = k log 2 + r (Cody & Waite 1980). x is clipped first."""
    fused, largest = llvm("fmuladd"), _constant(_LARGEST_POWER)
    x = builder.fneg(_lesser(builder, builder.fneg(_lesser(builder, x, largest)), largest))
    # Adding this rounds to a whole number, and leaves its biased exponent in the lowest bits.
    shifter = _constant(1.5 * 2.0**_MANTISSA_BITS + _EXPONENT_BIAS)
    shifted = fused(builder, x, _constant(1 / math.log(2)), shifter)
    k = builder.fsub(shifted, shifter)
    r = fused(builder, k, _constant(-_LOG_2[1]), fused(builder, k, _constant(-_LOG_2[0]), x))
    # Estrin's scheme: its products do not wait for each other, as Horner's do.
    terms, power = [_constant(1 / math.factorial(j)) for j in range(2, _EXP_TERMS + 1)], r
    while len(terms) > 1:
        pairs = [fused(builder, b, power, a) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
    bits = builder.shl(builder.bitcast(shifted, INTEGERS), _constant(_MANTISSA_BITS, INTEGERS))
    return builder.bitcast(bits, FLOATS), fused(builder, terms[0], builder.fmul(r, r), r)


@_instruction(lanes, lanes)
def exp(builder: Any, x: Any) -> Any:
    scale, excess = _exp_parts(builder, x)
    return llvm("fmuladd")(builder, scale, excess, scale)


@_instruction(lanes, lanes)
def expm1(builder: Any, x: Any) -> Any:
    scale, excess = _exp_parts(builder, x)
    return llvm("fmuladd")(builder, scale, excess, builder.fsub(scale, _constant(1.0)))
