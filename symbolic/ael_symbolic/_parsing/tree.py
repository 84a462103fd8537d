"""The syntax tree of a formula. Every node remembers where it starts in the text."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction

_CONTEXT = 36  # characters quoted on either side of a fault


class FormulaError(ValueError):
    """A formula that cannot be read, with the offset of the fault in its text."""

    def __init__(self, reason: str, position: int, text: str = "") -> None:
        super().__init__(reason, position)
        self.reason, self.position, self.text = reason, position, text

    def __str__(self) -> str:
        if not self.text:
            return self.reason
        before, after = self._excerpt()
        return f"{self.reason} ({self.place})\n  {before}{after}\n  {' ' * len(before)}^"

    @property
    def one_line(self) -> str:
        return f"{self.reason} ({self.place}: {'▸'.join(self._excerpt())})"

    def _excerpt(self) -> tuple[str, str]:
        start = max(0, self.position - _CONTEXT)
        quoted = self.text[start : self.position + _CONTEXT]
        quoted = "".join(c if c.isprintable() else " " for c in quoted)
        return quoted[: self.position - start], quoted[self.position - start :]

    @property
    def place(self) -> str:
        line = self.text.count("\n", 0, self.position) + 1
        column = self.position - self.text.rfind("\n", 0, self.position)
        return f"line {line}, column {column}" if line > 1 else f"column {column}"

    @staticmethod
    @contextmanager
    def quoting(text: str) -> Iterator[None]:
        """Let errors raised by passes over a tree quote the text that the tree came from."""
        try:
            yield
        except FormulaError as error:
            error.text = error.text or text
            raise


@dataclass(frozen=True)
class Index:
    letter: str
    at: int = field(compare=False)


@dataclass(frozen=True)
class Number:
    value: Fraction
    at: int = field(compare=False)


@dataclass(frozen=True)
class Name:
    """A symbol: ``R_{3a}^r`` has the head "R", the label "3a" and the index r."""

    head: str
    label: str
    indices: tuple[Index, ...]
    at: int = field(compare=False)

    @property
    def key(self) -> str:
        return f"{self.head}_{self.label}" if self.label else self.head


@dataclass(frozen=True)
class Sum:
    terms: tuple[Node, ...]
    at: int = field(compare=False)


@dataclass(frozen=True)
class Product:
    """Factors; a sign is the factor -1 and a divisor has the power -1."""

    factors: tuple[Node, ...]
    at: int = field(compare=False)


@dataclass(frozen=True)
class Power:
    base: Node
    exponent: Fraction
    at: int = field(compare=False)


@dataclass(frozen=True)
class Call:
    """An operator such as E, log, the order symbol O or the transpose T."""

    function: str
    argument: Node
    at: int = field(compare=False)


@dataclass(frozen=True)
class Summation:
    """An explicit sum. ``relations[k]`` ("," or "<" or "<=" or "!=") joins indices k and k + 1."""

    indices: tuple[Index, ...]
    relations: tuple[str, ...]
    lower: Node | None
    upper: Node | None
    body: Node
    at: int = field(compare=False)

    @property
    def over_sample(self) -> bool:
        """Whether it runs over the n observations, not over components."""
        return isinstance(self.upper, Name) and self.upper.key == "n"


Node = Number | Name | Sum | Product | Power | Call | Summation


@dataclass(frozen=True)
class Equation:
    left: Node
    right: Node

    @property
    def excess(self) -> Node:
        """The right side minus the left."""
        at = self.left.at
        return Sum((self.right, Product((Number(Fraction(-1), at), self.left), at)), self.right.at)


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Sum(parts) | Product(parts):
            return parts
        case Power(part) | Call(argument=part) | Summation(body=part):
            return (part,)
    return ()


def mapped(node: Node, function: Callable[[Node], Node]) -> Node:
    """The node with a function applied to each of its children."""
    match node:
        case Sum(terms):
            return replace(node, terms=tuple(map(function, terms)))
        case Product(factors):
            return replace(node, factors=tuple(map(function, factors)))
        case Power(base):
            return replace(node, base=function(base))
        case Call(argument=argument):
            return replace(node, argument=function(argument))
        case Summation(body=body):
            return replace(node, body=function(body))
    return node


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in reading order."""
    yield node
    for child in children(node):
        yield from walk(child)
