"""Expressions as Python, for float64 kernels and for Arb balls."""

from functools import partial, reduce
from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


class FloatPrinter(StrPrinter):
    """Code that Numba compiles, in which nothing raises: a value out of domain gives NaN or inf."""

    def number(self, expression: Any) -> str:
        """The expression in the working type, even if it is an integer."""
        return repr(float(expression)) if expression.is_Integer else self._print(expression)

    def call(self, name: str, argument: Any) -> str:
        return f"math.{name}({self.number(argument)})"

    def extreme(self, name: str, first: str, second: str) -> str:
        return f"np.{name}imum({first}, {second})"  # Python's own may drop a NaN.

    def in_floats(self, expression: Any) -> str:
        return self._print(expression)

    def _print_Integer(self, number: Any) -> str:
        return str(number.p) if abs(number.p) < 2**53 else repr(float(number))

    def _print_Rational(self, number: Any) -> str:
        return self._print_Integer(number) if number.q == 1 else repr(number.p / number.q)

    def _print_Pi(self, _: Any) -> str:
        return "math.pi"

    def _print_Exp1(self, _: Any) -> str:
        return self.call("exp", sp.S.One)

    def _print_Function(self, function: Any) -> str:
        return self.call(type(function).__name__, function.args[0])

    def _print_Abs(self, function: Any) -> str:
        return f"abs({self._print(function.args[0])})"

    def _print_expit(self, function: Any) -> str:
        return f"(1/(1 + {self.call('exp', -function.args[0])}))"

    def _print_LatticeOp(self, function: Any) -> str:
        name = type(function).__name__.lower()
        return reduce(partial(self.extreme, name), sorted(map(self.number, function.args)))

    def _print_Heaviside(self, step: Any) -> str:
        value = self.in_floats(step.args[0])
        one, zero, between = (self.number(sp.S(level)) for level in (1, 0, step.args[1]))
        # The last product keeps a NaN.
        return f"({one} if {value} > 0 else {zero} if {value} < 0 else {between} + 0*({value}))"

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        base, exponent = power.args
        if exponent == sp.S.Half:
            return self.call("sqrt", base)
        if exponent.is_Rational and exponent < 0:
            inverse = base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False)
            return f"(1/{self.parenthesize(inverse, PRECEDENCE['Mul'])})"
        bottom = self.parenthesize(base, PRECEDENCE["Pow"])
        if base.is_Integer:
            bottom = f"({self.number(base)})"
        return f"{bottom}**{self.parenthesize(exponent, PRECEDENCE['Pow'])}"


class BallPrinter(FloatPrinter):
    """Code in exact constants, for a scope in which `arb` is FLINT's type."""

    def number(self, expression: Any) -> str:
        return f"arb({expression.p})" if expression.is_Integer else self._print(expression)

    def call(self, name: str, argument: Any) -> str:
        return f"arb.{name}({self.number(argument)})"

    def extreme(self, name: str, first: str, second: str) -> str:
        return f"arb.{name}({first}, {second})"

    def in_floats(self, expression: Any) -> str:
        """Steps are decided in float64, so that x <= 0.1 holds for the same rows either way."""
        rounded = {x: sp.Symbol(f"float({x})", real=True) for x in expression.free_symbols}
        return FloatPrinter().doprint(expression.xreplace(rounded))

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        base, exponent = power.args
        if exponent.is_Integer and exponent > 1:  # Arb's power is NaN for a ball that holds zero.
            return f"math.prod([{self.number(base)}]*{exponent})"
        return super()._print_Pow(power, rational)

    def _print_Integer(self, number: Any) -> str:
        return str(number.p)

    def _print_Rational(self, number: Any) -> str:
        return str(number.p) if number.q == 1 else f"arb({number.p})/{number.q}"

    def _print_Pi(self, _: Any) -> str:
        return "arb.pi()"
