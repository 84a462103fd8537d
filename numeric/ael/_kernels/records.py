"""Let kernels read a named tuple where it lies, and call back into Python.

Numba would unpack every array of a tuple at each call, and copy them all from function to function.
A record is passed as its `id` instead, and a kernel reads only the fields that it uses. The caller
keeps the record alive, and makes each array C-contiguous and of the type that is declared.
"""

from functools import cache
from typing import Annotated, Any, get_args, get_type_hints

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

from ael._arrays import Floats
from ael._kernels.compile import writes

# A field is an array of one of these types, an int, a record, or any `object`, read as its id.
Vector = Annotated[Floats, writes(1)]
Matrix = Annotated[Floats, writes(2)]
Cube = Annotated[Floats, writes(3)]
Ranges = Annotated[Any, types.intp[:, ::1]]  # a row of first places, and one of ends

_WORD = cgutils.intp_t.width // 8
# In words: where a tuple's items start, and the `data` and `dimensions` of NumPy's PyArrayObject.
_ITEMS, _DATA = tuple.__basicsize__ // _WORD, object.__basicsize__ // _WORD
_DIMENSIONS = _DATA + 2


class _Record(types.Type):
    def __init__(self, kind: type) -> None:
        super().__init__(f"record({kind.__name__})")
        self.hints = get_type_hints(kind, include_extras=True)

    def field(self, name: str) -> Any:
        hint = self.hints[name]
        if hint in (int, object):
            return types.intp
        return _Record(hint) if isinstance(hint, type) else get_args(hint)[1]


register_model(_Record)(lambda manager, kind: models.PrimitiveModel(manager, kind, cgutils.intp_t))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        return record.field(name) if name in record.hints else None


def _word(builder: Any, address: Any, place: int) -> Any:
    words = builder.inttoptr(address, cgutils.intp_t.as_pointer())
    return builder.load(builder.gep(words, [cgutils.intp_t(place)]))


@lower_getattr_generic(_Record)
def _read(context: Any, builder: Any, record: _Record, address: Any, name: str) -> Any:
    item, kind = (
        _word(builder, address, _ITEMS + list(record.hints).index(name)),
        record.field(name),
    )
    if record.hints[name] is int:  # This call only reads the object, so it needs no GIL.
        signature = ir.FunctionType(cgutils.intp_t, [cgutils.voidptr_t])
        convert = cgutils.get_or_insert_function(builder.module, signature, "PyLong_AsSsize_t")
        return builder.call(convert, [builder.inttoptr(item, cgutils.voidptr_t)])
    if not isinstance(kind, types.Array):
        return item
    shape = [_word(builder, _word(builder, item, _DIMENSIONS), k) for k in range(kind.ndim)]
    strides = [cgutils.intp_t(kind.dtype.bitwidth // 8)]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(_word(builder, item, _DATA), array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


@cache
def opener(kind: type) -> Any:
    """A function for kernels, from the id of a record of this kind to the record."""
    typed = _Record(kind)(types.intp), lambda _, __, ___, values: values[0]
    return intrinsic(lambda typing, address: typed)


@intrinsic
def call_python(typing: Any, function: Any, request: Any) -> Any:
    """Call the function with this id on an int. What it raises leaves the kernel as it is."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        state = python.gil_ensure()
        argument = python.long_from_ssize_t(values[1])
        result = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), [argument])
        python.decref(argument)
        python.decref(result)
        python.gil_release(state)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(types.intp, types.intp), emit
