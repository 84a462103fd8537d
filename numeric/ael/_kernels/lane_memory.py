"""Move lanes to and from float64 arrays. Places count floats from the start of the array."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ael._kernels.lanes import FLOATS, WIDTH, lanes

_INDEX = types.intp


def _view(context: Any, builder: Any, kind: Any, data: Any, sizes: Any) -> Any:
    strides = [cgutils.intp_t(8 * WIDTH)]
    for size in reversed(sizes[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    view = context.make_array(kind)(context, builder)
    pointer = builder.bitcast(data, view.data.type)
    context.populate_array(
        view, data=pointer, shape=sizes, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return view._getvalue()


@intrinsic
def lanes_over(typing: Any, memory: Any, shape: Any) -> Any:
    """A view of float64 `memory` as an array of lanes. The caller keeps `memory` alive."""
    result = types.Array(lanes, len(shape), "C", aligned=False)

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        data = context.make_array(memory)(context, builder, values[0]).data
        return _view(context, builder, result, data, cgutils.unpack_tuple(builder, values[1]))

    return result(memory, types.UniTuple(types.intp, len(shape))), emit


@intrinsic
def vectors(typing: Any, matrix: Any) -> Any:
    """A view of a matrix, whose rows hold a whole number of vectors, as one of lanes."""
    result = types.Array(lanes, 2, "C", aligned=False)

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        array = context.make_array(matrix)(context, builder, values[0])
        rows, width = cgutils.unpack_tuple(builder, array.shape)
        sizes = rows, builder.udiv(width, width.type(WIDTH))
        return _view(context, builder, result, array.data, sizes)

    return (result(matrix), emit) if matrix.layout == "C" else None


def _places(context: Any, builder: Any, memory: Any, values: Any) -> Any:
    data = context.make_array(memory)(context, builder, values[0]).data
    start, stride = values[1:3]
    return lambda lane: builder.gep(data, [builder.add(start, builder.mul(lane, stride))])


def _each_lane(builder: Any, count: Any, act: Any) -> None:
    """Emit `act(lane)` for the first `count` lanes: straight code when that is all of them."""
    with builder.if_else(builder.icmp_signed(">=", count, count.type(WIDTH))) as (full, partial):
        with full:
            for lane in range(WIDTH):
                act(count.type(lane))
        with partial:
            for lane in range(WIDTH - 1):
                with builder.if_then(builder.icmp_signed(">", count, count.type(lane))):
                    act(count.type(lane))


@intrinsic
def gather(typing: Any, memory: Any, start: Any, stride: Any, count: Any) -> Any:
    """Read `count` floats, at most one for each lane; the other lanes are zero."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        place = _places(context, builder, memory, values)
        vector = cgutils.alloca_once_value(builder, FLOATS([0.0] * WIDTH))

        def read(lane: ir.Value) -> None:
            value = builder.load(place(lane))
            builder.store(builder.insert_element(builder.load(vector), value, lane), vector)

        _each_lane(builder, values[3], read)
        return builder.load(vector)

    return lanes(memory, _INDEX, _INDEX, _INDEX), emit


@intrinsic
def scatter(typing: Any, memory: Any, start: Any, stride: Any, count: Any, vector: Any) -> Any:
    """Write the first `count` lanes, or all of them if there are fewer."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        place = _places(context, builder, memory, values)

        def write(lane: ir.Value) -> None:
            builder.store(builder.extract_element(values[4], lane), place(lane))

        _each_lane(builder, values[3], write)
        return context.get_dummy_value()

    return types.none(memory, _INDEX, _INDEX, _INDEX, lanes), emit


@intrinsic
def prefetch(typing: Any, memory: Any, place: Any) -> Any:
    """Ask for the cache line at `place`, which may lie past the array's end."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        data = context.make_array(memory)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read, second_level, not_code = map(cgutils.int32_t, (0, 2, 1))
        builder.call(function, [address, read, second_level, not_code])
        return context.get_dummy_value()

    return types.none(memory, _INDEX), emit
