"""Which columns each term of a formula has, and their values."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._inputs import MAX_EQUATIONS
from ael._models.formula.factors import Categories, Factor, Numbers
from ael._models.formula.parsing import Term
from ael._models.formula.text import without_aliases

# Factors whose columns are multiplied, each with whether it leaves out the constant.
Block = tuple[tuple[str, bool], ...]


class Layout(NamedTuple):
    """One part of a formula. Blocks are in the order of the columns, each with its term."""

    blocks: list[tuple[Term, Block]]
    factors: Mapping[str, Factor]
    used: Sequence[str]
    names: tuple[str, ...]
    terms: tuple[Term, ...]  # of each column
    weights: Floats

    @classmethod
    def of(
        cls,
        terms: Sequence[Term],
        factors: Mapping[str, Factor],
        used: Sequence[str],
        weights: Floats,
    ) -> "Layout":
        """It refuses a layout of too many columns before it forms any."""
        for term in terms:
            _check_width(math.prod(_width(factors[code]) for code in term), [term], used)
        spanning = frozenset(c for term in terms for c in term if factors[c].spans_intercept)
        blocks = _blocks(tuple(terms), spanning)
        widths = (math.prod(_width(factors[c]) - less for c, less in block) for _, block in blocks)
        _check_width(sum(widths), terms, used)
        names, owners = [], []
        for term, block in blocks:
            parts = [
                [without_aliases(code, used) + end for end in _suffixes(factors[code], reduced)]
                for code, reduced in block
                if not _is_constant(code)
            ]
            found = [":".join(name[::-1]) or "Intercept" for name in product(*parts[::-1])]
            names += found
            owners += [term] * len(found)
        return cls(blocks, factors, used, tuple(names), tuple(owners), weights)

    def matrix(self, one: NDArray[Any], factors: Mapping[str, Factor]) -> Any:
        """The columns from these values of the factors. `one` is a column of their ones."""
        blocks = [
            reduce(_products, [factors[code].coded(reduced).values for code, reduced in block], one)
            for _, block in self.blocks
        ]
        return np.concatenate([one[:, :0], *blocks], axis=1)

    def title(self, term: Term) -> str:
        return without_aliases(":".join(term), self.used)

    def is_categorical(self, term: Term) -> bool:
        return any(isinstance(self.factors[code], Categories) for code in term)

    def level_rows(self, code: str) -> Floats:
        """For each level of a factor, the row of the design at that level.

        It is averaged equally over the levels of other factors, with numbers at their means.
        """

        def rows(other: str, reduced: bool) -> Floats:
            factor = self.factors[other]
            if isinstance(factor, Numbers):
                return np.average(factor.coded(reduced).values, 0, self.weights, keepdims=True)
            coding = factor.coding(reduced).values
            return coding if other == code else coding.mean(axis=0, keepdims=True)

        one = np.ones((_width(self.factors[code]), 1))
        blocks = [[rows(*member) for member in block] for _, block in self.blocks]
        return np.column_stack([reduce(_products, block, one) for block in blocks])


@lru_cache(maxsize=128)
def _blocks(terms: tuple[Term, ...], spanning: frozenset[str]) -> list[tuple[Term, Block]]:
    """formulaic decides where a factor must leave out the constant, on stand-ins for the data."""
    if not spanning:
        return [(term, tuple((code, False) for code in term)) for term in terms]
    import pandas as pd
    from formulaic import SimpleFormula
    from formulaic.parser.types import Factor, Term

    def stand_in(term: tuple[str, ...]) -> Any:
        factors = [Factor(code, eval_method="lookup") for code in term if not _is_constant(code)]
        return Term(factors or [Factor("1", eval_method="literal")])

    data = {c: pd.Categorical([0, 1]) if c in spanning else [0.0, 1.0] for t in terms for c in t}
    formula = SimpleFormula(map(stand_in, terms), _ordering="none")
    spec = formula.get_model_matrix(pd.DataFrame(data), output="numpy").model_spec
    return [
        (term, tuple((f.factor.expr, f.reduced) for f in block.factors) + _constants(term))
        for term, structure in zip(terms, spec.structure, strict=True)
        for block in structure.scoped_terms
    ]


def _constants(term: Term) -> Block:
    return tuple((code, False) for code in term if _is_constant(code))


def _is_constant(code: str) -> bool:
    return code.replace(".", "").isdigit()


def _width(factor: Factor) -> int:
    return len(factor.levels if isinstance(factor, Categories) else factor.suffixes)


def _suffixes(factor: Factor, reduced: bool) -> tuple[str, ...]:
    return (factor.coding if isinstance(factor, Categories) else factor.coded)(reduced).suffixes


def _products(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """Row by row, with the columns of `left` changing fastest."""
    return (right[:, :, None] * left[:, None, :]).reshape(len(left), -1)


def _check_width(width: int, terms: Sequence[Term], used: Sequence[str]) -> None:
    if width > MAX_EQUATIONS:
        what = repr(without_aliases(":".join(terms[0]), used)) if len(terms) == 1 else "the formula"
        raise ValueError(
            f"{what} has {width} coefficients, and the limit is {MAX_EQUATIONS}; use fewer terms, "
            "or merge categories"
        )
