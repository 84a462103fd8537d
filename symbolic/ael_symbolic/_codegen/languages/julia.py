"""Julia in Float64, with no package: Γ and erf come from the libm that Julia ships."""

from collections.abc import Sequence
from typing import Any, ClassVar

from ael_symbolic._codegen.arrays import Loops
from ael_symbolic._codegen.expressions import ELEMENTARY
from ael_symbolic._codegen.language import quoted, shape_of
from ael_symbolic._codegen.routine import (
    COLUMNS,
    DATA,
    OUT,
    ROW,
    ROWS,
    THETA,
    WHITENED,
    Routine,
    RowRoutine,
)

_STANDARDISE = """
# The data with mean 0 and variance 1 in each column.
function _standardise(data)
    y = Matrix{Float64}(data isa AbstractVector ? reshape(data, :, 1) : data)
    length(y) > 0 && all(isfinite, y) || error("data must be a matrix of finite numbers")
    y = y .- y[1:1, :]
    y ./= maximum(abs, y, dims = 1)
    all(isfinite, y) || error("a column of data is constant")
    y .-= sum(y, dims = 1)/size(y, 1)
    return y ./ sqrt.(sum(abs2, y, dims = 1)/size(y, 1))
end
"""
_WHITEN = """
# The data with mean zero and unit covariance, by Gram-Schmidt applied twice.
function _whiten(data)
    y = _standardise(data)
    n, q = size(y)
    for r in 2:q
        for _ in 1:2, s in 1:r-1
            y[:, r] -= sum(y[:, r] .* y[:, s])/n*y[:, s]
        end
        variance = sum(abs2, y[:, r])/n
        variance > 1e-14 || error("a column of data is a linear function of the others")
        y[:, r] /= sqrt(variance)
    end
    return y
end
"""
_TENSOR = """
function _tensor(values, q, rank)
    size(values) == ntuple(_ -> q, rank) || error("an argument has the size $(size(values))")
    return float(values)
end
"""
_COLUMNS = """
# The columns of a table by name, or those of a matrix in order.
function _columns(data, names)
    data isa AbstractArray || return hcat((float(getproperty(data, Symbol(s))) for s in names)...)
    size(data, 2) == length(names) || error("data must have the columns $names")
    return float(reshape(data, :, length(names)))
end
"""
_LIBM = {"erf": "erf", "erfc": "erfc", "gamma": "tgamma", "loggamma": "lgamma"}
_FUNCTIONS = {
    **{name: name for name in (*ELEMENTARY, "sign")},
    **{"Abs": "abs", "minimum": "min", "maximum": "max", "ceiling": "ceil", "atan2": "atan"},
    **{"nan": "NaN", "oo": "Inf", "pi": "float(pi)"},
}
_KEYWORDS = """
baremodule begin break catch ccall const continue do else elseif end export false finally for
function global if import in isa let local macro module public quote return struct true try using
where while error float length pi size zeros Float64
"""
_CALLED = """
abs2 all eval getproperty hcat include isfinite maximum ntuple reshape sum AbstractArray
AbstractVector Base Core Main Matrix Symbol
"""


class Julia(Loops):
    title = "Julia"
    functions: ClassVar[dict[str, str]] = _FUNCTIONS
    helpers: ClassVar[dict[str, str]] = {
        **{"standardise": _STANDARDISE, "whiten": _WHITEN, "tensor": _TENSOR, "columns": _COLUMNS},
        **{
            name: f"_{name}(x) = ccall((:{symbol}, Base.Math.libm), Float64, (Float64,), x)"
            for name, symbol in _LIBM.items()
        },
    }
    reserved = frozenset([*_KEYWORDS.split(), *_FUNCTIONS.values()])
    library = frozenset(_CALLED.split())
    power, size, delta = "{}^{}", "float({})", "({} == {})"
    choice, logic = "({} ? {} : {})", (" && ", " || ", "!")
    branch = ("if {0}", "    return {1}", "end")
    loop, end, first_index = "for {} in 1:{}", ("end",), 1

    def entry(self, array: str, indices: Sequence[str]) -> str:
        return f"{array}[{', '.join(indices)}]"

    def zeros(self, array: str, lengths: Sequence[str]) -> list[str]:
        return [f"{array} = zeros({', '.join(lengths)})" if lengths else f"{array} = 0.0"]

    def _function(self, name: str, arguments: list[str], body: list[str]) -> list[str]:
        return [*self.listed(f"function {name}(", arguments, ")"), *self.block(body), "end"]

    def routine(self, name: str, routine: Routine) -> list[str]:
        arguments = [self.names[DATA]] if routine.of_data else []
        arguments += [self.names[argument.symbol] for argument in routine.arguments]
        arrays = [(self.names[symbol], rank) for symbol, rank in routine.arguments if rank]
        numbers = [self.names[s] for s, rank in routine.arguments if routine.summary and not rank]
        body = [f"{number} = float({number})" for number in numbers]
        if routine.has_arrays:
            q = self.names[COLUMNS]
            if routine.of_data:
                y = self.names[WHITENED]
                body.append(f"{y} = {self.helper(routine.preparation)}({self.names[DATA]})")
                body.append(f"{self.names[ROWS]}, {q} = size({y})")
            else:
                body.append(f"{q} = size({arrays[0][0]}, 1)")
            if routine.dimension:
                message = f"this formula is for q = {routine.dimension}, not ${q}"
                body.append(f'{q} == {routine.dimension} || error("{message}")')
            body += [f"{a} = {self.helper('tensor')}({a}, {q}, {rank})" for a, rank in arrays]
        body += self.steps(routine.steps) + self.result(routine.result)
        return self.comments(self.description(routine)) + self._function(name, arguments, body)

    def row_routine(self, name: str, routine: RowRoutine) -> list[str]:
        n, i, data, theta, out = (self.names[s] for s in (ROWS, ROW, DATA, THETA, OUT))
        columns, used, p = self.names.fresh("columns"), routine.used, len(routine.params)

        def loads(symbols: Sequence[Any], source: str) -> list[str]:
            places = ((self.names[s], k) for k, s in enumerate(symbols, 1) if s.name in used)
            return [f"{symbol} = {source.format(k)}" for symbol, k in places]

        row = loads(routine.columns, f"{columns}[{i}, {{}}]") + self.steps(routine.steps)
        for key, value in routine.entries.items():
            target = self.entry(out, [i, *(str(k + 1) for k in key)])
            row += self.statement(self.let, target, self.number(value))
        wanted = ", ".join(quoted(symbol.name, "$") for symbol in routine.columns)
        body = [
            f'length({theta}) == {p} || error("theta must have length {p}")',
            f"{columns} = {self.helper('columns')}({data}, [{wanted}])",
            f"{n} = size({columns}, 1)",
            *loads(routine.params, f"float({theta}[{{}}])"),
            *self.steps(routine.before),
            *self.zeros(out, [n, *map(str, routine.shape)]),
            *self.nested([ROW], row),
            f"return {out}",
        ]
        note = (
            f"The result is {shape_of(routine)}. data has the columns "
            f"{[s.name for s in routine.columns]}, and theta is {[s.name for s in routine.params]}."
        )
        head = self.comments(self.description(routine, note))
        return head + self._function(name, [data, theta], body)
