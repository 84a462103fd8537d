"""What the dialects of Python share."""

import keyword
from collections.abc import Sequence
from typing import Any, ClassVar

from ael_symbolic._codegen.arrays import WithArrays
from ael_symbolic._codegen.language import quoted, shape_of
from ael_symbolic._codegen.routine import (
    COLUMNS,
    DATA,
    ROWS,
    THETA,
    WHITENED,
    Routine,
    RowRoutine,
)

_BUILTINS = (
    "abs all any dict enumerate float hasattr int isinstance len list max min range str sum tuple "
    "zip TypeError ValueError"
)


class Python(WithArrays):
    gap, last_comma = 2, ","
    loop = "for {} in range({}):"
    reserved = frozenset(
        [*keyword.kwlist, *_BUILTINS.split(), "np", "mp", "math", "special", "arb", "Any"]
    )
    convert: ClassVar[str] = ""  # An argument in the working type.

    def continued(self, lines: list[str]) -> str:
        # An operator reads better at the start of a line.
        ends = ["", *(f"{line[-1]} " for line in lines[:-1])]
        bodies = [*(line[:-2] for line in lines[:-1]), lines[-1]]
        rows = self.block(end + body for end, body in zip(ends, bodies, strict=True))
        return "\n".join(["(", *rows, ")"])

    def function(
        self, name: str, arguments: Sequence[str], lines: list[str], body: list[str]
    ) -> list[str]:
        docstring = [line.replace("\\", "\\\\").replace('"', '\\"') for line in lines]
        if docstring:
            docstring[0] = '"""' + docstring[0]
            docstring = [*docstring, '"""'] if len(lines) > 1 else [docstring[0] + '"""']
        return [*self.signature(name, arguments), *self.block(docstring + body)]

    def signature(self, name: str, arguments: Sequence[str], returns: str = "") -> list[str]:
        return self.listed(f"def {name}(", arguments, f"){returns}:")

    def routine(self, name: str, routine: Routine) -> list[str]:
        arguments = [self.names[DATA]] if routine.of_data else []
        arguments += [self.names[argument.symbol] for argument in routine.arguments]
        body = self.steps(routine.steps) + self.result(routine.result)
        if routine.summary and self.convert:  # A helper is given the working type.
            body = self._preparation(routine) + body
        return self.function(name, arguments, self.description(routine), body)

    def _preparation(self, routine: Routine) -> list[str]:
        arrays = [(self.names[a.symbol], a.rank) for a in routine.arguments if a.rank]
        numbers = [self.names[a.symbol] for a in routine.arguments if not a.rank]
        lines = [f"{name} = {self.convert.format(name)}" for name in numbers]
        if not routine.has_arrays:
            return lines
        q = self.names[COLUMNS]
        if routine.of_data:
            y, n = self.names[WHITENED], self.names[ROWS]
            lines += [f"{y} = {self.helper(routine.preparation)}({self.names[DATA]})"]
            lines += [f"{n}, {q} = len({y}), len({y}[0])"]
        else:
            lines += [f"{q} = len({arrays[0][0]})"]
        if routine.dimension:
            message = f"this formula is for q = {routine.dimension}, not {{{q}}}"
            lines += [f"if {q} != {routine.dimension}:", f'    raise ValueError(f"{message}")']
        return lines + [f"{a} = {self.helper('tensor')}({a}, {q}, {rank})" for a, rank in arrays]

    def unpacked(self, symbols: Sequence[Any], source: str) -> str:
        names = ", ".join(self.names[symbol] for symbol in symbols)
        return f"{names} = {source}" if len(symbols) > 1 else f"({names},) = {source}"

    def row_function(self, name: str, routine: RowRoutine, body: list[str]) -> list[str]:
        notes = [
            f"The result is {shape_of(routine)}. data has the columns {self.columns(routine)}, by "
            f"name or in this order, and theta is {[symbol.name for symbol in routine.params]}."
        ]
        arguments = [self.names[DATA], self.names[THETA]]
        return self.function(name, arguments, self.description(routine, *notes), body)

    def columns(self, routine: RowRoutine) -> str:
        return f"[{', '.join(quoted(symbol.name) for symbol in routine.columns)}]"
