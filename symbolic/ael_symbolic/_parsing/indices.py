"""The summation convention: in each term an index stands once (free) or twice (summed)."""

from __future__ import annotations

from dataclasses import dataclass

from ael_symbolic._parsing.tree import (
    Call,
    FormulaError,
    Index,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    Summation,
    Symbol,
)


class IndexFault(FormulaError):
    """A formula that breaks the convention, and so is wrong whatever its symbols mean."""


@dataclass(frozen=True)
class _Use:
    """The indices of an expression. ``free`` is None for zero, which fits any."""

    free: dict[str, Index] | None
    summed: dict[str, Index]


def free_indices(*terms: Node, bound: frozenset[str] = frozenset()) -> tuple[str, ...]:
    """The free indices, which the terms must share; raise FormulaError where they do not.

    Indices in ``bound`` and those of an explicit summation sign are exempt from the convention.
    """
    return tuple(_use(Sum(terms, terms[0].at), bound).free or ())


def _use(node: Node, bound: frozenset[str]) -> _Use:
    match node:
        case Number(value):
            return _Use({} if value else None, {})
        case Symbol():
            return _Use({}, {})
        case Name(indices=indices):
            return _multiplied([_Use({i.letter: i}, {}) for i in indices if i.letter not in bound])
        case Product(factors):
            return _multiplied([_use(factor, bound) for factor in factors])
        case Sum(terms):
            return _added(terms, [_use(term, bound) for term in terms])
        case Power(base, exponent):
            use = _use(base, bound)
            if not use.free or exponent == 1:
                return use
            if exponent == 2:
                return _Use({}, use.summed | use.free)
            index = next(iter(use.free.values()))
            fault = "is used more than twice" if exponent > 2 else "cannot be free"
            raise IndexFault(f"the index {index.letter} {fault} under this power", index.at)
        case Call("O" | "o" | "..."):
            return _Use(None, {})
        case Call("Var", (argument,)):
            return _multiplied([_Use(_use(argument, bound).free, {})] * 2)
        case Call(arguments=arguments):
            return _multiplied([_Use(_use(argument, bound).free, {}) for argument in arguments])
        case Summation(body=body) if node.over_sample:
            return _use(body, bound)
        case Summation(indices=indices, body=body):
            for index in indices:
                if index.letter in bound or indices.count(index) > 1:
                    raise IndexFault(f"the index {index.letter} is summed twice", index.at)
                bound |= {index.letter}
            use = _use(body, bound)
            return _Use(use.free, use.summed | {index.letter: index for index in indices})


def _multiplied(uses: list[_Use]) -> _Use:
    free: dict[str, Index] = {}
    summed: dict[str, Index] = {}
    for use in uses:
        for letter, index in ((use.free or {}) | use.summed).items():
            if letter in summed or (letter in free and letter in use.summed):
                raise IndexFault(
                    f"the index {letter} is used more than twice in one term; rename a pair",
                    index.at,
                )
            paired = letter in use.summed or free.pop(letter, None) is not None
            (summed if paired else free)[letter] = index
    return _Use(None if any(use.free is None for use in uses) else free, summed)


def _added(terms: tuple[Node, ...], uses: list[_Use]) -> _Use:
    expected = next((use.free for use in uses if use.free is not None), None)
    summed: dict[str, Index] = {}
    for term, use in zip(terms, uses, strict=True):
        summed |= use.summed
        if expected is not None and use.free is not None and use.free.keys() != expected.keys():
            extra = [index.at for letter, index in use.free.items() if letter not in expected]
            raise IndexFault(
                f"unbalanced free indices: this term has {_listed(use.free)} "
                f"where {_listed(expected)} should be free",
                extra[0] if extra else term.at,
            )
    return _Use(expected, summed)


def _listed(free: dict[str, Index]) -> str:
    return ", ".join(sorted(free)) or "none"
