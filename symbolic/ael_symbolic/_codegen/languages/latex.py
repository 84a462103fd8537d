"""LaTeX, for amsmath. It shows what a routine computes, and not the steps that it takes."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from ael_symbolic._algebra import Polynomial, latex_equations, latex_terms
from ael_symbolic._codegen.indexed import invariant_named
from ael_symbolic._codegen.names import in_ascii, visible
from ael_symbolic._codegen.routine import Routine, RowRoutine
from ael_symbolic._codegen.special import split_call
from ael_symbolic._parsing.functions import Stable

_MOST_WRITTEN_OUT = 20  # Shared subexpressions of a model. Any more keep their names.
_PLAIN = re.compile(r"[A-Za-z]+[0-9]*(_[A-Za-z0-9]+)*")
_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_ESCAPES |= {character: "\\" + character for character in "{}$&#_%"}
_SAMPLE = r"Each $\alpha$ is a moment, with divisor $n$, of the standardised data."


class _Expressions(LatexPrinter):
    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        if (invariant := invariant_named(symbol.name)) is not None:
            return rf"\left({latex_terms(invariant)[0]}\right)"
        name = "".join(map(in_ascii, unicodedata.normalize("NFKD", symbol.name)))
        if not _PLAIN.fullmatch(name):
            return rf"\text{{{''.join(_ESCAPES.get(c, c) for c in visible(symbol.name))}}}"
        printed = self._deal_with_super_sub(name)
        # A word is not a product of its letters.
        return re.sub("^[A-Za-z]{2,}", lambda word: rf"\mathrm{{{word[0]}}}", printed)

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: Any, exp: str | None = None) -> str:
        if isinstance(call, AppliedUndef):
            name = self._print(sp.Symbol(call.name))
            arguments = call.args
        elif isinstance(call, Stable):
            family, order, arguments = split_call(call)
            family = family.replace("_", r"\_")
            name = rf"\operatorname{{{family}}}" + (f"^{{({order})}}" if order else "")
        else:
            return str(super()._print_Function(call, exp))
        printed = rf"{name}\left({', '.join(map(self._print, arguments))}\right)"
        return f"{{{printed}}}^{{{exp}}}" if exp else printed

    def _print_polygamma(self, call: Any, exp: str | None = None) -> str:
        order, value = map(self._print, call.args)
        name = r"\psi" if order == "0" else rf"\psi^{{({order})}}"
        printed = rf"{name}\left({value}\right)"
        return f"{{{printed}}}^{{{exp}}}" if exp else printed

    def _print_Heaviside(self, step: Any, exp: str | None = None) -> str:
        value, at_zero = step.args
        printed = rf"\mathbf{{1}}\{{{self._print(value)} > 0\}}"
        if at_zero != 0:
            level = rf"{self._print(at_zero)}\,\mathbf{{1}}\{{{self._print(value)} = 0\}}"
            printed = rf"\left({printed} + {level}\right)"
        return f"{printed}^{{{exp}}}" if exp else printed


def _terms(value: Any) -> list[str]:
    if isinstance(value, Polynomial):
        names = {name for term in value.terms() for name in term.scalars}
        if odd := sorted(name for name in names if not _PLAIN.fullmatch(name)):
            raise ValueError(f"for LaTeX, name the symbol {odd[0]!r} in letters and digits")
        return latex_terms(value)
    first, *rest = map(_Expressions().doprint, value.as_ordered_terms())
    return [first, *(term if term.startswith("-") else f"+ {term}" for term in rest)]


class Latex:
    title = "LaTeX"

    def file(self, header: Sequence[str], routines: Sequence[Routine | RowRoutine]) -> str:
        rows = [row for routine in routines for row in self._equations(routine)]
        lines = [f"% {visible(line)}".rstrip() for line in header]
        lines += [r"\[", latex_equations((left, _terms(right)) for left, right in rows), r"\]"]
        if any(isinstance(routine, Routine) and routine.of_data for routine in routines):
            lines.append(_SAMPLE)
        return "\n".join(lines) + "\n"

    def _equations(self, routine: Routine | RowRoutine) -> list[tuple[str, Any]]:
        show = _Expressions().doprint
        if isinstance(routine, Routine):
            name, free = show(sp.Symbol(routine.name)), getattr(routine.formula, "free", ())
            return [(f"{name}^{{{''.join(sorted(free))}}}" if free else name, routine.formula)]
        steps, values = [*routine.before, *routine.steps], dict[Any, Any]()
        if len(steps) <= _MOST_WRITTEN_OUT:
            for symbol, value in steps:
                values[symbol] = value.xreplace(values)
            steps = []
        rows = [(show(symbol), value) for symbol, value in steps]
        stem = show(
            sp.Symbol(routine.name.rpartition("_")[0] if routine.shape[1:] else routine.name)
        )
        for (r, *by), value in routine.entries.items():
            left = f"{{{stem}}}_{{{r + 1}}}"
            if by != sorted(by):
                continue
            if by:
                below = r"\,".join(rf"\partial {show(routine.params[j])}" for j in by)
                left = rf"\frac{{\partial{'^2' * (len(by) - 1)} {left}}}{{{below}}}"
            rows.append((left, value.xreplace(values)))
        return rows
