"""A reader's own definitions, and formulas with these written out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import count

from ael_symbolic._parsing import limits
from ael_symbolic._parsing.builder import raised
from ael_symbolic._parsing.parser import parse, parse_side
from ael_symbolic._parsing.spelling import Spelling
from ael_symbolic._parsing.tree import (
    VECTOR,
    Call,
    Equation,
    FormulaError,
    Index,
    Name,
    Node,
    Power,
    Summation,
    children,
    mapped,
    names_in,
    walk,
)
from ael_symbolic._parsing.vocabulary import OPERATORS, Vocabulary

_EQUALS = re.compile(r"(?<![<>!])(?::=|==?|\\equiv)")
_APPLICATION = re.compile(r"(?s)(.*?\S)\s*+(?:\\left)?\(([^()]*?)(?:\\right)?\)")
_IDENTIFIER = re.compile(r"[^\W\d][\w.]*")
_LOWER_CASE_WORD = re.compile(r"(?<![\w\\^{])[a-z]{2}[a-z0-9_]*(?![\w}])")
_FIXED = ("mean", "sum", "E", "Var", "Cov", "log", "exp")  # on the left, these make an equation
_SPACING = re.compile(r"^(?:[\s$&]|\\[(\[])+|(?<![\s$&])(?:[\s$&]|\\[)\]])++$")


class Definitions:
    """Each text defines a symbol or a function, is an equation for an unknown, or is a bare name.

    Of two definitions of one name, the later holds. `words` are other names to be read whole.
    """

    def __init__(
        self,
        texts: Sequence[str] = (),
        macros: Iterable[tuple[str, str]] = (),
        words: Iterable[str] = (),
        **readings: bool,
    ) -> None:
        if len(texts) > limits.DEFINITIONS:
            raise ValueError(f"there are more than the limit of {limits.DEFINITIONS} definitions")
        self.vocabulary = Vocabulary(tuple(macros), **readings)  # type: ignore[arg-type]
        self.equations: list[Equation] = []
        self.declared: list[Name] = []
        self._defined: dict[tuple[str, int | str], Equation] = {}
        for word in words:
            self._add_word(word)
        for text in texts:
            with FormulaError.quoting(text):
                limits.check_text(text)
            self._learn(text)
        for text in texts:
            self._add(text)

    def defines(self, key: str) -> bool:
        return any(key == defined for defined, _ in self._defined)

    @property
    def bodies(self) -> list[Node]:
        """What the definitions and equations are written in."""
        equations = [equation.excess for equation in self.equations]
        return [definition.right for definition in self._defined.values()] + equations

    def written_out(self, node: Node) -> Node:
        """The node, with each defined name replaced by what it stands for."""
        return _Writer(self._defined).write(node, {}, ())

    def _extend(self, field: str, value: str) -> None:
        extended = {field: getattr(self.vocabulary, field) | {value}}
        self.vocabulary = replace(self.vocabulary, **extended)

    def _symbol(self, text: str) -> Name | None:
        with suppress(FormulaError):
            node = parse_side(text, self.vocabulary)
            node = node.base if isinstance(node, Power) and node.exponent == 2 else node
            return node if isinstance(node, Name) else None
        return None

    def _add_word(self, text: str) -> None:
        if _IDENTIFIER.fullmatch(text) and not self._symbol(text):
            self._extend("words", text)

    def _learn(self, text: str) -> None:
        """Add to the vocabulary what the left side shows."""
        left = Spelling(_EQUALS.split(text)[0], self.vocabulary).without_macros
        left = _SPACING.sub("", left)
        application = _APPLICATION.fullmatch(left)
        head, *arguments = (
            [application[1], *re.split("[,;]", application[2])] if application else [left]
        )
        head = re.sub(r"(\^|\*\*)2$", "", head) if not self._symbol(head) else head
        for word in (head, *arguments):
            self._add_word(word.strip())
        name = self._symbol(head)
        is_operator = name and self.vocabulary.function(name) in _FIXED
        if name is None or not all(map(self._symbol, arguments)) or (arguments and is_operator):
            self._learn_equation(text)
        elif arguments:
            self._extend("functions", name.key)
        elif not name.indices:
            self._extend("scalars", name.key)
        if indexed := re.fullmatch(r"(?s)(.+?)\^\{?[a-z][a-z, ]*\}?", left):
            self._add_word(indexed[1])
            if name := self._symbol(indexed[1]):
                self._extend("tensors", name.head)

    def _learn_equation(self, text: str) -> None:
        for word in _LOWER_CASE_WORD.findall(text):
            if word not in OPERATORS and word not in ("sqrt", "sum"):
                self._add_word(word)

    def _add(self, text: str) -> None:
        if not _EQUALS.search(text):
            name = parse_side(text, self.vocabulary)
            if not isinstance(name, Name):
                raise FormulaError("expected a definition, an equation or a name", name.at)
            self.declared.append(name)
            return
        self._define(parse(text, self.vocabulary))

    def extended(self, equation: Equation) -> Definitions:
        """With one more definition, or equation for an unknown."""
        other = copy(self)
        other.equations, other._defined = list(self.equations), dict(self._defined)
        other._define(equation)
        return other

    def _define(self, equation: Equation) -> None:
        left, right = equation.left, equation.right
        if isinstance(left, Power) and isinstance(left.base, Name) and left.exponent == 2:
            left, right = left.base, Power(right, Fraction(1, 2), right.at)  # S^2 = ...
        if isinstance(left, Name) and left.key == "n":
            raise FormulaError("n is the sample size, in which every formula is expanded", left.at)
        if isinstance(left, Name) and left not in names_in(right):
            letters = {index.letter for name in names_in(right) for index in name.indices}
            pattern = all(index.letter in letters for index in left.indices)
            self._defined[_key(left, literal=not pattern)] = Equation(left, right)
        elif (
            isinstance(left, Call)
            and left.function in self.vocabulary.functions
            and all(isinstance(argument, Name) for argument in left.arguments)
            and any(isinstance(node, Name | Call) for node in walk(right))
        ):
            self._defined[left.function, "function"] = equation
        else:
            self.equations.append(equation)


def _key(name: Name, *, literal: bool = False) -> tuple[str, int | str]:
    """In R^r the letter stands for any index, but in mu_x it is part of the name."""
    letters = "".join(index.letter for index in name.indices)
    return name.key, f"_{letters}" if literal else len(letters)


class _Writer:
    def __init__(self, defined: Mapping[tuple[str, int | str], Equation]) -> None:
        self._defined, self._size, self._fresh = defined, 0, count()

    def write(self, node: Node, values: Mapping[Node, Node], within: tuple[Node, ...]) -> Node:
        """`values` are the arguments of the function being written, `within` those under way."""
        self._size += sum(1 for _ in walk(values[node])) if _is_in(node, values) else 1
        if self._size > limits.SIZE or len(within) > limits.NESTING:
            raise FormulaError(
                f"written out, this is past the limit of {limits.SIZE} symbols, "
                f"or of {limits.NESTING} definitions within one another",
                node.at,
            )
        if _is_in(node, values):
            return values[node]
        if children(node):
            node = mapped(node, lambda child: self.write(child, values, within))
        if isinstance(node, Call) and node.function == "power":
            return raised(*node.arguments)
        definition = self._definition(node)
        if definition is None:
            return node
        left = definition.left
        if left in within:
            raise FormulaError("this is defined in terms of itself", node.at)
        values = {}
        if isinstance(left, Call) and isinstance(node, Call):
            if len(left.arguments) != len(node.arguments):
                raise FormulaError(
                    f"{left.function} takes {len(left.arguments)} argument(s)", node.at
                )
            values = dict(zip(left.arguments, node.arguments, strict=True))
        body = self.write(definition.right, values, (*within, left))
        if isinstance(left, Name) and isinstance(node, Name):
            return self._with_indices(body, left, node)
        return body

    def _definition(self, node: Node) -> Equation | None:
        keys: list[tuple[str, int | str]] = []
        if isinstance(node, Call):
            keys = [(node.function, "function")]
        elif isinstance(node, Name):
            keys = [_key(node, literal=True), _key(node)]
            keys += [] if node.indices else [(node.key, 1), (node.key, "function")]
        return next((self._defined[key] for key in keys if key in self._defined), None)

    def _with_indices(self, body: Node, left: Name, use: Name) -> Node:
        """Put in the indices of the use, and give the summed ones names that nothing else has."""
        indices = use.indices or (Index(VECTOR, use.at),) * len(left.indices)
        pairs = set(zip(left.indices, indices, strict=True))
        names = dict(pairs)
        if len(names) < len(pairs):
            raise FormulaError(f"{use.key} is not defined for these indices", use.at)
        return renamed(body, names, str(next(self._fresh)))


def _is_in(node: Node, values: Mapping[Node, Node]) -> bool:
    return isinstance(node, Name) and node in values


def renamed(node: Node, names: Mapping[Index, Index], suffix: str) -> Node:
    """The node with these indices renamed, and a suffix on all others."""
    if isinstance(node, Name | Summation) and node.indices:
        literal = isinstance(node, Summation) and node.over_sample
        indices = (names.get(i, replace(i, letter=i.letter + suffix)) for i in node.indices)
        node = node if literal else replace(node, indices=tuple(indices))
    return mapped(node, lambda child: renamed(child, names, suffix))
