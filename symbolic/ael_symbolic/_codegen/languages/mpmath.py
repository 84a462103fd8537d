"""Python at mpmath's working precision, with exact constants. Arrays are nested lists."""

from collections.abc import Sequence
from typing import Any, ClassVar

import sympy as sp

from ael_symbolic._codegen.arrays import Loops
from ael_symbolic._codegen.expressions import ELEMENTARY, Code
from ael_symbolic._codegen.languages.python import Python
from ael_symbolic._codegen.routine import DATA, OUT, THETA, RowRoutine

_STANDARDISE = '''
def _standardise(data):
    """The rows of the data, with mean 0 and variance 1 in each column."""
    columns = []
    for column in zip(*_rows(data), strict=True):
        shifted = [x - column[0] for x in column]
        mean = mp.fsum(shifted) / len(shifted)
        scale = mp.norm([x - mean for x in shifted]) / mp.sqrt(len(shifted))
        if not 0 < scale < mp.inf:
            raise ValueError("a column of data is constant, or not finite")
        columns.append([(x - mean) / scale for x in shifted])
    if not columns:
        raise ValueError("data is empty")
    return list(zip(*columns))
'''
_WHITEN = '''
def _whiten(data):
    """The rows of the data, with mean zero and unit covariance, by Gram-Schmidt applied twice."""
    done = []
    for column in zip(*_standardise(data)):
        for other in done + done:
            share = mp.fdot(column, other) / len(column)
            column = [x - share * unit for x, unit in zip(column, other)]
        scale = mp.norm(column) / mp.sqrt(len(column))
        if scale < 8 * mp.sqrt(mp.eps):
            raise ValueError("a column of data is a linear function of the others")
        done.append([x / scale for x in column])
    return list(zip(*done))
'''
_TENSOR = """
def _tensor(values, q, rank):
    if rank == 0:
        return mp.convert(values)
    if len(values) != q:
        raise ValueError(f"an argument has an axis of length {len(values)}, not {q}")
    return [_tensor(part, q, rank - 1) for part in values]
"""
_ZEROS = """
def _zeros(length, *others):
    return [_zeros(*others) if others else mp.zero for _ in range(length)]
"""
_ROWS = '''
def _rows(data, names=()):
    """The rows of a matrix, or of the columns of a frame or dict that have these names."""
    if hasattr(data, "columns") or isinstance(data, dict):
        data = list(zip(*(data[name] for name in names or data), strict=True))
    rows = data.tolist() if hasattr(data, "tolist") else data
    rows = [row if hasattr(row, "__len__") and not isinstance(row, str) else [row] for row in rows]
    return [[mp.convert(x) for x in row] for row in rows]
'''
_SAME = (
    *("erf", "erfc", "gamma", "digamma", "beta", "sign", "hyp1f1", "zeta", "atan2", "pi", "nan"),
    *("erfinv", "besselj", "bessely", "besseli", "besselk"),
)


class Mpmath(Python, Loops):
    title, exact = "mpmath", True
    functions: ClassVar[dict[str, str]] = {
        **{name: f"mp.{name}" for name in (*ELEMENTARY, *_SAME)},
        **{"Abs": "abs", "ceiling": "mp.ceil", "oo": "mp.inf", "polygamma": "mp.psi({k}, {0})"},
        **{"loggamma": "mp.loggamma({0}).real", "LambertW": "mp.lambertw"},
        **{"EulerGamma": "mp.euler", "Catalan": "mp.catalan", "GoldenRatio": "mp.phi"},
    }
    helpers: ClassVar[dict[str, str]] = {
        "standardise": _STANDARDISE,
        "whiten": _WHITEN,
        "tensor": _TENSOR,
        "zeros": _ZEROS,
        "rows": _ROWS,
    }
    branch = ("if {0}:", "    return {1}")
    convert, size, delta = "mp.convert({})", "mp.mpf({})", "mp.mpf({} == {})"
    _in_rows = False

    def imports(self, code: str) -> list[str]:
        return ["from mpmath import mp"]

    def integer(self, value: int) -> str:
        return f"mp.mpf({value})"

    def _print_Float(self, number: Any) -> str:
        digits = repr(float(abs(number))) if number._prec <= 53 else str(abs(number))
        return f'{"-" * bool(number < 0)}mp.mpf("{digits}")'

    def _print_Heaviside(self, step: Any) -> str:
        value = step.args[0]
        if self._in_rows:  # As ael has it: x <= 0.1 holds for the same rows at any precision.
            floats = {x: Code(f"float({self.names[x]})") for x in value.free_symbols}
            number, rest = value.as_coeff_Add()
            value = rest.xreplace(floats) + (Code(f"({float(number)!r})") if number else 0)
        return self.call("Heaviside", value, sp.S(step.args[1]))

    def entry(self, array: str, indices: Sequence[str]) -> str:
        return array + "".join(f"[{index}]" for index in indices)

    def zeros(self, array: str, lengths: Sequence[str]) -> list[str]:
        value = f"{self.helper('zeros')}({', '.join(lengths)})" if lengths else "mp.zero"
        return [f"{array} = {value}"]

    def row_routine(self, name: str, routine: RowRoutine) -> list[str]:
        self._in_rows = True
        out, rows, row, entries = (
            self.names[OUT],
            *map(self.names.fresh, ("rows", "row", "entries")),
        )
        inner = [self.unpacked(routine.columns, row), *self.steps(routine.steps)]
        for key, value in routine.entries.items():
            inner += self.statement(
                self.let, self.entry(entries, [*map(str, key)]), self.number(value)
            )
        body = [
            f"{rows} = {self.helper('rows')}({self.names[DATA]}, {self.columns(routine)})",
            self.unpacked(routine.params, f"[mp.convert(x) for x in {self.names[THETA]}]"),
            *self.steps(routine.before),
            *self.zeros(out, [f"len({rows})", *map(str, routine.shape)]),
            f"for {row}, {entries} in zip({rows}, {out}):",
            *self.block(inner),
        ]
        self._in_rows = False
        return self.row_function(name, routine, [*body, f"return {out}"])
