"""The part that each name plays in a formula, once its own definitions are written out."""

from __future__ import annotations

import re
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property, lru_cache

from ael_symbolic._claims import quantities
from ael_symbolic._claims.reading import data, meanings
from ael_symbolic._claims.reading.formula import Formula
from ael_symbolic._claims.reading.laws import GivenLaw
from ael_symbolic._claims.reading.shorthand import with_chi_squared
from ael_symbolic._parsing import (
    Call,
    Definitions,
    Equation,
    FormulaError,
    Name,
    Node,
    Symbol,
    calls_in,
    limits,
    mapped,
    names_in,
    parse,
    parse_side,
    walk,
)
from ael_symbolic._parsing.builder import constant_value
from ael_symbolic._theory.theory import _index

_definitions = lru_cache(maxsize=64)(Definitions)  # the claims of a file share most of theirs
_NUMBERS = ("pi", "e")
_APPLIED = re.compile(r"\\?[^\W\d]\w*(\{[^{}]*\})?'*(\\left|\\[bB]igg?l?)?\(")
_POINT = r"[xyztuwc](_.*)?"  # what the argument of a distribution function is called


class Names:
    """`sides` are those of the formula, and `nodes` are these with all that they depend on."""

    def __init__(
        self,
        formula: Formula,
        written: Equation | None,
        defining: Equation | None,
        readings: dict[str, bool],
    ) -> None:
        self._formula, self.given = formula, GivenLaw(formula.law)
        self.index = _index(0 if formula.divergence is None else formula.divergence)
        symbols = [name for term in self.index.terms() for name in term.scalars]
        named = formula.data or self.given.columns
        words = (*named, *self.given.parameters, *formula.at, *symbols)
        self.definitions = _definitions(formula.given, formula.macros, words, **readings)
        if defining:
            self.definitions = self.definitions.extended(defining)
        self.written = written or parse(formula.text, self.definitions.vocabulary)
        self.declared = frozenset(name.key for name in self.definitions.declared)
        self.parameters = {self._key(name): x for name, x in self.given.parameters.items()}
        self.limits = {self._key(name): str(value) for name, value in formula.at.items()}
        self._fixed = {*self.parameters, *map(self._key, symbols)}
        self._named = list(map(self._key, named))

        self.sides = [self._written_out(side) for side in (self.written.left, self.written.right)]
        equations = [
            self._written_out(Equation(each.right, each.left).excess)
            for each in self.definitions.equations
        ]
        unknowns = self._unknowns(equations) if equations else []
        self.equations = data.needed(self.sides, equations, unknowns)
        self.unknowns = [key for key in unknowns if key in _keys(*self.equations)]
        self.nodes = [*self.sides, *self.equations]
        self.level = self.value_of("a")
        if self.definitions.defines("a") and any(map(meanings.is_adjusted, names_in(*self.nodes))):
            self.nodes.append(self.level)
        stems = {data.stem(name).lower() for name in names_in(*self.nodes)}
        if not formula.data and not stems & {name.lower() for name in self._named}:
            self._named = []  # the formula has names of its own for the law's variables
        taken = {*self.unknowns, *self._fixed}
        self.columns = data.columns_of(self.nodes, self._named, self.given.dimension, taken)

    def _key(self, word: str) -> str:
        name = parse_side(word, self.definitions.vocabulary)
        if not isinstance(name, Name):
            raise ValueError(f"{word!r} cannot be the name of a column, parameter or unknown")
        return _full_key(name)

    def _written_out(self, node: Node) -> Node:
        node = self.definitions.written_out(with_chi_squared(node))
        limits.degree(node, most=limits.WRITTEN_OUT_DEGREE)
        return self.definitions.written_out(with_chi_squared(node))

    def value_of(self, text: str) -> Node:
        return self._written_out(parse_side(text, self.definitions.vocabulary))

    def _unknowns(self, equations: list[Node]) -> list[str]:
        columns = data.columns_of(equations, self._named, None, {*self.limits, *self._fixed})
        others = {*self._fixed, *self.declared, *_NUMBERS, "n"}
        return data.unknowns_of(
            equations,
            self.limits,
            lambda name: data.stem(name) not in {*columns, "g"} and name.key not in others,
            lambda name: bool(meanings.of_population(name)) or name.head == "alpha",
        )

    @cached_property
    def moments(self) -> dict[int, Fraction]:
        """Those that the definitions fix, as alpha_3 = 0 does."""
        defined = [k for k in range(3, 13) if self.definitions.defines(f"alpha_{k}")]
        values = {k: constant_value(self.value_of(f"alpha_{k}")) for k in defined}
        return {k: value for k, value in values.items() if value is not None}

    @cached_property
    def dimension(self) -> int | None:
        """That of the law, or what q is defined to be."""
        q = constant_value(self.value_of("q"))
        return self.given.dimension or (int(q) if q and q > 0 and q.denominator == 1 else None)

    @cached_property
    def _points(self) -> set[Node]:
        calls = calls_in(*self.nodes)
        events = [call.arguments[0] for call in calls if call.function == "P"]
        places = [side for event in events if isinstance(event, Call) for side in event.arguments]
        places += [c.arguments[-1] for c in calls if c.function in ("Phi", "phi", "chi2")]
        return {x for x in places if isinstance(x, Name) and re.fullmatch(_POINT, x.key)}

    @cached_property
    def in_data(self) -> bool:
        """Whether the formula speaks of a sample or its law, and not only of the theory's g."""
        others = {*self._fixed, *_NUMBERS, "mu"}
        names = (name for name in names_in(*self.nodes) if name.key not in others)
        return bool(self.columns or self.equations or any(map(meanings.of_population, names)))

    def is_of_population(self, name: Name) -> bool:
        return self.in_data and bool(meanings.of_population(name)) and name.key not in _NUMBERS

    def role(self, name: Name) -> str:
        if _full_key(name) in self._fixed or name in self._points:
            return "constant"
        if data.stem(name) in self.columns:
            return "column"
        if self.is_of_population(name) or name.key in _NUMBERS:
            return "population"
        if meanings.of_theory(name):
            return "theory"
        if name.key in self.declared:
            return "constant"
        # These settings have symbols of their own.
        return "theory" if self._formula.setting in ("vector", "moments", "model") else "undefined"

    def with_symbols(self, node: Node, unknowns: Collection[str] | None = None) -> Node:
        """With a symbol for each unknown and each constant."""
        if not isinstance(node, Name):
            return mapped(node, lambda child: self.with_symbols(child, unknowns))
        if node.key in (self.unknowns if unknowns is None else unknowns):
            return Symbol(node.key, "unknown", node.at)
        role = self.role(node)
        if role == "undefined" and not self._may_be_constant(node):
            raise _unknown(node)
        is_constant = role in ("constant", "undefined")
        return Symbol(_full_key(node), "constant", node.at) if is_constant else node

    def _may_be_constant(self, name: Name) -> bool:
        """Whether an undefined name is used as one: not as a function, nor as a statistic."""
        if name.indices or _APPLIED.match(getattr(name.at, "text", ""), name.at):
            return False
        on_both_sides = all(name in names_in(side) for side in self.sides)
        is_plain = name.head.islower() and " " not in name.head
        return name in names_in(*self.definitions.bodies) or (on_both_sides and is_plain)

    @cached_property
    def _undefined(self) -> list[Name]:
        names = (name for name in names_in(*self.nodes) if name.key not in self.unknowns)
        return [name for name in names if self.role(name) == "undefined"]

    def meanings(self, equation: Equation) -> dict[str, str]:
        """Of the built-in names in an equation, which has its symbols already."""
        statistic = "EL" if self.index == 0 else f"the Cressie–Read({self.index}) test"
        nodes = [equation.excess, *map(self.with_symbols, self.equations)]
        names = names_in(*nodes)
        if any(call.function == "statistic" for call in calls_in(*nodes)):
            names.append(Name("R", "n", (), 0))
        found = (
            meanings.of_population(name)
            if self.role(name) == "population"
            else meanings.of_theory(name, statistic)
            for name in sorted(names, key=lambda name: name.key.lower())
            if self.role(name) != "column"
        )
        used = {shown: text for shown, text in filter(None, found) if shown}
        if quantities.frees_variance(equation):
            used = {shown: text.replace("standardised", "centred") for shown, text in used.items()}
        return used | {name.key: "any constant" for name in self._undefined}

    def doubts(self, equation: Equation) -> dict[Name, str]:
        """Why each name that is in doubt may not mean what it is taken to."""
        parts = (node for top in (*self.nodes, *self.definitions.bodies) for node in walk(top))
        own = bool(self.definitions.equations) or any(map(_is_of_own_sample, parts))
        doubts = {
            name: f"is Liu & Chen's: {meaning[1]}"
            for name in meanings.doubtful(equation, own_statistics=own)
            if self.role(name) == "theory" and (meaning := meanings.of_theory(name))
        }
        doubts |= dict.fromkeys(self._undefined, "is any constant")
        declared = self.declared | ({quantities.LEVEL} if "a" in self.declared else set())
        return {name: why for name, why in doubts.items() if name.key not in declared}

    @cached_property
    def free(self) -> frozenset[str]:
        """What a formula frees by naming it: the mean, the variance, and the units of alpha."""
        names = (name for name in names_in(*self.nodes) if name.key not in self.unknowns)
        keys = {name.key for name in names if self.role(name) != "constant"}
        for key in ("mu", "sigma"):  # as in sigma^2 = E(X^2)
            if any(call.function == "E" for call in calls_in(self.value_of(key))):
                keys.add(key)
        # E(X) = 0 and Var(X) = 1 are about the standardised data.
        calls = (call for call in calls_in(*self.nodes) if call not in self.sides)
        keys |= {call.function for call in calls if all(map(self._is_row, call.arguments))}
        patterns = {
            "mu": r"E|mu(_[1A-Z])?|kappa_1|mu'.*",
            "sigma": r"Var|Cov|sigma.*|(mu|mu'|kappa|alpha)_2",
            "alpha_2": "alpha_2",
        }
        return frozenset(x for x, text in patterns.items() for k in keys if re.fullmatch(text, k))

    def _is_row(self, node: Node) -> bool:
        return isinstance(node, Name) and " " not in node.head and self.role(node) == "column"


def _keys(*nodes: Node) -> set[str]:
    return {name.key for name in names_in(*nodes)}


def _full_key(name: Name) -> str:
    return name.key + "_" * bool(name.indices) + "".join(index.letter for index in name.indices)


def _is_of_own_sample(node: Node) -> bool:
    if isinstance(node, Name):
        return data.stem(node) != "g" and (node.head.startswith("bar ") or node.label == "i")
    return isinstance(node, Call) and node.function == "mean"


def _unknown(name: Name) -> FormulaError:
    """Letters multiply, so a misspelt word arrives in pieces. Name the whole of it."""
    text, word, at = getattr(name.at, "text", ""), name.key, name.at
    for found in re.finditer(r"(?<![\\_^])\b[A-Za-z]{2,}", text):
        if found.start() <= at < found.end() and found[0] != name.head:
            word, at = found[0], found.start()
    return FormulaError(quantities.unknown(word), at, text)
