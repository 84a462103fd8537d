"""The terms of a formula whose columns have aliases. formulaic parses all but plain sums."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

Term = tuple[str, ...]  # The code of each factor; none for the intercept.

_SUM = re.compile(r"\(?(_c\d+_)(\+_c\d+_)*\)?")
_MOST_PRODUCTS = 20_000  # formulaic multiplies out this many in about a second.


class Doubt(NamedTuple):
    """An operator that, if its `operands` are numbers, was probably meant as arithmetic."""

    operands: tuple[str, ...]
    message: str


class Parsed(NamedTuple):
    parts: tuple[tuple[Term, ...], ...]  # The response, then each part between bars.
    offsets: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()


@lru_cache(maxsize=128)
def parse(text: str) -> Parsed:
    left, right = text.split("~", 1)
    sums = [_plain_sum(left, False), *(_plain_sum(part, True) for part in right.split("|"))]
    if all(sums):  # Importing formulaic costs more than a whole fit.
        return Parsed(tuple(sums))
    from formulaic import Formula
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    try:
        tree = DefaultFormulaParser().get_ast(text)
        _count(tree)
        formula = Formula(text)
        doubts = tuple(_doubts(tree))
    except (FormulaicError, SyntaxError, AttributeError, KeyError, TypeError) as error:
        reason = str(error).strip().split("\n")[0].partition(" (tip")[0].rstrip(".")
        if re.search("literal|scaling|operator|argument", reason, re.IGNORECASE):
            reason += "; arithmetic and comparisons go inside I(), as in I(a / 2) or I(a > 0)"
        elif isinstance(error, SyntaxError):
            reason = f"{error.msg}; check brackets and commas, and join conditions by & or |"
        raise ValueError(reason) from None
    except RecursionError:
        raise ValueError("it has too many terms or brackets; use fewer") from None
    sides = [formula.lhs, *(formula.rhs if isinstance(formula.rhs, tuple) else [formula.rhs])]
    if isinstance(formula.lhs, tuple):
        raise ValueError("the response has a '|'; put a condition inside I()")
    parts = [[tuple(f.expr for f in term.factors if f.expr != "1") for term in s] for s in sides]
    offsets = [term for term in parts[1] if len(term) == 1 and term[0].startswith("offset(")]
    parts[1:] = [[term for term in part if term not in offsets] for part in parts[1:]]
    if any("offset(" in code for part in parts for term in part for code in term):
        raise ValueError("offset() must be a term by itself among the predictors")
    return Parsed(tuple(map(tuple, parts)), tuple(term[0] for term in offsets), doubts)


def _plain_sum(text: str, intercept: bool) -> tuple[Term, ...]:
    """The terms of a sum of columns such as a + b - 1; none for anything else."""
    text = re.sub(r"\s*([-+()])\s*", r"\1", text.strip())
    if intercept and text == "1":
        return ((),)
    if intercept and (bare := re.sub(r"^(0|-1)\+|(\+0|-1)$", "", text, count=1)) != text:
        text, intercept = bare, False
    if not _SUM.fullmatch(text) or text.count("(") != text.count(")"):
        return ()
    return ((),) * intercept + tuple((code,) for code in dict.fromkeys(re.findall(r"\w+", text)))


def _count(node: Any) -> float:
    """At least as many as the terms that a node stands for. It refuses what would take long."""
    if not hasattr(node, "operator"):
        return 1
    counts = [_count(argument) for argument in node.args]
    symbol, work = node.operator.symbol, sum(counts)
    count = counts[0] if symbol == "-" else work
    if symbol in (":", "*"):
        count = work = math.prod(counts) + work * (symbol == "*")
    elif symbol == "**" and (power := getattr(node.args[1], "token", "")).isdigit():
        degree = min(int(power), _MOST_PRODUCTS)
        work = degree * math.exp(min(degree * math.log(counts[0]), 100)) / 4
        count = sum(math.comb(int(counts[0]), k + 1) for k in range(min(degree, 20)))
        work = math.inf if int(power) > degree else work
    if work > _MOST_PRODUCTS:
        raise ValueError("it multiplies out to thousands of terms; use fewer interactions")
    return count


def _doubts(node: Any, response: bool = False) -> Iterator[Doubt]:
    if not hasattr(node, "operator"):
        return
    symbol = node.operator.symbol
    for place, argument in enumerate(node.args):
        yield from _doubts(argument, response or (symbol, place) == ("~", 0))
    first, last = (getattr(node.args[k], "token", None) for k in (0, -1))
    if last is None:
        return
    if symbol == "**" and first and last != "1":
        yield _doubt((first,), f"{first}^{last}", f"is just {first}", f"{first}^{last}")
    elif symbol in (":", "*") and first == last:
        yield _doubt((last,), f"{last}{symbol}{last}", f"is just {last}", f"{last}^2")
    elif symbol == "/" and first:
        meaning = f"is {first} + {first}:{last}"
        yield _doubt((first, last), f"{first}/{last}", meaning, f"{first}/{last}")
    elif symbol == "-" and (response or last != "1") and len(node.args) == 2:
        terms = [str(term) for term in node.args[0].to_terms()]
        if last not in terms:
            meant = f"{terms[-1]} - {last}" if terms and terms[-1] != "1" else f"-{last}"
            yield _doubt((), f"- {last}", "removes a term, and there is no such term", meant)


def _doubt(operands: tuple[str, ...], written: str, meaning: str, meant: str) -> Doubt:
    return Doubt(operands, f"in a formula, {written} {meaning}; for arithmetic, write I({meant})")
