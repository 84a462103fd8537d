"""Build tree nodes from the rules and tokens of formula.lark."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from fractions import Fraction
from math import prod
from typing import Any

from lark import Token, Tree

from ael_symbolic._parsing import limits
from ael_symbolic._parsing.application import BRACKET, bare, product, sample_sum, without_brackets
from ael_symbolic._parsing.spelling import Spelling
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
    mapped,
    names_in,
    negated,
)
from ael_symbolic._parsing.vocabulary import Vocabulary

_RELATIONS = {"≠": "!=", r"\ne": "!=", r"\neq": "!=", "≤": "<=", r"\le": "<=", r"\leq": "<="}
_VECTORS = ("R", "lambda", "A", "z", "g", "bar g", "Q")  # a prime on these is a transpose
_Range = tuple[tuple[Index, ...], tuple[str, ...], Node | None]


def _at(token: Token) -> int:
    return token.start_pos  # type: ignore[return-value]


def _plain(token: Token) -> str:
    """Raised and lowered characters as ordinary ones."""
    return unicodedata.normalize("NFKC", token).replace("−", "-").replace("⁄", "/")


def _spelt_out(text: str) -> str:
    """Greek letters by their names."""

    def name(match: re.Match[str]) -> str:
        word = unicodedata.name(match[0]).split()[-1].lower().replace("lamda", "lambda")
        return word.capitalize() if match[0].isupper() else word

    return re.sub("[Α-ΡΣ-Ωα-ω]", name, text).replace("ℓ", "ell")


def constant_value(node: Node) -> Fraction | None:
    """The value of a node that is a plain fraction."""
    match bare(node):
        case Number(value):
            return value
        case Product(parts) | Sum(parts) as whole:
            values = [x for x in map(constant_value, parts) if x is not None]
            if len(values) == len(parts):
                return Fraction(sum(values) if isinstance(whole, Sum) else prod(values))
        case Power(base, exponent) if exponent == -1 and (divisor := constant_value(base)):
            return 1 / divisor
    return None


def raised(base: Node, exponent: Node) -> Node:
    """Whole numbers and halves make a Power; any other exponent makes a call of "power"."""
    limits.degree(exponent)
    value = constant_value(exponent)
    if value is not None and abs(value) > limits.POWER:
        raise FormulaError(f"the power is beyond the limit of {limits.POWER}", exponent.at)
    if value is not None and value.denominator <= 2:
        return Power(base, value, base.at)
    return Call("power", (base, exponent), base.at)


def _counting_rows(node: Node, letter: str) -> Node:
    """Write the subscript that counts the rows of a sum as i."""
    if isinstance(node, Name) and node.label == "i":
        raise FormulaError("a double sum over the sample is no function of means", node.at)
    if isinstance(node, Name) and node.label == letter:
        return replace(node, label="i")
    if isinstance(node, Summation) and node.over_sample:
        return node
    return mapped(node, lambda child: _counting_rows(child, letter))


class Builder:
    """One method for each rule, which takes what its parts have become."""

    def __init__(self, spelling: Spelling, vocabulary: Vocabulary) -> None:
        self._spelling, self._vocabulary = spelling, vocabulary
        self._offsets: dict[int, int] = {}

    def build(self, tree: Tree | Token) -> Any:
        if isinstance(tree, Tree):
            return getattr(self, tree.data)(*map(self.build, tree.children))
        self._offsets[id(tree)] = _at(tree)
        tree.start_pos = self._spelling.place(_at(tree))
        return tree

    def _letters(self, token: Token, start: int = 0, end: int = limits.LENGTH) -> tuple[Index, ...]:
        found = re.compile("[a-z]").finditer(_plain(token), start, end)
        offset = self._offsets[id(token)]
        return tuple(Index(m[0], self._spelling.place(offset + m.start())) for m in found)

    def equation(self, left: Node, relation: Token, right: Node) -> Equation:
        if relation.type == "APPROXIMATES":
            right = Sum((right, self.ellipsis(relation)), right.at)
        elif relation.type != "EQUALS":
            size = right if relation.type == "ASYMPTOTIC" else Number(Fraction(1), right.at)
            right = Sum((right, Call("o", (size,), _at(relation))), right.at)
        return Equation(self.expression(left), self.expression(right), _at(relation))

    def expression(self, node: Node) -> Node:
        node = without_brackets(node)
        limits.degree(node)
        return node

    def sum(self, *parts: Node | Token) -> Node:
        terms: list[Node] = []
        for before, part in zip((None, *parts), parts, strict=False):
            if not isinstance(part, Token):
                terms.append(negated(part) if isinstance(before, Token) and before == "-" else part)
        return terms[0] if len(terms) == 1 else Sum(tuple(terms), terms[0].at)

    def ellipsis(self, token: Token) -> Node:
        return Call("...", (), _at(token))

    def product(self, *parts: Node | Token) -> Node:
        factors = []
        for before, part in zip((None, *parts), parts, strict=False):
            if isinstance(before, Number) and isinstance(part, Number):
                raise FormulaError("two numbers need an operator between them", part.at)
            if not isinstance(part, Token):
                factors.append((str(before) if isinstance(before, Token) else "", part))
        return product(factors, self._vocabulary)

    def bracket(self, *items: Node) -> Node:
        return Call(BRACKET, items, items[0].at)

    def comparison(self, left: Node, relation: Token, right: Node) -> Node:
        strict = "<" if relation in ("<", ">") else "<="
        above = relation.startswith((">", "≥", r"\g"))
        return Call(strict, (right, left) if above else (left, right), left.at)

    def between(self, low: Node, first: Token, middle: Node, second: Token, high: Node) -> Node:
        events = self.comparison(low, first, middle), self.comparison(middle, second, high)
        return Call("and", events, low.at)

    def times_summation(self, factor: Node, *rest: Any) -> Node:
        return Product((factor, rest[-1]), factor.at)

    def summation(self, sign: Token, *parts: Any) -> Node:
        *ends, body = parts
        if not ends:
            return sample_sum(body, _at(sign))
        node = Summation(*ends[0], bare(ends[1]) if ends[1:] else None, body, _at(sign))  # type: ignore[call-arg]
        letter = node.indices[0].letter
        if not node.upper and letter in [name.label for name in names_in(body)]:
            node = replace(node, upper=Name("n", "", (), node.at))
        if node.over_sample:
            if node.indices[1:] or (node.lower and constant_value(node.lower) != 1):
                raise FormulaError("a sum over the sample has one index, from 1 to n", node.at)
            return sample_sum(body if letter == "i" else _counting_rows(body, letter), node.at)
        return node

    def range(self, *tokens: Token) -> _Range:
        indices, relations = [], []
        for before, token in zip((None, *tokens), tokens, strict=False):
            if token.type == "LETTER":
                indices.append(Index(str(token), _at(token)))
                if before is not None:
                    joint = str(before) if before.type == "RELATION" else ","
                    relations.append(_RELATIONS.get(joint, joint))
        return tuple(indices), tuple(relations), None

    def range_from(self, letter: Token, equals: Token, lower: Node) -> _Range:
        return self._letters(letter), (), lower

    def scripted(self, base: Node, *scripts: Token | Node) -> Node:
        exponent: Node | None = None
        for script in scripts:
            inner = bare(base)
            if not isinstance(script, Token):
                power = script
            elif script.type == "SMALL_POWER":
                power = self.number(script)
            elif script.type == "SUPERSCRIPT" and not self._is_tensor(inner):
                power = self._letters_as_exponent(script)
            else:
                base = self._marked(inner, script)
                continue
            if exponent is not None:
                raise FormulaError("a power of a power needs brackets", power.at)
            exponent = power
        return base if exponent is None else raised(base, exponent)

    def _is_tensor(self, node: Node) -> bool:
        return isinstance(node, Name) and self._vocabulary.takes_indices(node)

    def _letters_as_exponent(self, token: Token) -> Node:
        word = re.sub("[^a-z]", "", _plain(token))
        if len(word) > 2 or word in ("mu", "nu", "xi", *self._vocabulary.words):
            return Name(word, "", (), _at(token))
        return Product(
            tuple(Name(i.letter, "", (), i.at) for i in self._letters(token)), _at(token)
        )

    def _marked(self, base: Node, token: Token) -> Node:
        """Attach a subscript, indices, a prime or a star."""
        mark = "*" if re.search(r"\*|ast", token) else "'"
        if token.type == "TRANSPOSE" or (
            (token.type, mark) == ("MARK", "'")
            and (not isinstance(base, Name) or base.head in _VECTORS)
        ):
            return Call("T", (base,), base.at)
        if not isinstance(base, Name):
            raise FormulaError("only a symbol takes a subscript, indices or a mark", _at(token))
        if token.type == "MARK":
            return replace(base, head=base.head + mark)
        letters = self._letters(token)
        if token.type == "SUBSCRIPT":
            label = re.sub(r"\\[,;! ]|[\W_]", "", _spelt_out(_plain(token)))
            split = re.fullmatch("([0-9]+a?|)([a-z]*)", label)  # as in R_{3a,r}
            plain = label == "n" or re.search(r"\\[a-z]|`|[α-ω]|[0-9].*n", token)
            if split and not plain and self._vocabulary.takes_indices(base, lowered=True):
                label, letters = split[1], letters[split[1].count("a") :]
            else:
                letters = ()
            if label and base.label:
                raise FormulaError("this symbol has a subscript already", _at(token))
            base = replace(base, label=label or base.label)
        if letters and base.indices:
            raise FormulaError("this symbol has indices already", _at(token))
        return replace(base, indices=letters or base.indices)

    def power(self, sign: Token, *rest: Any) -> Node:
        exponent = negated(rest[-1]) if rest[0] == "-" else rest[-1]
        return Call(BRACKET, (exponent,), _at(sign))

    def number(self, token: Token) -> Number:
        digits, _, exponent = _plain(token).lower().partition("e")
        if len(token) > limits.DIGITS or len(digits) + abs(int(exponent or 0)) > limits.DIGITS:
            raise FormulaError(
                f"a number has more than the limit of {limits.DIGITS} digits", _at(token)
            )
        return Number(Fraction(_plain(token)), _at(token))

    def name(self, token: Token) -> Name:
        head, label, _ = re.split(r"_?([0-9]+a?|)$", token.lstrip("\\"), maxsplit=1)
        return Name(_spelt_out(head).removeprefix("var"), label, (), _at(token))

    def word(self, token: Token) -> Name:
        return Name(token.strip("`").strip() or "?", "", (), _at(token))

    def indicator(self, token: Token) -> Name:
        pair = next(re.finditer(r"([a-z])\s*=+\s*([a-z])", token))
        return Name("delta", "", self._letters(token, *pair.span()), _at(token))

    def accented(self, accent: Token, base: Node) -> Node:
        mark, base = accent[1:].removeprefix("wide").replace("overline", "bar"), bare(base)
        if isinstance(base, Name) and " " not in base.head:
            return replace(base, head=f"{mark} {base.head}", at=_at(accent))
        if mark == "bar":
            return Call("mean", (base,), _at(accent))
        if isinstance(base, Power):
            return replace(base, base=self.accented(accent, base.base))
        raise FormulaError("only a plain symbol takes an accent", _at(accent))

    def fraction(self, sign: Token, numerator: Node, denominator: Node) -> Node:
        return replace(self.over(numerator, denominator), at=_at(sign))

    def digit_fraction(self, token: Token) -> Node:
        above, below = (Number(Fraction(d), _at(token)) for d in re.findall("[0-9]", token))
        return self.over(above, below)

    def over(self, numerator: Node, denominator: Node) -> Product:
        return Product((numerator, Power(denominator, Fraction(-1), denominator.at)), numerator.at)

    def root(self, sign: Token, radicand: Node) -> Node:
        # The product keeps E sqrt(X) from looking like E (X)^(1/2).
        return Product((Power(radicand, Fraction(1, 2), _at(sign)),), _at(sign))
