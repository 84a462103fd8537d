"""Expressions as code. A language fills in the tables; what they lack is an error, never text."""

from functools import reduce
from itertools import accumulate
from typing import Any, ClassVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from ael_symbolic._codegen import special
from ael_symbolic._codegen.names import Names
from ael_symbolic._codegen.routine import COLUMNS, ROWS, Routine
from ael_symbolic._parsing.functions import SMOOTH

ELEMENTARY = (*(name for name in SMOOTH if "erf" not in name), "sqrt", "expm1", "log1p", "floor")

_EXACT_IN_FLOAT64 = 2**53
_AS_GAMMAS = (sp.factorial, sp.binomial, sp.RisingFactorial, sp.FallingFactorial)
_RECIPROCALS = {sp.cot: sp.tan, sp.sec: sp.cos, sp.csc: sp.sin}
_RECIPROCALS |= {sp.coth: sp.tanh, sp.sech: sp.cosh, sp.csch: sp.sinh}


def bare(code: str) -> str:
    """The code without a pair of brackets around the whole of it."""
    depths = list(accumulate((c == "(") - (c == ")") for c in code))
    return code[1:-1] if code.startswith("(") and all(depths[:-1]) else code


class Code(sp.Symbol):
    """Code that we have printed already, to stand in an expression as it is."""


class ExpressionPrinter(Printer):
    printmethod = None
    _default_settings: ClassVar[dict[str, Any]] = {"order": None}
    title: ClassVar[str]

    # The callee, or a template of the arguments and the order k, for each function and constant.
    functions: ClassVar[dict[str, str]]
    helpers: ClassVar[dict[str, str]] = {}  # Definitions in the language, written out if used.
    private: ClassVar[str] = "_"  # The prefix of a helper's name.
    exact: ClassVar[bool] = False  # Whether it works at any precision, not in float64.
    power: ClassVar[str] = "{}**{}"
    size: ClassVar[str] = "{}"  # n or q as a number of the working type.
    choice: ClassVar[str] = "({1} if {0} else {2})"
    logic: ClassVar[tuple[str, str, str]] = (" and ", " or ", "not ")

    reserved: ClassVar[frozenset[str]] = frozenset()
    punctuation: ClassVar[str] = "_"
    forbidden: ClassVar[str] = "_"  # A pattern for how an identifier may not start.

    def __init__(self) -> None:
        super().__init__()
        self.needed: dict[str, str | Routine] = {}
        self.open_scope()

    def open_scope(self) -> None:
        self.names = Names(self.reserved, self.punctuation, self.forbidden)

    def helper(self, name: str) -> str:
        for other in self.helpers:
            if other != name and f"{self.private}{other}(" in self.helpers[name]:
                self.helper(other)
        self.needed[name] = self.helpers[name]
        return self.private + name

    def number(self, expression: Any) -> str:
        """The expression in the working type, even if it is an integer."""
        return self.integer(expression.p) if expression.is_Integer else self._print(expression)

    def integer(self, value: int) -> str:
        return self._rounded(sp.Integer(value))

    def call(self, family: str, *arguments: Any, order: int = 0) -> str:
        name, printed = special.name_of(family, order), [bare(self.number(a)) for a in arguments]
        callee = self.functions.get(name)
        if callee is None and "{k}" in self.functions.get(family, ""):
            callee = self.functions[family]
        if callee and "{" in callee:
            return callee.format(*printed, k=order)
        if callee is None and name in self.helpers:
            callee = self.helper(name)
        if callee is None:
            if (routine := special.definition(family, order, exact=self.exact)) is None:
                raise self._unsupported(family)
            self.needed[routine.name] = routine
            callee = self.private + routine.name
        return f"{callee}({', '.join(printed)})"

    def _unsupported(self, what: str) -> ValueError:
        return ValueError(
            f"{what} cannot be written in {self.title}; rewrite it in other functions"
        )

    def _rounded(self, number: Any) -> str:
        value = number.evalf(30)
        if self.exact or not value.is_Number:
            raise self._unsupported(str(number)[:40])
        if value != 0 and not 0 < abs(float(value)) < float("inf"):
            raise ValueError(f"{value:.3} is beyond float64; rescale, or export to mpmath")
        return repr(float(value))

    def emptyPrinter(self, expression: Any) -> str:
        if getattr(expression, "is_number", False):
            return self.functions.get(str(expression)) or self._rounded(expression)
        raise self._unsupported(type(expression).__name__)

    parenthesize = StrPrinter.parenthesize
    _print_Add = StrPrinter._print_Add

    def _print_Mul(self, product: Any) -> str:
        number, rest = product.as_coeff_Mul()
        if self._is_long(number):
            return StrPrinter._print_Mul(
                self, sp.Mul(sp.Float(number, 30), *sp.Mul.make_args(rest))
            )
        return StrPrinter._print_Mul(self, product)

    def _is_long(self, x: Any) -> bool:
        return x.is_Rational and not self.exact and max(abs(x.p), x.q) >= _EXACT_IN_FLOAT64

    def _print_Rational(self, number: Any) -> str:
        if self._is_long(number):
            return self._rounded(number)
        if number.q == 1:
            return str(number.p)
        size = self.integer(abs(number.p)) if self.exact else self._print(sp.Integer(abs(number.p)))
        return f"{'-' * (number.p < 0)}{size}/{number.q}"

    def _print_Symbol(self, symbol: Any) -> str:
        name = self.names[symbol]
        return self.size.format(name) if symbol in (ROWS, COLUMNS) else name

    def _print_Code(self, code: Any) -> str:
        return str(code.name)

    def _print_Exp1(self, _: Any) -> str:
        return self.call("exp", sp.S.One)

    def _print_Pow(self, power: Any) -> str:
        base, exponent = power.args
        if exponent == sp.S.Half:
            return self.call("sqrt", base)
        if exponent.is_Rational and exponent < 0:
            inverse = base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False)
            return f"{self._print(sp.S.One)}/{self.parenthesize(inverse, PRECEDENCE['Mul'])}"
        return self.raised(base, exponent)

    def raised(self, base: Any, exponent: Any) -> str:
        bottom = self.parenthesize(base, PRECEDENCE["Pow"])
        if base.is_Integer:
            bottom = f"({self.number(base)})" if base < 0 else self.number(base)
        return self.power.format(bottom, self.parenthesize(exponent, PRECEDENCE["Pow"]))

    def _print_Function(self, call: Any) -> str:
        if isinstance(call, AppliedUndef):
            raise self._unsupported(f"the undefined function {call.name!r}")
        if isinstance(call, _AS_GAMMAS):
            return f"({self._print(call.rewrite(sp.gamma, piecewise=False))})"
        if type(call) in _RECIPROCALS:
            return f"({self._print(1 / _RECIPROCALS[type(call)](*call.args))})"
        family, order, arguments = special.split_call(call)
        try:
            return self.call(family, *arguments, order=order)
        except ValueError:
            if not call.is_number:
                raise
            return f"({self._rounded(call)})"

    def _print_LatticeOp(self, call: Any) -> str:
        first, *rest = sorted(call.args, key=sp.default_sort_key)
        return str(reduce(lambda a, b: Code(self.call(type(call).__name__, a, b)), rest, first))

    def _print_Piecewise(self, function: Any) -> str:
        cases, otherwise = self.cases(function)
        for condition, value in reversed(cases):
            otherwise = self.choose(condition, value, otherwise)
        return otherwise

    def cases(self, function: Any) -> tuple[list[tuple[str, str]], str]:
        """Each condition with its value, and the value if none holds."""
        cases = list(function.args)
        otherwise = cases.pop().expr if cases[-1].cond is sp.true else sp.nan
        return [(self._print(c.cond), self.number(c.expr)) for c in cases], self.number(otherwise)

    def choose(self, condition: str, value: str, otherwise: str) -> str:
        return self.choice.format(condition, value, otherwise)

    def _print_Relational(self, relation: Any) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _bracketed(self, condition: Any) -> list[str]:
        return [f"({self._print(part)})" for part in sp.ordered(condition.args)]

    def _print_And(self, condition: Any) -> str:
        return self.logic[0].join(self._bracketed(condition))

    def _print_Or(self, condition: Any) -> str:
        return self.logic[1].join(self._bracketed(condition))

    def _print_Not(self, condition: Any) -> str:
        return self.logic[2] + self._bracketed(condition)[0]
