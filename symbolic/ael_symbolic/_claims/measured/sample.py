"""One sample, with the statistic and the multiplier from the reference solver."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import mpmath
from flint import fmpq

from ael import reference
from ael_symbolic._claims.interpreter import VECTOR, Binding
from ael_symbolic._claims.measured.law import SmallLaw
from ael_symbolic._claims.measured.world import ROOT_DIGITS, ROUNDING_ORDER, LawWorld, N, number_in
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.table import Table
from ael_symbolic._parsing import Call, Name

_DIGITS = ROOT_DIGITS * (ROUNDING_ORDER + 3)  # a sum over the sample loses two orders


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _rational(value: Any) -> fmpq:
    sign, mantissa, exponent, _ = value._mpf_
    return (-1) ** sign * int(mantissa) * fmpq(2) ** int(exponent)


class SampleWorld(LawWorld):
    method = "reference solver"

    def __init__(self, law: SmallLaw, root: Root, *, standard: bool) -> None:
        super().__init__(law, root, standard=standard, every_sample=False)
        self._solution = cache(lambda *levels: self.solve(self.columns, levels, 2 * _DIGITS))
        self._context = mpmath.MPContext()
        self._context.dps = _DIGITS

    def solve(
        self, columns: Sequence[Sequence[Any]], levels: Sequence[fmpq], digits: int = _DIGITS
    ) -> tuple[fmpq, list[fmpq]]:
        """The statistic, and the multiplier to half as many digits."""
        rows = [[_fraction(number_in(x)) for x in row] for row in zip(*columns, strict=True)]
        counts = [_fraction(N * number_in(frequency)) for frequency in self.frequencies]
        value, multiplier = reference._solve(rows, list(map(_fraction, levels)), digits, counts)
        return _rational(value), list(map(_rational, multiplier))

    def level(self, node: Call) -> fmpq:
        return number_in(self.evaluate(node.argument).value)

    def name(self, node: Name, binding: Binding) -> Table:
        if node.key == "a_1":
            return Table.of(self._first_level())
        if node.key in ("components", "rank"):
            fresh = LawWorld(self.law, self.root, standard=True, every_sample=False)
            fresh.evaluate(Name("R", "3a", (), node.at))
            used = fresh.entries_used
            return self.number(Fraction(max(map(len, used)) if node.key == "rank" else len(used)))
        return super().name(node, binding)

    def call(self, node: Call, binding: Binding) -> Table:
        match node.function:
            case "statistic":
                return Table.of(self.ring.constant(self._solution(self.level(node))[0]))
            case "multiplier":
                cells = list(map(self.ring.constant, self._solution(self.level(node))[1]))
                slots = [0 if self.scalar else VECTOR]
                return Table.build(slots, self.dimension, lambda at: cells[at[0]])
            case "log":
                x = number_in(self.evaluate(node.argument, binding).value)
                if x <= 0:
                    raise ValueError("the argument of log must be positive")
                value = self._context.log(self._context.mpf(int(x.p)) / int(x.q))
                return Table.of(self.ring.constant(_rational(value)))
        return super().call(node, binding)

    def _first_level(self) -> Any:
        """The a_1 that, with a_2, moves the statistic as much as one level b/2 does."""
        zero, one = fmpq(0), fmpq(1)
        plain = self._solution(zero)[0]
        alone, first, second = (
            self._solution(*levels)[0] - plain for levels in [(one,), (one, zero), (zero, one)]
        )
        # The effects are measured to within n^(-1/2), so rounding gives their limits.
        first, second = (round(1000 * effect / alone) / fmpq(1000) for effect in (first, second))
        b = self.evaluate(Name("b", "", (), 0)).value
        return (b / 2 - second * self.symbol("a_2")) / first
