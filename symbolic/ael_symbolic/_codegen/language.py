"""Routines as code: the layout that all languages share."""

import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import sympy as sp

from ael_symbolic._codegen.expressions import ExpressionPrinter, bare
from ael_symbolic._codegen.names import Names, visible
from ael_symbolic._codegen.routine import Contraction, Let, Routine, RowRoutine

WIDTH = 100
_ROOM = WIDTH - 16  # For an expression, after its indentation.

_PREPARATIONS = {
    "whiten": "They are centred and whitened, by the Cholesky factor of their covariance",
    "standardise": "Each column is given mean 0 and variance 1",
}


class Language(ExpressionPrinter, ABC):
    """One file in one language. An instance is used once."""

    comment: ClassVar[str] = "#"
    indent: ClassVar[str] = "    "
    gap: ClassVar[int] = 1  # Blank lines between definitions.
    last_comma: ClassVar[str] = ""
    library: ClassVar[frozenset[str]] = frozenset()  # Names that a function must not take.

    let: ClassVar[str] = "{} = {}"
    returning: ClassVar[str] = "return {}"
    branch: ClassVar[tuple[str, ...]] = ()  # Lines that return {1} if {0}.

    @abstractmethod
    def routine(self, name: str, routine: Routine) -> list[str]: ...

    @abstractmethod
    def row_routine(self, name: str, routine: RowRoutine) -> list[str]: ...

    @abstractmethod
    def contraction(self, step: Contraction) -> list[str]: ...

    def imports(self, code: str) -> list[str]:
        return []

    def file(self, header: Sequence[str], routines: Sequence[Routine | RowRoutine]) -> str:
        """The whole source. Each item of `header` is a line of comment."""
        scope = Names(self.reserved | self.library, self.punctuation, self.forbidden)
        names = [scope.fresh(routine.name) for routine in routines]
        definitions = [self.define(name, r) for name, r in zip(names, routines, strict=True)]
        code = ("\n" * (self.gap + 1)).join(map("\n".join, self.arranged(definitions)))
        head = ["\n".join(lines) for lines in (self.comments(header), self.imports(code)) if lines]
        return "\n\n".join(head) + "\n" * (self.gap + 1) + code + "\n"

    def arranged(self, definitions: list[list[str]]) -> list[list[str]]:
        return definitions + self.helper_definitions()

    def define(self, name: str, routine: Routine | RowRoutine) -> list[str]:
        self.open_scope()
        if isinstance(routine, RowRoutine):
            self.names.claim(routine.params + routine.columns)
            return self.row_routine(name, routine)
        self.names.claim(argument.symbol for argument in routine.arguments)
        return self.routine(name, routine)

    def helper_definitions(self) -> list[list[str]]:
        """The helpers that have been needed, each after those that it needs."""
        done: dict[str, list[str]] = {}

        def write(needed: dict[str, Any]) -> None:
            for name, source in needed.items():
                if name not in done:
                    self.needed = {}
                    lines = (
                        source.strip("\n").split("\n")
                        if isinstance(source, str)
                        else self.define(self.private + name, source)
                    )
                    write(self.needed)
                    done[name] = lines

        write(self.needed)
        self.needed = {}
        return list(done.values())

    def comments(self, lines: Iterable[str]) -> list[str]:
        return [f"{self.comment} {visible(line)}".rstrip() for line in lines]

    def description(self, routine: Routine | RowRoutine, *notes: str) -> list[str]:
        """What a function computes, and which of the user's names had to change."""
        if not routine.summary:
            return []
        if isinstance(routine, RowRoutine):
            symbols = [*routine.columns, *routine.params]
        else:
            symbols = [argument.symbol for argument in routine.arguments]
            if ranked := [a for a in routine.arguments if a.rank]:
                shapes = (f"{self.names[a.symbol]} is {_shape(a.rank)}" for a in ranked)
                notes = (f"{'; '.join(shapes)}.", *notes)
            if routine.of_data:
                how = _PREPARATIONS[routine.preparation]
                sample = f"The n rows of data are observations. {how}, and moments have divisor n."
                notes = (sample, *notes)
        notes += tuple(
            f"{self.names[s]} stands for {s.name!r}." for s in symbols if self.names[s] != s.name
        )
        first, *rest = (
            textwrap.wrap(visible(text), WIDTH - 10) for text in (routine.summary, " ".join(notes))
        )
        return [*first, "", *rest[0]] if notes else first

    def block(self, lines: Iterable[str]) -> list[str]:
        return [self.indent + line if line else "" for line in lines]

    def listed(self, opening: str, items: Sequence[str], closing: str) -> list[str]:
        """On one line if they fit, and otherwise one to a line."""
        if len(line := opening + ", ".join(items) + closing) <= WIDTH or not items:
            return [line]
        lines = [*(f"{item}," for item in items[:-1]), items[-1] + self.last_comma]
        return [opening, *self.block(lines), closing]

    def statement(self, template: str, *parts: str) -> list[str]:
        """The last part is an expression, which is broken after an operator if it is long."""
        *first, expression = *parts[:-1], bare(parts[-1])
        if len(line := template.format(*first, expression)) <= _ROOM + 8:
            return [line]
        lines = [""]
        for piece in _pieces(expression):
            if lines[-1] and len(lines[-1]) + len(piece) >= _ROOM:
                lines.append("")
            lines[-1] = f"{lines[-1]} {piece}".lstrip()
        return template.format(*first, self.continued(lines)).split("\n")

    def continued(self, lines: list[str]) -> str:
        return f"\n{self.indent}".join(lines)

    def steps(self, steps: Iterable[Let | Contraction]) -> list[str]:
        lines = []
        for step in steps:
            if isinstance(step, Let):
                lines += self.statement(self.let, self.names[step.symbol], self.number(step.value))
            else:
                lines += self.contraction(step)
        return lines

    def result(self, value: Any) -> list[str]:
        if isinstance(value, sp.Tuple):
            entries = ", ".join(map(self.number, value))
            return self.statement(self.returning, entries + "," * (len(value) == 1))
        if not (isinstance(value, sp.Piecewise) and self.branch):
            return self.statement(self.returning, self.number(value))
        cases, otherwise = self.cases(value)
        lines = [line for case in cases for line in self.statement("\n".join(self.branch), *case)]
        return "\n".join(lines).split("\n") + self.statement(self.returning, otherwise)


def _pieces(code: str) -> list[str]:
    """The code cut after each + and −, but inside brackets only where it is still too long."""
    if len(code) <= _ROOM or not (places := [m.end() for m in re.finditer(" [-+](?= )", code)]):
        return [code]
    depths = {place: code.count("(", 0, place) - code.count(")", 0, place) for place in places}
    outermost = min(depths.values())
    cuts = [-1, *(place for place in places if depths[place] == outermost), len(code)]
    return [piece for a, b in pairwise(cuts) for piece in _pieces(code[a + 1 : b])]


def _shape(rank: int) -> str:
    return "a vector of length q" if rank == 1 else f"a {' by '.join('q' * rank)} array"


def shape_of(routine: RowRoutine) -> str:
    return " by ".join(map(str, ("n", *routine.shape)))


def quoted(text: str, escaped: str = "") -> str:
    """A string literal in ASCII, as Python, R and Julia all read it."""

    def escape(c: str) -> str:
        if c in '"\\' + escaped:
            return "\\" + c
        return (
            c if " " <= c <= "~" else f"\\u{ord(c):04x}" if c < "\U00010000" else f"\\U{ord(c):08x}"
        )

    return f'"{"".join(map(escape, text))}"'
