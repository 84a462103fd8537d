"""The law of the data: one that is given, or any standardised one."""

from collections.abc import Collection, Sequence
from typing import Any

import sympy

from ael_symbolic._asymptotics.functions import holds_unspecified
from ael_symbolic._laws.law import Law


class Population:
    """Without a law each column has mean 0 and variance 1, and other moments are symbols."""

    def __init__(self, data: Sequence[Any], law: Law | None) -> None:
        if law is not None and law.dimension != len(data):
            raise ValueError(
                f"law has {law.dimension} column(s), but data names {len(data)}: "
                f"{', '.join(map(str, data))}; give one name for each column"
            )
        self.data, self.law = data, law
        self.points: Sequence[Sequence[Any]] | None = None if law is None else law.points
        self.moments: dict[Any, Any] = {}  # The function behind each symbol for an expectation.

    @property
    def digits(self) -> int | None:
        return None if self.law is None else self.law.digits

    def exponents(self, function: Any) -> list[int] | None:
        """The power of each column, if the function is a product of whole powers of them."""
        powers = [function.as_powers_dict().get(column, 0) for column in self.data]
        if all(sympy.S(k).is_Integer and k >= 0 for k in powers):
            product = sympy.Mul(*map(sympy.Pow, self.data, powers))
            return list(map(int, powers)) if product == function else None
        return None

    def symbol(self, head: str, function: Any, other_head: str | None = None) -> Any:
        """A name such as A_2, A_1_1 or A[exp(X)]."""
        exponents = self.exponents(function)
        if exponents is None:
            return sympy.Symbol(f"{other_head or head}[{function}]".replace("**", "^"))
        return sympy.Symbol("_".join([head, *map(str, exponents)]))

    def expect(self, function: Any) -> Any:
        if not function.has(*self.data):
            return function
        if self.law is not None and (self.points or not holds_unspecified(function)):
            return self.law.expect(function, self.data)
        expanded = sympy.expand(function, deep=False)
        if expanded.is_Add:
            return sympy.Add(*map(self.expect, expanded.args))
        coefficient, function = function.as_independent(*self.data, as_Add=False)
        powers = [k for k in self.exponents(function) or () if k]
        if powers in ([1], [2]):
            return coefficient * (powers[0] - 1)
        symbol = self.symbol("alpha", function, "E")
        self.moments[symbol] = function
        return coefficient * symbol

    def rank(self, moment: Any) -> tuple[int, str]:
        """A key that puts higher moments later."""
        function = self.moments[moment]
        return sum(self.exponents(function) or [sympy.count_ops(function)]), moment.name

    def conditions(self, known: Collection[Any]) -> list[Any]:
        """What the expectations so far need: of the law, or that the highest moments exist."""
        if self.law is not None:
            return list(self.law.conditions)
        powers = [x for x, f in self.moments.items() if self.exponents(f) and x not in known]
        highest = max((self.rank(x)[0] for x in powers), default=0)
        return [x < sympy.oo for x in sorted(powers, key=str) if self.rank(x)[0] == highest > 2]
