"""From the paper's notation to syntax trees in a few primitive symbols and operators.

The operators are ``statistic``, ``multiplier`` and ``infimum`` (of a level of adjustment), ``E``,
``log``, and ``normal``, the expectation over a standard normal z.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from ael_symbolic._paper.claim import Formula, claims
from ael_symbolic._parsing import Call, Equation, Index, Name, Node, Number, Sum, mapped, parse

_THETA = r"\\theta(?:_0)?"
_Z = r"\\mathbf\{z\}"

# Compound symbols that the grammar does not read, in order of application.
_SPELLINGS = {
    rf"\\inf_\\theta R_n\({_THETA}; (\w+)\)": r"\\operatorname{infimum}(\1)",
    rf"R(?:_n)?\({_THETA}; (\w+)\)": r"\\operatorname{statistic}(\1)",
    rf"R_n\({_THETA}\)": r"\\operatorname{statistic}(0)",
    rf"\\Delta_n\((?:{_THETA}; )?(\w+)\)": r"\\operatorname{profile}(\1)",
    r"\\frac\{\\partial f\(\\lambda\)\}\{\\partial\\lambda\}": r"\\mathit{slope}",
    r"f\((\\\w+)\)": r"\\operatorname{f}(\1)",
    r"\\lambda_a": r"\\operatorname{multiplier}(a_n)",
    r"\\zeta": r"\\mathit{argument}",
    rf"E \\\{{ g\(X; {_THETA}\)g\^T\(X; {_THETA}\) \\\}}": r"\\alpha_2",
    rf"g(\^r)?\([xX]_i; {_THETA}\)": r"g_i\1",
    r"g_\{n\+1\}": r"\\mathit{pseudo}",
    r"\\bar g_n": r"\\bar g",
    r"a_\{([12])n\}": r"a_\1",
    r"\{(\\sum_\{i=1\}\^\{n\})\}": r"\1",
    r"\\tilde\\alpha(\^\{[a-z]{3},[a-z]{3}\})": r"\\mathit{square}\1",
    r"\\tilde\\alpha(\^\{[a-z]+(?:,[a-z]+)+\})": r"\\mathit{product}\1",
    r"\\kappa_\{([a-z, ]+)\}\(Q_n\)": r"\\kappa^{\1}",
    r"(\\kappa_\d)\(Q_n\)": r"\1",
    r"f_\{Q_n\}/\\phi": r"\\mathit{density}",
    r"\\mathrm\{pr\} ?(?:\\\{|\() ?\\chi_(\w)\^2 \\leq x ?(?:\\\}|\))": r"\\operatorname{chi}(\1)",
    r"\\mathrm\{pr\} ?\\\{(.*?)\\leq x ?\\\}": r"\\operatorname{pr}(\1)",
    rf"\\int_\{{{_Z}\^T {_Z}< x\}}(.*?)\\phi\({_Z}\) \\,d{_Z}": r"\\operatorname{ball}(1 \1)",
    rf"(\\pi_\d)\({_Z}\)": r"\1",
}

# A function of x, such as P(W ≤ x), is stood for by its moments of order 0 to 3, as a polynomial
# in t. They determine it through n^(-3/2), where it is a mixture of four chi-square laws.
_SHORTHAND = (
    r"""\operatorname{moments}(\mathit{argument})
        = 1 + t \mathit{argument} + t^2 \mathit{argument}^2 + t^3 \mathit{argument}^3""",
    r"\operatorname{pr}(\mathit{argument}) = E \operatorname{moments}(\mathit{argument})",
    r"""\operatorname{chi}(\mathit{argument}) = 1 + t \mathit{argument}
        (1 + t (\mathit{argument} + 2) (1 + t (\mathit{argument} + 4)))""",
    r"""\operatorname{ball}(\mathit{argument})
        = \operatorname{normal}(\mathit{argument} \operatorname{moments}(z^T z))""",
    r"""\operatorname{profile}(\mathit{argument}) = \operatorname{statistic}(\mathit{argument})
        - \operatorname{infimum}(\mathit{argument})""",
    r"\operatorname{var}(\mathit{argument}) = E \mathit{argument}^2 - (E \mathit{argument})^2",
    r"\mathit{slope} = -n^{-1} \sum_{i=1}^n g_i^2 / (1 + \lambda g_i)^2",
    r"\lambda = \operatorname{multiplier}(0)",
    r"\bar g = n^{-1} \sum_{i=1}^n g_i",
    r"a_n = a + d n^{-1/2}",  # d stands for anything that is O_p(1)
)

_Definitions = Mapping[tuple[str, int] | str, Equation]


@dataclass(frozen=True)
class Statement:
    """An equation, and the order symbol O(...) or o(...) that was on its right, if any."""

    equation: Equation
    remainder: Call | None


@cache
def spelt(text: str) -> Equation:
    """The tree of a formula, with its defined symbols still in it."""
    for pattern, plain in _SPELLINGS.items():
        text = re.sub(pattern, plain, text)
    return parse(text)


def read(equation: Equation, given: Iterable[Equation]) -> Statement:
    """Write out every defined symbol, and set the remainder apart."""
    definitions = {**_in_force(), **{_key(each.left): each for each in given}}
    left, right = (_written_out(side, definitions) for side in (equation.left, equation.right))
    *terms, last = right.terms if isinstance(right, Sum) else (right,)
    if isinstance(last, Call) and last.function in ("O", "o"):
        rest = Sum(tuple(terms), right.at) if terms else Number(Fraction(0), right.at)
        return Statement(Equation(left, rest), last)
    return Statement(Equation(left, right), None)


def read_witness(formula: Formula, equation: Equation) -> Statement:
    """What is measured for this equation."""
    given = [spelt(text) for text in formula.given]
    if not formula.witness:
        return read(equation, given)
    if formula.setting == "term":
        given.append(equation)
    return read(spelt(formula.witness), given)


@cache
def _in_force() -> _Definitions:
    printed = [text for claim in claims() if claim.in_force for text in claim.printed]
    return {_key(each.left): each for each in map(spelt, [*_SHORTHAND, *printed])}


def _key(node: Node) -> tuple[str, int] | str:
    if isinstance(node, Name):
        return node.key, len(node.indices)
    return node.function if isinstance(node, Call) else ""


def _written_out(node: Node, definitions: _Definitions) -> Node:
    key = _key(node)
    node = mapped(node, lambda child: _written_out(child, definitions))
    if key not in definitions:
        return node
    definition = definitions[key]
    others = {name: each for name, each in definitions.items() if name != key}
    body = _written_out(definition.right, others)
    if isinstance(node, Call):
        return _with_argument(body, node.argument)
    assert isinstance(node, Name) and isinstance(definition.left, Name)
    pairs = set(zip(definition.left.indices, node.indices, strict=True))
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"{node.key} is not defined for these indices")
    return _renamed(body, dict(pairs))


def _with_argument(node: Node, argument: Node) -> Node:
    if isinstance(node, Name) and node.key == "argument":
        return argument
    return mapped(node, lambda child: _with_argument(child, argument))


def _renamed(node: Node, names: Mapping[Index, Index]) -> Node:
    if isinstance(node, Name):
        return replace(node, indices=tuple(names.get(index, index) for index in node.indices))
    return mapped(node, lambda child: _renamed(child, names))
