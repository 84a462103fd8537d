"""Check one formula against the derivation."""

from __future__ import annotations

import re
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

from .._algebra import Polynomial, constant, tensor
from .._parsing import (
    Call,
    FormulaError,
    Name,
    Number,
    Product,
    Sum,
    Summation,
    free_indices,
    parse,
    walk,
)
from . import quantities
from .components import SymbolicComponents
from .counterexample import find_counterexample
from .indexed import IndexedWorld
from .verdict import Verdict

_EXPLICIT_DIMENSIONS = (1, 2, 3, 4)
_ROTATION = (
    "The difference is orthogonal to A, so your term gives the same statistic at this order; "
    "the two roots differ by a rotation."
)


def check(formula: str, *, terms: int | None = None) -> Verdict:
    r"""Check a formula for a derived quantity, ignoring term order and the names of dummies.

    Parameters
    ----------
    formula : str
        One equation in plain text or LaTeX. The left side is λ_k, R_k, R_3a, μ, γ, c_k, π_k or b.
        A formula without indices is for q = 1; one with indices, or with q in it, is for any q.
    terms : int, optional
        Take c_k and π_k from this many terms of the signed root; 3 gives the Q_n of
        Liu & Chen (2010). The default is the full root.

    Returns
    -------
    Verdict

    Raises
    ------
    ValueError
        If the formula is malformed or past a limit. The message points at the place.

    Examples
    --------
    >>> import ael_symbolic
    >>> ael_symbolic.check("R2^r = 1/3 alpha^{rst} A^s A^t - 1/2 A^{rs} A^s")
    holds (any q)
    >>> verdict = ael_symbolic.check(r"\lambda_2 = \alpha_3 A_1^2 + A_1 A_2")
    >>> verdict.holds, verdict.difference
    (False, 2*A_1*A_2)
    """
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {type(formula).__name__}")
    if terms is not None and (type(terms) is not int or terms < 1):
        raise ValueError(f"terms={terms!r}; give a whole number from 1, or None for the full root")
    with FormulaError.quoting(formula):
        reading = Reading(formula, None if terms is None or terms > 4 else terms)
        difference, scope = reading.difference()
        name, derived = reading.name, reading.derived()
        counterexample, note = None, ""
        if difference:
            counterexample = find_counterexample(
                reading.equation, reading.terms, scalar=reading.scalar, standard=reading.standard
            )
            if (
                name.head == "R"
                and difference.free
                and not difference * tensor("A", [*difference.free])
            ):
                note = _ROTATION
    return Verdict(scope, counterexample, note, name, derived, difference, reading.scalar)


class Reading:
    """An equation, and the notation that it turns out to be in."""

    def __init__(self, formula: str, terms: int | None) -> None:
        self.equation, self.terms = parse(formula), terms
        left = self.equation.left
        if not isinstance(left, Name) or quantities.rank(left) is None:
            raise FormulaError(f"the left side must be one of {quantities.NAMES}", left.at)
        self.name = left
        self._nodes = [left, *walk(self.equation.right)]
        self._names = [node for node in self._nodes if isinstance(node, Name)]
        for name in self._names:
            if not quantities.is_known(name):
                # Letters multiply, so a misspelt word arrives in pieces.
                words = re.finditer(r"[A-Za-z]{2,}", formula)
                word = next((w for w in words if w.start() <= name.at < w.end()), None)
                shown, at = (word[0], word.start()) if word else (name.key, name.at)
                raise FormulaError(quantities.unknown(shown), at)
        for name in self._names:
            if name.head in ("alpha", "A") and name.label and not self.scalar:
                raise FormulaError(
                    f"{name.key} is for q = 1, but indices or q make this a formula for any q; "
                    f"write {name.head} with indices",
                    name.at,
                )
        if quantities.rank(left) == 1 and not left.indices and not self.scalar:
            raise FormulaError(f"a formula for any q needs an index on {left.key}", left.at)
        free_indices(left, self.equation.right)

    @cached_property
    def explicit(self) -> bool:
        """Whether it has summation signs."""
        return any(isinstance(node, Summation) for node in self._nodes)

    @cached_property
    def scalar(self) -> bool:
        transposes = any(isinstance(node, Call) and node.function == "T" for node in self._nodes)
        general = any(name.indices or name.key == "q" for name in self._names)
        return not (general or transposes or self.explicit)

    @cached_property
    def standard(self) -> bool:
        """Whether the variances are 1. A formula that writes α_2, or Σ with α^{rr}, frees them."""
        return not any(
            name.key == "alpha_2"
            or (self.explicit and name.key == "alpha" and len(name.indices) == 2)
            for name in self._names
        )

    def difference(self) -> tuple[Polynomial, str]:
        """The right side minus the left, and the scope of that result."""
        left, right = self.name, self.equation.right
        excess = Sum((right, Product((Number(-Fraction(1), left.at), left), left.at)), right.at)
        if self.standard and not self.explicit:
            difference = IndexedWorld(1 if self.scalar else None, self.terms).evaluate(excess)
            general = not self.scalar or (not difference and self._holds_for_vectors(excess))
            return difference, "any q" if general else "q = 1"
        units = "" if self.standard else ", any variance"
        for dimension in (1,) if self.scalar else _EXPLICIT_DIMENSIONS:
            table = self._components(dimension).evaluate(excess)
            for position, cell in table.cells.items():
                if cell:
                    at = [f", {i} = {k + 1}" for i, k in zip(table.indices, position, strict=True)]
                    return cell, f"q = {dimension}{''.join(at)}{units}"
        return constant(0), ("q = 1" if self.scalar else f"q = 1 to {dimension}") + units

    def _holds_for_vectors(self, excess: Sum) -> bool:
        """Whether a formula without indices, such as R3a = R3 - a/n R1, is true for any q."""
        if not any(name.head in ("alpha", "A") for name in self._names):
            with suppress(FormulaError):
                return not IndexedWorld(None, self.terms).evaluate(excess)
        return False

    def derived(self) -> Polynomial:
        """The value of the left side. For any q it is in standardised moments."""
        if self.scalar:
            return self._components(1).evaluate(self.name).value
        return IndexedWorld(None, self.terms).evaluate(self.name)

    def _components(self, dimension: int) -> SymbolicComponents:
        return SymbolicComponents(dimension, self.terms, standard=self.standard, scalar=self.scalar)
