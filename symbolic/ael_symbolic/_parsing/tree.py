"""The syntax tree of a formula. Every node remembers where it starts in the text."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction

VECTOR = "•"  # the index of a vector that is written without one, as in R^T R
_CONTEXT = 36  # characters quoted on either side of a fault


class Place(int):
    """An offset that knows its text, since a tree may be put together from several."""

    text = ""

    @classmethod
    def of(cls, offset: int, text: str) -> Place:
        place = cls(offset)
        place.text = text
        return place


class FormulaError(ValueError):
    """A formula that cannot be read, with the offset of the fault in its text."""

    def __init__(self, reason: str, position: int, text: str = "") -> None:
        super().__init__(reason, position)
        self.reason, self.position = reason, int(position)
        self.text = text or getattr(position, "text", "")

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
class Symbol:
    """A name whose part is settled: a "constant", a "column" of the data or an "unknown"."""

    name: str
    role: str
    at: int = field(compare=False)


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
    """An operator such as E, Cov, log, "<=", the order symbol O or the transpose T."""

    function: str
    arguments: tuple[Node, ...]
    at: int = field(compare=False)

    @property
    def argument(self) -> Node:
        if len(self.arguments) != 1:
            raise FormulaError(f"{self.function} takes one argument", self.at)
        return self.arguments[0]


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


Node = Number | Name | Symbol | Sum | Product | Power | Call | Summation


@dataclass(frozen=True)
class Equation:
    left: Node
    right: Node
    at: int = field(default=0, compare=False)  # of the equals sign

    @property
    def excess(self) -> Node:
        """The right side minus the left."""
        return Sum((self.right, negated(self.left)), self.right.at)


def negated(node: Node) -> Node:
    return Product((Number(Fraction(-1), node.at), node), node.at)


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Sum(parts) | Product(parts) | Call(arguments=parts):
            return parts
        case Power(part) | Summation(body=part):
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
        case Call(arguments=arguments):
            return replace(node, arguments=tuple(map(function, arguments)))
        case Summation(body=body):
            return replace(node, body=function(body))
    return node


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in reading order."""
    yield node
    for child in children(node):
        yield from walk(child)


def names_in(*nodes: Node) -> list[Name]:
    return [each for node in nodes for each in walk(node) if isinstance(each, Name)]


def calls_in(*nodes: Node) -> list[Call]:
    return [each for node in nodes for each in walk(node) if isinstance(each, Call)]
