"""A Numba number type that holds eight floats and computes on all of them at once.

Kernels written in it are vectorised by construction; LLVM splits a vector into whatever registers
the processor has. A lane holds either one problem of a batch or one row of a single problem.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model

WIDTH = 8
FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
BITS = ir.VectorType(ir.IntType(1), WIDTH)
SCALARS = (types.Integer, types.Float)

# What kernels' annotations call a value or an array of this type.
Lanes = Any


class LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, SCALARS) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, SCALARS) else None


class MaskType(types.Type):
    pass


lanes, mask = LanesType("lanes"), MaskType("mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, FLOATS))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, BITS))


def shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(order))


@lower_cast(types.Integer, LanesType)
@lower_cast(types.Float, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    scalar = context.cast(builder, value, source, types.float64)
    vector = builder.insert_element(FLOATS(ir.Undefined), scalar, ir.IntType(32)(0))
    return shuffled(builder, vector, [0] * WIDTH)


def _define(operators: list[Any], result: Any, operands: list[Any], emit: Any) -> None:
    """Give Python's `operators` a meaning when at least one operand is a vector."""
    kind = operands[0]

    class Template(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            fits = all(x == kind or (kind is lanes and isinstance(x, SCALARS)) for x in given)
            applies = fits and kind in given and len(given) == len(operands)
            return signature(result, *operands) if applies else None

    for function in operators:
        infer_global(function)(Template)
        lower_builtin(function, *map(type, operands))(lambda _, build, __, x: emit(build, *x))


def llvm(name: str) -> Callable[..., Any]:
    """An emitter of the LLVM function `name` on vectors."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(FLOATS, [FLOATS] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values)

    return emit


def _define_operators() -> None:
    # No fast-math flags: rounding is the same wherever a formula is inlined, and in every lane.
    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        both = [getattr(operator, name), getattr(operator, f"i{name}")]
        _define(both, lanes, [lanes, lanes], getattr(ir.IRBuilder, code))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        compare = lambda builder, x, y, sign=sign: builder.fcmp_ordered(sign, x, y)  # noqa: E731
        _define([getattr(operator, name)], mask, [lanes, lanes], compare)
    _define([operator.neg], lanes, [lanes], ir.IRBuilder.fneg)
    _define([abs], lanes, [lanes], llvm("fabs"))
    _define([operator.and_, operator.iand], mask, [mask, mask], ir.IRBuilder.and_)
    _define([operator.or_, operator.ior], mask, [mask, mask], ir.IRBuilder.or_)
    _define([operator.invert], mask, [mask], ir.IRBuilder.not_)


_define_operators()


@infer_global(operator.pow)
class _Power(AbstractTemplate):
    prefer_literal = True

    def generic(self, given: Any, keywords: Any) -> Any:
        base, exponent = given
        whole = isinstance(exponent, types.IntegerLiteral) and exponent.literal_value > 0
        return signature(lanes, base, exponent) if base == lanes and whole else None


@lower_builtin(operator.pow, LanesType, types.IntegerLiteral)
def _power(context: Any, builder: Any, call: Any, values: Any) -> Any:
    product = values[0]
    for _ in range(call.args[1].literal_value - 1):
        product = builder.fmul(product, values[0])
    return product
