"""Let one kernel call another by its address.

A caller is then compiled and cached once, whichever model's loops it is given, and the callee is
not compiled a second time inside it.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


class Callee:
    """The signature that a kernel and those who call it by address agree on."""

    def __init__(self, result: Any, *arguments: Any) -> None:
        self.arguments, self._result = arguments, result

    def address(self, dispatcher: Any) -> int:
        """Where the code is, in this process and for as long as `dispatcher` lives."""
        # An argument that is left to its default follows the others, and is not passed.
        known = {key[: len(self.arguments)]: key for key in dispatcher.overloads}
        if self.arguments not in known:
            dispatcher.compile(self.arguments)
        compiled = dispatcher.overloads[known.get(self.arguments, self.arguments)]
        if compiled.signature.return_type != self._result:
            raise TypeError(f"{dispatcher.__name__} must return {self._result}")
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))

    def caller(self) -> Any:
        """A function for kernels, of an address and a tuple of arguments."""
        result, arguments = self._result, self.arguments

        def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
            convention = context.call_conv
            kind = convention.get_function_type(result, arguments).as_pointer()
            given = cgutils.unpack_tuple(builder, values[1])
            status, value = convention.call_function(
                builder, builder.inttoptr(values[0], kind), result, arguments, given
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        typed = result(types.intp, types.Tuple(arguments)), emit
        return intrinsic(lambda typing, address, given: typed)
