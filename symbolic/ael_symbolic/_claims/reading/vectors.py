"""Write a formula in index notation in the few operators that the judges of the theory have.

These are E, log, sums over the sample, ``statistic``, ``multiplier``, ``root`` and ``infimum``
(each of a level of adjustment), and ``normal``, the expectation over a standard normal z.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count

from ael_symbolic._claims import quantities
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.reading import meanings
from ael_symbolic._claims.reading.operators import (
    filled,
    from_moments,
    probability,
    simplified,
    tree_of,
)
from ael_symbolic._parsing import (
    VECTOR,
    Call,
    FormulaError,
    Index,
    Name,
    Node,
    Product,
    Summation,
    Symbol,
    mapped,
)
from ael_symbolic._parsing.application import sample_sum
from ael_symbolic._parsing.tree import children

# A function of x, such as P(W ≤ x), is stood for by its moments of order 0 to 3, as a polynomial
# in this symbol. They determine it through n^(-3/2), where it is a mixture of four χ² laws.
MOMENTS = Symbol("t", "constant", 0)
MOMENTS_REACH = 3
_POWERS = "1 + t W + t^2 W^2 + t^3 W^3"


@dataclass
class Vectors:
    """`level` is what the formula defines a to be, if it does."""

    root: Root
    level: Node | None
    bound: Node | None = None
    _fresh: count[int] = field(default_factory=count)

    def settled(self, node: Node) -> Node:
        if isinstance(node, Name):
            return self._name(node)
        node = mapped(simplified(node), self.settled)
        return self._call(node) if isinstance(node, Call) else node

    def _name(self, name: Name) -> Node:
        if name.head in ("g", "Y", "bar g"):
            row = Name("g", "i", name.indices, name.at)
            return _mean(row) if name.head == "bar g" else row
        if self.level is None or not meanings.is_adjusted(name) or name.key == "kappa":
            return name
        # The derivation has a symbol for the level, so write the term out and put the level in.
        letters = name.indices or (Index(VECTOR, name.at),)
        free, suffix = dict(zip(quantities.FREE, letters, strict=False)), f"'{next(self._fresh)}"
        return tree_of(
            quantities.derived(name, None, self.root),
            lambda key: self._scalar(key, name.at),
            lambda letter: free.get(letter, Index(letter.lstrip("_") + suffix, name.at)),
            name.at,
        )

    def _scalar(self, key: str, at: int) -> Node:
        if key == "a" and self.level:
            return self.settled(self.level)
        return Name(key, "", (), at) if key in ("n", "q") else Symbol(key, "constant", at)

    def _call(self, node: Call) -> Node:
        at = node.at
        match node.function:
            case "mean":
                return _mean(node.argument)
            case "E":
                return _expected(node.argument)
            case "cumulant":
                return from_moments(node.arguments, _expected)
            case "P":
                return self.settled(probability(node, lambda side: not isinstance(side, Symbol)))
            case "below" | "chi2":
                value, bound = node.arguments
                if bound != (self.bound or bound) or not isinstance(bound, Symbol):
                    raise FormulaError("for any q, write each probability as P(... <= x)", at)
                self.bound = bound
                if node.function == "chi2":
                    return filled("1 + t d (1 + t (d + 2) (1 + t (d + 4)))", at, t=MOMENTS, d=value)
                return Call("E", (filled(_POWERS, at, t=MOMENTS, W=value),), at)
            case "ball":
                powers = filled(_POWERS, at, t=MOMENTS, W=filled("z^T z", at))
                return Call("normal", (Product((node.argument, powers), at),), at)
        return node


def _mean(body: Node) -> Node:
    return filled("S/n", body.at, S=sample_sum(body, body.at))


def has_row(node: Node) -> bool:
    if isinstance(node, Summation) and node.over_sample:
        return False
    return (isinstance(node, Name) and node.key == "g_i") or any(map(has_row, children(node)))


def _expected(node: Node) -> Node:
    return Call("E", (_mean(node) if has_row(node) else node,), node.at)
