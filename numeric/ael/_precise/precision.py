"""FLINT's working precision: how it is set, and how it rises until an answer is good enough."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from flint import arb, ctx

from ael._errors import ConvergenceError

Answer = TypeVar("Answer")

_GUARD_BITS = 48

# FLINT has one precision for the whole process, so threads take turns. It holds the GIL anyway.
_turn = threading.RLock()


def _renew_turn() -> None:
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    # The thread that holds the lock does not exist in a forked child.
    os.register_at_fork(after_in_child=_renew_turn)


class Imprecise(ArithmeticError):
    """The balls are too wide to go on; a higher precision may do."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute at `bits` bits, and leave FLINT's precision as it was."""
    with _turn:
        before = ctx.prec
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = before


class Goal(NamedTuple):
    """The relative accuracy wanted, and the length of the longest number in the input, in bits."""

    bits: int
    height: int = 0

    def accept(self, ball: arb) -> arb:
        """The ball if it is narrow enough; otherwise `Imprecise`.

        No precision shows that a computed ball is exactly zero. One that holds zero counts as zero
        once it is far smaller than anything that the input's own digits could account for.
        """
        if ball.is_finite():
            if ball.rel_accuracy_bits() >= self.bits:
                return ball
            if ball.contains(0) and abs(ball) < self.negligible:
                return arb(0)
        raise Imprecise

    @property
    def negligible(self) -> arb:
        return arb((1, -2 * self.bits - 4 * self.height))

    def reach(self, attempt: Callable[[], Answer]) -> Answer:
        """Call `attempt` at twice the precision each time that it raises `Imprecise`."""
        precision = self.bits + _GUARD_BITS
        while precision <= 16 * self.bits + 256 * self.height + 8192:
            try:
                with working_precision(precision):
                    return attempt()
            except Imprecise:
                precision *= 2
        raise ConvergenceError(
            f"{precision // 2:,} bits of working precision did not settle the answer; the problem "
            "is degenerate, or lies exactly on a boundary that rounded arithmetic cannot locate"
        )
