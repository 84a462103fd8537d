"""Write a formula without indices in the columns of the data, their means, and unknowns.

Empirical likelihood is here one statistic among others, given by its definition.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from ael_symbolic._claims import quantities
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.reading.data import stem
from ael_symbolic._claims.reading.operators import (
    filled,
    from_moments,
    number,
    probability,
    simplified,
    tree_of,
)
from ael_symbolic._parsing import (
    Call,
    FormulaError,
    Index,
    Name,
    Node,
    Power,
    Product,
    Summation,
    Symbol,
    mapped,
)
from ael_symbolic._parsing.tree import children
from ael_symbolic._parsing.vocabulary import CUMULANT

AVERAGES = ("E", CUMULANT, "below")
# The weight of a point, up to a factor, and what it adds to the Cressie–Read statistic of index c.
_WEIGHT = {0: "1/(1 + v)", -1: "exp(-v)", None: "(1 + (c + 1) v)^(-1/(c + 1))"}
_DIVERGENCE = {0: "-2 log(u)", -1: "2 u log(u)", None: "2 (u^(-c) - 1)/(c (c + 1))"}


def _outside(node: Node, operators: tuple[str, ...]) -> Iterator[Node]:
    yield node
    if not (isinstance(node, Call) and node.function in operators):
        for child in children(node):
            yield from _outside(child, operators)


def is_random(node: Node) -> bool:
    parts = _outside(node, AVERAGES)
    return any(getattr(part, "role", "constant") != "constant" for part in parts)


def lone_column(node: Node) -> Node | None:
    """A column that stands for one observation, since no mean is taken of it."""
    parts = _outside(node, ("mean", *AVERAGES))
    return next((part for part in parts if getattr(part, "role", "") == "column"), None)


@dataclass
class Statistics:
    """Without a law, the columns have mean 0 and variance 1 but for what is `free`."""

    columns: Mapping[str, int]
    has_law: bool
    free: frozenset[str]  # of "mu", "sigma" and "alpha_2"
    of_population: Callable[[Name], bool]
    root: Root
    level: Node
    # The multiplier's equation, for each level that the formula asks about.
    equations: dict[str, Node] = field(default_factory=dict)
    levels: list[Node] = field(default_factory=list)
    _terms: dict[Name, Node] = field(default_factory=dict)

    def settled(self, node: Node) -> Node:
        if isinstance(node, Name):
            if node.head not in ("R", "lambda"):
                return self._name(node)
            if node not in self._terms:  # these are long, and a cumulant repeats them
                self._terms[node] = self._name(node)
            return self._terms[node]
        node = mapped(simplified(node), self.settled)
        if isinstance(node, Summation):
            if not node.over_sample:
                raise FormulaError("a sum over components needs indices", node.at)
            return filled("n mean(f)", node.at, f=node.body)
        return self._call(node) if isinstance(node, Call) else node

    def _call(self, node: Call) -> Node:
        match node.function:
            case "T":
                return node.argument
            case "P":
                return probability(node, is_random)
            case "E":
                return self._expected(node.argument)
            case "cumulant" if len(set(node.arguments)) > 1 or lone_column(node.arguments[0]):
                return from_moments(node.arguments, self._expected)
            case "statistic":
                return self._statistic(node.argument)
            case "multiplier":
                return filled(
                    "l/s", node.at, l=self._multiplier(node.argument), s=self._unit(node.at)
                )
            case "root":
                statistic, mean = self._statistic(node.argument), self._standard(node.at)
                return filled("sign(mean(g)) sqrt(W/n)", node.at, g=mean, W=statistic)
            case "component" | "infimum" | "ball":
                raise FormulaError("this is for formulas in index notation", node.at)
        return node

    def _expected(self, node: Node) -> Node:
        """The rows are exchangeable, so any one has the expectation of their mean."""
        return filled("E(mean(f))" if lone_column(node) else "E(f)", node.at, f=node)

    def _name(self, name: Name) -> Node:
        at = name.at
        if stem(name) in self.columns:
            column = self._column(self.columns[stem(name)], at)
            return Call("mean", (column,), at) if name.head.startswith("bar ") else column
        if self.of_population(name):
            return self._population(name)
        if name.indices:
            raise FormulaError("a formula in the data's own columns takes no indices", at)
        if name.key in ("n", "pi", "e"):
            return filled("exp(1)", at) if name.key == "e" else name
        if name.key in ("a", "a_n"):
            return self.settled(self.level) if self.level != name else Symbol("a", "constant", at)
        g = Product((self._unit(at), self._standard(at)), at)
        if name.head in ("g", "bar g"):
            return Call("mean", (g,), at) if name.head == "bar g" else g
        if name.head in ("alpha", "A", "hat alpha"):
            return self._moment(name.head, g, len(quantities.moment_letters(name)))
        if name.key in ("q", "z"):
            return number(1, at) if name.key == "q" else Symbol("z", "constant", at)
        value = tree_of(quantities.derived(name, 1, self.root), self._scalar, _no_index, at)
        return filled("l/s", at, l=value, s=self._unit(at)) if name.head == "lambda" else value

    def _scalar(self, key: str) -> Node:
        """A symbol of the derivation, whose moments are standardised."""
        head, _, order = key.partition("_")
        if head in ("alpha", "A"):
            return self._moment(head, self._standard(0), int(order))
        return self._name(Name(key, "", (), 0)) if key in ("n", "a") else Symbol(key, "constant", 0)

    def _moment(self, head: str, g: Node, order: int) -> Node:
        power = Power(
            filled("g - mean(g)", g.at, g=g) if head == "hat alpha" else g, Fraction(order), g.at
        )
        template = {"alpha": "E(mean(f))", "A": "mean(f) - E(mean(f))", "hat alpha": "mean(f)"}
        return filled(template[head], g.at, f=power)

    def _population(self, name: Name) -> Node:
        at, place = name.at, 0
        head, *powers = name.head.split("_")
        if powers:
            parts = (
                Power(self._standard(at, k), Fraction(j), at)
                for k, j in enumerate(powers)
                if int(j)
            )
            return self._moment(head, Product((number(1, at), *parts), at), 1)
        if letter := "".join(index.letter for index in name.indices) or name.label.strip(
            "0123456789"
        ):
            places = [k for key, k in self.columns.items() if key.lower() == letter.lower()]
            if not places:
                raise FormulaError(f"{letter} is not a column of this formula", at)
            place = places[0]
        if name.head == "rho":
            if not self.has_law and len(set(self.columns.values())) < 2:
                raise FormulaError("rho needs two columns; or define it in given", at)
            return self.settled(Call("Corr", (self._column(0, at), self._column(1, at)), at))
        if not name.label.isdigit():
            return self._location(place, at) if name.head == "mu" else self._scale(place, at)
        x, order = self._column(0, at), len(quantities.moment_letters(name))
        if name.head == "kappa":
            return self.settled(Call(CUMULANT, (x,) * order, at))
        if name.head == "mu" and order > 1:
            x = filled("x - m", at, x=x, m=self._location(0, at))
        return self._moment("alpha", x, order)

    def usual_limits(self) -> tuple[Node, ...]:
        """Where to look for an unknown's limit: at 0, the mean, the variance, and so on."""
        parts = {"m": self._location(0, 0), "s": self._scale(0, 0)}
        return tuple(dict.fromkeys(filled(text, 0, **parts) for text in ("0", "m", "s s", "s")))

    def _parameter(self, head: str, place: int, at: int) -> Node:
        keys = [key for key, k in self.columns.items() if k == place]
        several = len(set(self.columns.values())) > 1
        return Symbol(f"{head}_{keys[0].upper()}" if several else head, "constant", at)

    def _location(self, place: int, at: int) -> Node:
        if self.has_law:
            return filled("E(mean(x))", at, x=self._column(place, at))
        return self._parameter("mu", place, at) if "mu" in self.free else number(0, at)

    def _scale(self, place: int, at: int) -> Node:
        if self.has_law:
            parts = {"x": self._column(place, at), "m": self._location(place, at)}
            return filled("sqrt(E(mean((x - m)^2)))", at, **parts)
        return self._parameter("sigma", place, at) if "sigma" in self.free else number(1, at)

    def _unit(self, at: int) -> Node:
        """The standard deviation of g, which is 1 unless the formula writes alpha_2."""
        return self._scale(0, at) if "alpha_2" in self.free else number(1, at)

    def _column(self, place: int, at: int) -> Node:
        x = Symbol(str(place), "column", at)
        if self.has_law or not self.free:
            return x
        return filled("m + s x", at, m=self._location(place, at), s=self._scale(place, at), x=x)

    def _standard(self, at: int, place: int = 0) -> Node:
        x = Symbol(str(place), "column", at)
        if not self.has_law:
            return x
        return filled("(x - m)/s", at, x=x, m=self._location(place, at), s=self._scale(place, at))

    def _of_index(self, templates: Mapping[int | None, str], at: int, **parts: Node) -> Node:
        index = self.root.index
        template = next((text for key, text in templates.items() if index == key), templates[None])
        return filled(template, at, c=tree_of(index, self._scalar, _no_index, at), **parts)

    def _weights(self, level: Node, multiplier: Node) -> tuple[Node, Node]:
        """Of an observation, and of the pseudo-observation."""
        at, parts = level.at, {"l": multiplier, "g": self._standard(level.at), "a": level}
        first, second = (filled(v, at, **parts) for v in ("l g", "-l a mean(g)"))
        return self._of_index(_WEIGHT, at, v=first), self._of_index(_WEIGHT, at, v=second)

    def _multiplier(self, level: Node) -> Node:
        if level not in self.levels:
            self.levels.append(level)
        unknown = Symbol(f"multiplier{self.levels.index(level)}", "unknown", level.at)
        u, v = self._weights(level, unknown)
        score = "mean(g u)" if level == number(0) else "mean(g u) - a mean(g) v/n"
        parts = {"g": self._standard(level.at), "u": u, "v": v, "a": level}
        self.equations[unknown.name] = filled(score, level.at, **parts)
        return unknown

    def _statistic(self, level: Node) -> Node:
        at, adjusted = level.at, level != number(0)
        u, v = self._weights(level, self._multiplier(level))
        if self.root.index != 0:  # for EL the weights have the mean 1 already
            mean = filled("(n mean(u) + v)/(n + 1)" if adjusted else "mean(u)", at, u=u, v=v)
            u, v = (filled("u/m", at, u=each, m=mean) for each in (u, v))
        u, v = (self._of_index(_DIVERGENCE, at, u=each) for each in (u, v))
        return filled("n mean(u) + v" if adjusted else "n mean(u)", at, u=u, v=v)


def _no_index(letter: str) -> Index:
    raise AssertionError("a polynomial for q = 1 has no indices")
