"""Build tree nodes from the rules and tokens of formula.lark."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from fractions import Fraction
from math import prod

from lark import Token, Transformer, v_args

from ael_symbolic._parsing import limits
from ael_symbolic._parsing.tree import (
    Call,
    Equation,
    FormulaError,
    Index,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    Summation,
)

_GREEK = dict(
    zip("αλγδκμπ", ["alpha", "lambda", "gamma", "delta", "kappa", "mu", "pi"], strict=True)
)
_RELATIONS = {"≠": "!=", r"\ne": "!=", r"\neq": "!=", "≤": "<=", r"\le": "<=", r"\leq": "<="}
_Range = tuple[tuple[Index, ...], tuple[str, ...], Node | None]


def _at(token: Token) -> int:
    return token.start_pos or 0


def _plain(token: Token) -> str:
    """Raised and lowered characters as ordinary ones."""
    return unicodedata.normalize("NFKC", token).replace("−", "-").replace("⁄", "/")


def _letters(token: Token) -> tuple[Index, ...]:
    return tuple(Index(m[0], _at(token) + m.start()) for m in re.finditer("[a-z]", _plain(token)))


def _negated(node: Node, at: int) -> Node:
    return Product((Number(Fraction(-1), at), node), at)


def _constant(node: Node) -> Fraction:
    match node:
        case Number(value):
            return value
        case Product(factors):
            return prod(map(_constant, factors), start=Fraction(1))
        case Power(Number(value), exponent) if exponent == -1 and value:
            return 1 / value
    raise FormulaError("an exponent must be a number, and an index a letter from a to z", node.at)


def _raised(base: Node, exponent: Fraction, at: int) -> Node:
    if abs(exponent) > limits.POWER:
        raise FormulaError(f"the power is beyond the limit of {limits.POWER}", at)
    if exponent.denominator > 2:
        raise FormulaError("a power must be a whole number or half of one", at)
    return Power(base, exponent, base.at)


def _with_script(base: Node, token: Token) -> Node:
    """Attach a subscript or indices. They may follow a power, as in A^2_1."""
    if isinstance(base, Power) and token.type == "SUBSCRIPT":
        return replace(base, base=_with_script(base.base, token))
    if not isinstance(base, Name):
        raise FormulaError("only a symbol takes a subscript or indices", _at(token))
    label, letters = re.sub("[^0-9a-z]", "", _plain(token)), _letters(token)
    is_label = label[0].isdigit() or label == "n" or (label == "i" and base.head in "gY")
    if token.type == "SUBSCRIPT" and is_label:
        if base.label:
            raise FormulaError("this symbol has a subscript already", _at(token))
        base = replace(base, label=re.sub("(?<=[0-9a])[b-z]+", "", label))
        if base.label == label:
            return base
        letters = letters[base.label.count("a") :]  # as in R_{3a,r}
    if base.indices:
        raise FormulaError("this symbol has indices already", _at(token))
    return replace(base, indices=letters)


@v_args(inline=True)
class Builder(Transformer):
    def equation(self, left: Node, right: Node) -> Equation:
        return Equation(left, right)

    def sum(self, *parts: Node | Token) -> Node:
        terms: list[Node] = []
        for before, part in zip((None, *parts), parts, strict=False):
            if not isinstance(part, Token):
                minus = isinstance(before, Token) and before == "-"
                terms.append(_negated(part, part.at) if minus else part)
        return terms[0] if len(terms) == 1 else Sum(tuple(terms), terms[0].at)

    def product(self, *parts: Node | Token) -> Node:
        factors: list[Node] = []
        for before, part in zip((None, *parts), parts, strict=False):
            if isinstance(part, Token):
                continue
            if isinstance(before, Number) and isinstance(part, Number):
                raise FormulaError("two numbers need an operator between them", part.at)
            operator = before if isinstance(before, Token) else ""
            if operator.endswith("-"):
                part = _negated(part, part.at)
            factors.append(Power(part, Fraction(-1), part.at) if operator[:1] == "/" else part)
        return factors[0] if len(factors) == 1 else Product(tuple(factors), factors[0].at)

    def times_summation(self, factor: Node, summation: Node) -> Node:
        return Product((factor, summation), factor.at)

    def summation(self, sign: Token, span: _Range, *rest: Node) -> Node:
        return Summation(*span, rest[0] if len(rest) == 2 else None, rest[-1], _at(sign))

    def range(self, *tokens: Token) -> _Range:
        indices, relations = [], []
        for before, token in zip((None, *tokens), tokens, strict=False):
            if token.type == "LETTER":
                indices.append(Index(str(token), _at(token)))
                if before is not None:
                    joint = str(before) if before.type == "RELATION" else ","
                    relations.append(_RELATIONS.get(joint, joint))
        return tuple(indices), tuple(relations), None

    def range_from(self, letter: Token, lower: Node) -> _Range:
        return _letters(letter), (), lower

    def scripted(self, base: Node, *scripts: Token | tuple[Fraction, int]) -> Node:
        raised = False
        for script in scripts:
            if isinstance(script, Token) and script.type == "SMALL_POWER":
                script = (self.number(script).value, _at(script))
            if not isinstance(script, Token):
                if raised:
                    raise FormulaError("a power of a power needs brackets", script[1])
                base, raised = _raised(base, *script), True
            elif script.type == "TRANSPOSE":
                base = Call("T", base, base.at)
            else:
                base = _with_script(base, script)
        return base

    def power(self, sign: Token, *rest: Node | Token) -> tuple[Fraction, int]:
        last = rest[-1]
        node = self.number(last) if isinstance(last, Token) else last
        limits.degree(node)
        return _constant(node) * (-1 if rest[0] == "-" else 1), _at(sign)

    def call(self, function: Token, argument: Node) -> Node:
        name = re.sub(r"operatorname|_p|[^A-Za-z]", "", function)
        return Call(name, argument, _at(function))

    def number(self, token: Token) -> Number:
        digits, _, exponent = _plain(token).lower().partition("e")
        if len(token) > limits.DIGITS or len(digits) + abs(int(exponent or 0)) > limits.DIGITS:
            raise FormulaError(
                f"a number has more than the limit of {limits.DIGITS} digits", _at(token)
            )
        return Number(Fraction(_plain(token)), _at(token))

    def name(self, token: Token) -> Name:
        head, label, _ = re.split(r"_?([0-9]+a?|)$", token.lstrip("\\"), maxsplit=1)
        return Name(_GREEK.get(head, head), label, (), _at(token))

    def word(self, token: Token) -> Name:
        return Name(token[token.index("{") + 1 : -1], "", (), _at(token))

    def indicator(self, token: Token) -> Name:
        pair = next(re.finditer(r"([a-z])\s*=+\s*([a-z])", token))
        indices = tuple(Index(pair[k], _at(token) + pair.start(k)) for k in (1, 2))
        return Name("delta", "", indices, _at(token))

    def accented(self, accent: Token, base: Node) -> Name:
        if not isinstance(base, Name) or " " in base.head:
            raise FormulaError("only a plain symbol takes an accent", _at(accent))
        mark = accent.lstrip("\\").removeprefix("wide")
        return replace(base, head=f"{mark} {base.head}", at=_at(accent))

    def fraction(self, sign: Token, numerator: Node, denominator: Node) -> Node:
        return replace(self.over(numerator, denominator), at=_at(sign))

    def digit_fraction(self, token: Token) -> Node:
        above, below = (Number(Fraction(d), _at(token)) for d in re.findall("[0-9]", token))
        return self.over(above, below)

    def over(self, numerator: Node, denominator: Node) -> Product:
        return Product((numerator, Power(denominator, Fraction(-1), denominator.at)), numerator.at)

    def root(self, sign: Token, radicand: Node) -> Node:
        return Power(radicand, Fraction(1, 2), _at(sign))
