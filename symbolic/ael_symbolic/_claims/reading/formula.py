"""A formula as it is given, and as it is read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf
from typing import Any

from ael_symbolic._claims.quantities import Root
from ael_symbolic._parsing import Equation, Name, Node, Power, Product, Sum

# How a statement is decided. The first three are told from the formula; a file may name the others.
SETTINGS = {
    "term": "an identity between terms of the theory of empirical likelihood",
    "statistic": "an expansion of any smooth function of means",
    "vector": "an expansion in the index notation of that theory",
    "moments": "central sample moments of uncorrelated components, with no summation convention",
    "model": "an over-identified model, with the parameter profiled out",
}


@dataclass(frozen=True)
class Formula:
    """An equation, with the arguments of `check`.

    The rest come from a file of claims: its notation as `macros`, a consequence to measure in the
    formula's place as `witness`, and for the report the claim's `own` definitions and `law_text`.
    """

    text: str
    given: tuple[str, ...] = ()
    law: Any = None
    divergence: Any = None
    data: tuple[str, ...] = ()
    at: Mapping[str, Any] = field(default_factory=dict)
    terms: int | None = None
    macros: tuple[tuple[str, str], ...] = ()
    setting: str = ""
    witness: str = ""
    own: tuple[str, ...] = ()
    law_text: str = ""


@dataclass(frozen=True)
class Sample:
    """What the statistics of a formula are made from.

    A column is named by its place in the law, and shown by its label. `of_data` is false if the
    formula has only the g of the theory. `unknowns` solve `equations`, which are zero, and
    each tends to one of the values listed. `parameters` are the SymPy symbols of the law, by name.
    With no law, `moments` fixes some alpha_k. `in_units` says that the formula's are not scaled.
    """

    law: Any = None
    labels: tuple[str, ...] = ("X",)
    of_data: bool = False
    unknowns: Mapping[str, tuple[Node, ...]] = field(default_factory=dict)
    equations: tuple[Node, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    moments: Mapping[int, Fraction] = field(default_factory=dict)
    in_units: bool = False


@dataclass(frozen=True)
class Statement:
    """`equation` holds but for a term of the size of `remainder`, or past its last if `cut_short`.

    `written` is the formula before any name was replaced. `meanings` are the built-in ones that
    it uses, and `doubts` say why a name may mean something else to its author, who has not
    `declared` it.
    """

    written: Equation
    equation: Equation
    remainder: Node | None
    cut_short: bool
    setting: str
    root: Root
    sample: Sample
    dimension: int | None
    meanings: Mapping[str, str]
    doubts: Mapping[Name, str]
    declared: frozenset[str]

    def allowed(self, order_of: Callable[[Node], float]) -> float:
        """The least order that the difference of the sides may have; infinite if they are equal.

        A quantity of order k has the size n^(-k/2).
        """
        if self.remainder is not None:
            if (order := order_of(self.remainder)) == inf:
                raise ValueError("the remainder is zero")
            return order
        return self.last_order(order_of) + 1 if self.cut_short else inf

    def last_order(self, order_of: Callable[[Node], float]) -> float:
        """The order of the smallest term that is written on the right."""

        def last(node: Node) -> float:
            match node:
                case Sum(terms):
                    return max(map(last, terms))
                case Product(factors):
                    return sum(map(last, factors))
                case Power(base, exponent) if exponent > 0 and exponent.denominator == 1:
                    return last(base) * int(exponent)
            order = order_of(node)
            return -inf if order == inf else order

        order = last(self.equation.right)
        return 0 if order == -inf else order
