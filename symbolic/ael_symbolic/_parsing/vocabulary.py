"""What the reader of a formula must know beforehand: its words, functions and tensors."""

from __future__ import annotations

from dataclasses import dataclass

from ael_symbolic._parsing.functions import SMOOTH
from ael_symbolic._parsing.tree import Name

ELEMENTARY = frozenset({*SMOOTH, "abs", "sign", "expit", "logit", "lgamma", "digamma", "trigamma"})
CUMULANT = "cumulant"  # the joint cumulant of its arguments; E, Var and Cov are cases of it

# Each spelling of an operator, and its name in a tree.
OPERATORS = {
    **{name: name for name in (*ELEMENTARY, "E", "mean", "sum", "Phi", "phi", "o")},
    **{name: name for name in ("statistic", "multiplier", "infimum", "ball")},
    **dict.fromkeys(("O", "Op"), "O"),
    **dict.fromkeys(("P", "Pr", "pr", "Prob"), "P"),
    **dict.fromkeys(("Var", "var"), "Var"),
    **dict.fromkeys(("Cov", "cov"), "Cov"),
    **dict.fromkeys(("Corr", "corr", "cor"), "Corr"),
    **dict.fromkeys(("kappa", "cum", "cumulant"), CUMULANT),
    "op": "o",
    **{f"arc{name[1:]}": name for name in SMOOTH if name.startswith("a")},
    **{name: name for name in ("expm1", "log1p", "min", "max")},
    "ln": "log",
    "sgn": "sign",
    "normal_cdf": "Phi",
    "normal_pdf": "phi",
}
_TENSORS = frozenset({"A", "alpha", "R", "lambda", "mu", "gamma", "delta", "c", "kappa", "z", "Q"})
_OBSERVATIONS = frozenset({"g", "Y"})  # take a raised index, but a subscript counts the rows


@dataclass(frozen=True)
class Vocabulary:
    """`macros` are pairs of a spelling and its replacement, in which #1 to #3 stand for any text.

    `words` are read whole, not as products of letters. `functions` and `scalars` hold the keys of
    defined names, and `tensors` the heads of those that take indices.

    Two things are printed in both senses. With `wide_divisors`, 1/2n is 1/(2n). With
    `other_powers`, E(X)^2 is E(X^2), and E(X - 1)^2 the square of a mean.
    """

    macros: tuple[tuple[str, str], ...] = ()
    words: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()
    scalars: frozenset[str] = frozenset()
    tensors: frozenset[str] = frozenset()
    wide_divisors: bool = False
    other_powers: bool = False

    def function(self, name: Name) -> str | None:
        """The function that a name stands for, if any."""
        if name.key in self.functions:
            return name.key
        operator = OPERATORS.get(name.head)
        if name.key in self.scalars or (name.indices and operator != CUMULANT):
            return None
        return None if name.label[:1].isdigit() and operator != CUMULANT else operator

    def takes_indices(self, name: Name, *, lowered: bool = False) -> bool:
        stem = name.head.split()[-1]
        known = stem in _TENSORS or (stem in _OBSERVATIONS and not lowered)
        return known or name.head in self.tensors
