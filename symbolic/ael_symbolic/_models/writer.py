"""A SymPy equation as text that the parser reads, so that both kinds of input take one path."""

import re
from functools import reduce
from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


def write_equation(equation: Any) -> str:
    if equation.has(sp.I, sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise ValueError("it divides by zero, or has a value that is not a real number")
    sides = equation.args if isinstance(equation, sp.Eq) else [equation]
    return " = ".join(_Writer().doprint(side.doit()) for side in sides)


class _Writer(StrPrinter):
    def _print_Symbol(self, symbol: Any) -> str:
        if "`" in symbol.name:
            raise ValueError(f"the name {symbol.name!r} has a backtick; rename it")
        is_plain = re.fullmatch(r"[^\W\d][\w.]*", symbol.name) and symbol.name != "pi"
        return symbol.name if is_plain else f"`{symbol.name}`"

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: Any) -> str:
        return repr(float(number)) if number._prec <= 53 else str(number)

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Pi(self, _: Any) -> str:
        return "acos(-1)"  # The name may be one of the user's.

    def _print_EulerGamma(self, _: Any) -> str:
        return "(-digamma(1))"

    def _print_loggamma(self, function: Any) -> str:
        return f"lgamma({self._print(function.args[0])})"

    def _print_Abs(self, function: Any) -> str:
        return f"abs({self._print(function.args[0])})"

    def _print_LatticeOp(self, function: Any) -> str:
        name = type(function).__name__.lower()
        return reduce(lambda a, b: f"{name}({a}, {b})", sorted(map(self._print, function.args)))

    def _print_Heaviside(self, step: Any) -> str:
        value, at_zero = map(self._print, step.args)
        return f"(({value} > 0) + ({value} == 0)*{at_zero})"

    def _print_Relational(self, relation: Any) -> str:
        return f"({self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)})"

    def _print_And(self, condition: Any) -> str:
        return f"({'*'.join(map(self._print, condition.args))})"

    def _print_Or(self, condition: Any) -> str:
        return f"({' + '.join(map(self._print, condition.args))} > 0)"

    def _print_Not(self, condition: Any) -> str:
        return f"(1 - {self._print(condition.args[0])})"

    def _print_Piecewise(self, function: Any) -> str:
        *cases, (otherwise, always) = function.args
        if always is not sp.true:
            raise ValueError("a Piecewise must end with a case (value, True)")
        text = self.parenthesize(otherwise, PRECEDENCE["Mul"])
        for value, condition in reversed(cases):
            chosen = self._print(condition)
            text = f"({chosen}*({self._print(value)}) + (1 - {chosen})*{text})"
        return text
