"""Check one formula against the derivation."""

from __future__ import annotations

import re
from dataclasses import replace

from ael_symbolic._algebra import tensor
from ael_symbolic._claims import quantities
from ael_symbolic._claims.counterexample import find_counterexample
from ael_symbolic._claims.reading import Reading
from ael_symbolic._claims.verdict import Verdict
from ael_symbolic._parsing import Equation, FormulaError, Name, Node, mapped, parse, walk

_ROTATION = (
    "The difference is orthogonal to A, so your term gives the same statistic at this order; "
    "the two roots differ by a rotation."
)


def check(formula: str, *, terms: int | None = None) -> Verdict:
    r"""Check a formula for a derived quantity, ignoring term order and the names of dummies.

    Parameters
    ----------
    formula : str
        One equation in plain text or LaTeX. The left side is λ_k, R_k, R_3a, μ, γ, c_k, π_k, b, or
        a for the level that removes the 1/n error. A formula without indices is for q = 1; one
        with indices, or with q in it, is for any q.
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
        written = parse(formula)
        equation = Equation(
            _with_level(written.left, quantities.LEVEL), _with_level(written.right, "a")
        )
        _refuse_unknown_words(equation, formula)
        reading = Reading(equation, None if terms is None or terms > 4 else terms)
        difference, scope = reading.difference()
        name, derived = reading.name, reading.derived()
        if name.key == quantities.LEVEL:
            name = replace(name, head="a")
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


def _with_level(node: Node, head: str) -> Node:
    if isinstance(node, Name) and node.key in ("a", "a_n"):
        return replace(node, head=head, label="")
    return mapped(node, lambda child: _with_level(child, head))


def _refuse_unknown_words(equation: Equation, formula: str) -> None:
    """Letters multiply, so a misspelt word arrives in pieces. Name the whole of it."""
    for node in (*walk(equation.left), *walk(equation.right)):
        if isinstance(node, Name) and not quantities.is_known(node):
            for word in re.finditer(r"[A-Za-z]{2,}", formula):
                if word.start() <= node.at < word.end() and word[0] != node.head:
                    raise FormulaError(quantities.unknown(word[0]), word.start())
