"""C99 in double precision. An array is flat, with its last index running fastest."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, ClassVar

import sympy as sp

from ael_symbolic._codegen.arrays import Loops
from ael_symbolic._codegen.expressions import ELEMENTARY, bare
from ael_symbolic._codegen.language import shape_of
from ael_symbolic._codegen.routine import (
    COLUMNS,
    DATA,
    OUT,
    ROW,
    ROWS,
    THETA,
    WHITENED,
    Contraction,
    Routine,
    RowRoutine,
)

_STANDARDISE = """
// Give each column of y mean 0 and variance 1. It returns 0 if one is constant or not finite.
static int aux_standardise(size_t n, size_t q, const double *data, double *y)
{
    for (size_t r = 0; r < q; r++) {
        double largest = 0, mean = 0, variance = 0;
        for (size_t i = 0; i < n; i++)
            largest = fmax(largest, fabs(data[i*q + r] - data[r]));
        for (size_t i = 0; i < n; i++) {
            y[i*q + r] = (data[i*q + r] - data[r])/largest;
            mean += y[i*q + r]/n;
        }
        for (size_t i = 0; i < n; i++)
            variance += (y[i*q + r] - mean)*(y[i*q + r] - mean)/n;
        if (!(variance > 0))
            return 0;
        for (size_t i = 0; i < n; i++)
            y[i*q + r] = (y[i*q + r] - mean)/sqrt(variance);
    }
    return 1;
}
"""
_WHITEN = """
// Give y mean zero and unit covariance, by Gram-Schmidt applied twice. It returns 0 if it cannot.
static int aux_whiten(size_t n, size_t q, const double *data, double *y)
{
    if (!aux_standardise(n, q, data, y))
        return 0;
    for (size_t r = 1; r < q; r++) {
        for (size_t k = 0; k < 2*r; k++) {
            double share = 0;
            for (size_t i = 0; i < n; i++)
                share += y[i*q + r]*y[i*q + k%r];
            for (size_t i = 0; i < n; i++)
                y[i*q + r] -= share/n*y[i*q + k%r];
        }
        double variance = 0;
        for (size_t i = 0; i < n; i++)
            variance += y[i*q + r]*y[i*q + r]/n;
        if (variance < 1e-14)
            return 0;
        for (size_t i = 0; i < n; i++)
            y[i*q + r] /= sqrt(variance);
    }
    return 1;
}
"""
_CLEAR = """
static void aux_clear(double *array, size_t size)
{
    for (size_t i = 0; i < size; i++)
        array[i] = 0;
}
"""
_MOST_ZEROS = 12  # To write one by one.
_FUNCTIONS = {
    **{name: name for name in (*ELEMENTARY, "erf", "erfc", "atan2")},
    **{"gamma": "tgamma", "loggamma": "lgamma", "Abs": "fabs", "ceiling": "ceil"},
    **{"nan": "NAN", "oo": "INFINITY"},
}
# With those of C++ and C23, and the macros that compilers and our two headers define.
_KEYWORDS = """
alignas alignof and asm auto bool break case catch char class const constexpr continue default
delete do double else enum explicit export extern false float for friend goto if inline int long
mutable namespace new not nullptr operator or private protected public register restrict return
short signed sizeof static static_assert struct switch template this thread_local throw true try
typedef typename typeof union unsigned using virtual void volatile while xor size_t linux unix i386
errno NULL NFDBITS BYTE_ORDER BIG_ENDIAN LITTLE_ENDIAN PDP_ENDIAN math_errhandling pow malloc free
"""
_MATHEMATICS = """
cbrt copysign drem exp10 exp2 fdim finite fma fmax fmin fmod frexp gamma hypot ilogb isinf isnan j0
j1 jn ldexp llrint llround log10 log2 logb lrint lround modf nan nearbyint nextafter nexttoward pow
remainder remquo rint round roundeven scalb scalbln scalbn signbit significand sincos trunc y0 y1 yn
cabs carg cexp cimag clog conj cpow cproj creal csqrt
"""
_LIBRARY = """
main abort abs alloca atexit atof atoi atol bcmp bcopy bsearch bzero calloc div double_t exit ffs
float_t fork fpclassify fprintf fputs fwrite getenv index isalpha isdigit isfinite isnormal labs
ldiv memcmp memcpy memmove memset printf putc putchar puts qsort rand random realloc rindex scanf
select signgam snprintf sprintf srand strcat strchr strcmp strcpy strlen strtod strtol system
tolower toupper uint ulong ushort
"""


class C(Loops):
    title, comment, private = "C", "//", "aux_"
    functions: ClassVar[dict[str, str]] = _FUNCTIONS
    helpers: ClassVar[dict[str, str]] = {
        "standardise": _STANDARDISE,
        "whiten": _WHITEN,
        "clear": _CLEAR,
    }
    reserved = frozenset([*_KEYWORDS.split(), *_FUNCTIONS.values()])
    library = frozenset(_LIBRARY.split()) | {
        name + kind
        for name in [*_MATHEMATICS.split(), *_FUNCTIONS.values()]
        for kind in ("", "f", "l")
    }
    forbidden = r"aux_|M_[A-Z0-9_]{1,8}$|(FP|FD|MATH|EXIT|RAND|HUGE|MB)_[A-Z]|MAXFLOAT|W[A-Z]{5,}$"
    size, delta = "(double){}", "(double)({} == {})"
    choice, logic = "({} ? {} : {})", (" && ", " || ", "!")
    let, returning, increase = "const double {} = {};", "return {};", "{} += {};"
    branch = ("if ({0})", "    return {1};")
    loop, end = "for (size_t {0} = 0; {0} < {1}; {0}++) {{", ("}",)

    def imports(self, code: str) -> list[str]:
        return ["#include <math.h>", *["#include <stdlib.h>"] * ("size_t" in code)]

    def arranged(self, definitions: list[list[str]]) -> list[list[str]]:
        return self.helper_definitions() + definitions

    def comments(self, lines: Iterable[str]) -> list[str]:
        # A backslash, or its trigraph, would carry the comment on to the next line.
        lines = (line.replace("??", "?\\?") for line in super().comments(lines))
        return [line + "." * line.endswith("\\") for line in lines]

    def _print_Integer(self, number: Any) -> str:
        return self._rounded(number)

    def raised(self, base: Any, exponent: Any) -> str:
        if base.is_Symbol and exponent in (2, 3, 4):
            return f"({'*'.join([self._print(base)] * int(exponent))})"
        return f"pow({bare(self._print(base))}, {bare(self._print(exponent))})"

    def entry(self, array: str, indices: Sequence[str]) -> str:
        place, q = indices[0], self.names[COLUMNS]
        for index in indices[1:]:
            place = f"({place})*{q} + {index}" if "+" in place else f"{place}*{q} + {index}"
        return f"{array}[{place}]"

    def zeros(self, array: str, lengths: Sequence[str]) -> list[str]:
        if not lengths:
            return [f"double {array} = 0;"]
        return [f"{self.helper('clear')}({array}, {'*'.join(lengths)});"]

    def _function(self, head: str, arguments: list[str], body: list[str]) -> list[str]:
        return [*self.listed(f"{head}(", arguments or ["void"], ")"), "{", *self.block(body), "}"]

    def routine(self, name: str, routine: Routine) -> list[str]:
        arguments = [
            f"{'const double *' if rank else 'double '}{self.names[symbol]}"
            for symbol, rank in routine.arguments
        ]
        used = routine.used
        body = [f"(void){self.names[s]};" for s, _ in routine.arguments if s.name not in used]
        if not routine.has_arrays:
            body += self.steps(routine.steps) + self.result(routine.result)
            head = f"double {name}" if routine.summary else f"static double {name}"
            return self.comments(self.description(routine)) + self._function(head, arguments, body)
        sizes = [f"size_t {self.names[COLUMNS]}"]
        if routine.of_data:
            sizes = [f"size_t {self.names[ROWS]}", *sizes, f"const double *{self.names[DATA]}"]
        is_array = routine.result == OUT
        arguments = sizes + arguments + [f"double *{self.names[OUT]}"] * is_array
        failure = "It fills out and returns 0, or else -1." if is_array else "A failure gives NAN."
        notes = self.description(routine, f"Arrays are in row-major order. {failure}")
        body += self._with_memory(routine, "-1" if is_array else "NAN")
        head = f"{'int' if is_array else 'double'} {name}"
        return self.comments(notes) + self._function(head, arguments, body)

    def _with_memory(self, routine: Routine, failure: str) -> list[str]:
        """The steps, between taking one block of memory for all their arrays and freeing it."""
        q, work, result = self.names[COLUMNS], self.names.fresh("work"), self.names.fresh("result")
        arrays = {WHITENED: (ROW, COLUMNS)} if routine.of_data else {}
        for outer in (step for step in routine.steps if isinstance(step, Contraction)):
            arrays |= {s.array: s.axes for s in outer.with_inner() if s.axes and s.array != OUT}
        sizes = {self.names[a]: "*".join(map(self.length, axes)) for a, axes in arrays.items()}
        faults = [f"{q} != {routine.dimension}" if routine.dimension else f"{q} == 0"]
        faults += [f"{self.names[ROWS]} < 2"] * routine.of_data
        lines = [f"if ({' || '.join(faults)})", f"    return {failure};"]
        value = "0" if routine.result == OUT else None
        if not sizes:
            end = [f"return {value};"] if value else self.result(routine.result)
            return lines + self.steps(routine.steps) + end
        total = " + ".join(sizes.values())
        lines += self.statement(f"double *{work} = calloc({{}}, sizeof(double));", total)
        lines += [f"if (!{work})", f"    return {failure};"]
        start = work
        for array, size in sizes.items():
            lines.append(f"double *{array} = {start};")
            start = f"{array} + {size}"
        if routine.of_data:
            given = ", ".join(self.names[symbol] for symbol in (ROWS, COLUMNS, DATA, WHITENED))
            leave = self.block([f"free({work});", f"return {failure};"])
            lines += [f"if (!{self.helper(routine.preparation)}({given})) {{", *leave, "}"]
        lines += self.steps(routine.steps)
        if not value:
            lines += self.statement(self.let, result, self.number(routine.result))
        return [*lines, f"free({work});", f"return {value or result};"]

    def row_routine(self, name: str, routine: RowRoutine) -> list[str]:
        n, i, data, theta, out = (self.names[s] for s in (ROWS, ROW, DATA, THETA, OUT))
        entries, used, width = self.names.fresh("entries"), routine.used, len(routine.columns)
        size = sp.prod(routine.shape)

        def loads(symbols: Sequence[Any], array: str) -> list[str]:
            places = ((self.names[s], k) for k, s in enumerate(symbols) if s.name in used)
            return [self.let.format(symbol, array.format(k)) for symbol, k in places]

        columns = loads(
            routine.columns, f"{data}[{width}*{i} + {{}}]" if width > 1 else f"{data}[{i}]"
        )
        params = loads(routine.params, f"{theta}[{{}}]")
        row = [*columns, f"double *{entries} = {out} + {size}*{i};", *self.steps(routine.steps)]
        values = dict.fromkeys(product(*map(range, routine.shape)), sp.S.Zero) | routine.entries
        if size - len(routine.entries) > _MOST_ZEROS:
            row, values = row + self.zeros(entries, [str(size)]), routine.entries
        for key, value in values.items():
            place = sum(k * sp.prod(routine.shape[axis + 1 :]) for axis, k in enumerate(key))
            row += self.statement("{} = {};", f"{entries}[{place}]", self.number(value))
        body = [f"(void){array};" for array, read in ((data, columns), (theta, params)) if not read]
        body += [*params, *self.steps(routine.before), *self.nested([ROW], row)]
        note = (
            f"data is n by {width}, with the columns {[s.name for s in routine.columns]}, and "
            f"theta is {[s.name for s in routine.params]}. It fills out, which is "
            f"{shape_of(routine)}. Arrays are in row-major order."
        )
        arguments = [
            f"size_t {n}",
            f"const double *{data}",
            f"const double *{theta}",
            f"double *{out}",
        ]
        head = self.comments(self.description(routine, note))
        return head + self._function(f"void {name}", arguments, body)
