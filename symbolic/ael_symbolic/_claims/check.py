"""Check one formula against the derivation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy

from ael_symbolic._algebra import Polynomial, latex_equations, latex_terms, tensor, text, to_sympy
from ael_symbolic._claims.counterexample import Counterexample, find_counterexample
from ael_symbolic._claims.decision import correction, decide
from ael_symbolic._claims.derived.term import Identity
from ael_symbolic._claims.finding import Finding
from ael_symbolic._claims.measured.verdict import measure_statement
from ael_symbolic._claims.reading import Formula, Statement
from ael_symbolic._claims.verdict import Verdict, latex_name
from ael_symbolic._parsing import FormulaError, Name

_ROTATION = (
    "The difference is orthogonal to A, so your term gives the same statistic at this order; "
    "the two roots differ by a rotation."
)
_EXACT = "With no remainder the formula is read as exact. If it is cut short, end it in dots."


def check(
    formula: str,
    *,
    given: str | Sequence[str] = (),
    law: Any = None,
    divergence: Any = None,
    data: str | Sequence[str] = (),
    at: Mapping[str, Any] | None = None,
    terms: int | None = None,
) -> Verdict:
    r"""Check a formula as it is printed, in plain text or LaTeX.

    Parameters
    ----------
    formula : str
        One equation. It may hold sample means and sums, E, Var, Cov, cumulants, probabilities,
        remainders such as O_p(1/n), and the terms of empirical likelihood in the notation of
        Liu & Chen (2010). The text is never run as code.
    given : str or list of str
        Definitions, as in ``"V = mean(X^2) - mean(X)^2"``, and equations that define unknowns, as
        in ``"mean(X / (1 + l X)) = 0"``. They override built-in names. A name by itself stands
        for its built-in meaning, or else for any constant.
    law : random variable, list of random variables, or dict, optional
        As for `bartlett_factor`. By default the formula must hold under every law. The data then
        have mean 0 unless it writes μ, and variance 1 unless it writes σ.
    divergence : number or sympy.Symbol, optional
        The Cressie–Read index of the built-in statistic, as for `derive`. The default is EL.
    data : list of str, optional
        The names of the columns. By default they are the law's, or X, Y, Z and whatever has a bar
        or the subscript i.
    at : dict, optional
        The limit of each unknown. By default it is looked for at 0, the mean and the variance.
    terms : int, optional
        Take Q_n, c_k and π_k from this many terms of the signed root. The default is the full
        root, or 3 in a formula that writes Q_n.

    Returns
    -------
    Verdict

    Raises
    ------
    ValueError
        If the formula is malformed or past a limit, or is false only for a meaning that its
        author may not intend. The message points at the place.

    References
    ----------
    Liu, Y. and Chen, J. (2010). Adjusted empirical likelihood with high-order precision.
    Ann. Statist. 38, 1341–1362.

    Examples
    --------
    >>> from ael_symbolic import check
    >>> check("R2^r = 1/3 alpha^{rst} A^s A^t - 1/2 A^{rs} A^s").holds
    True
    >>> t = [r"T = \sqrt{n} (\bar X - \mu) / S", r"S^2 = n^{-1} \sum_{i=1}^n (X_i - \bar X)^2"]
    >>> verdict = check(r"\mathrm{Var}(T) = 1 + 3/n + O(n^{-2})", given=t)
    >>> verdict.holds, verdict.difference
    (False, -7*alpha_3**2/(4*n))
    """
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {type(formula).__name__}")
    if terms is not None and (type(terms) is not int or terms < 1):
        raise ValueError(f"terms={terms!r}; give a whole number from 1, or None for the full root")
    if not isinstance(at, Mapping | None):
        raise TypeError(f"at must give each unknown's limit, as in {{'t': 0}}, not {at!r}")
    limits = {str(name): value for name, value in (at or {}).items()}
    asked = Formula(
        formula, _texts("given", given), law, divergence, _texts("data", data), limits, terms
    )
    statement, finding = decide(asked)
    if statement.setting == "term":
        return _of_identity(asked, statement, finding)
    if finding.holds:
        return _verdict(statement, finding, formula.strip(), None, "")
    example = measure_statement(statement).example if statement.setting == "statistic" else None
    right = correction(asked, statement, finding)
    is_exact = not (statement.remainder or statement.cut_short) and (finding.order or 0) > 0
    notes = [_EXACT] if is_exact else []
    if finding.left and finding.left.rpartition("O")[0].rstrip(" +") not in right:
        notes.append(f"In the symbols of the algebra, the left side is {finding.left}.")
    return _verdict(statement, finding, right, example, " ".join(notes))


def _texts(name: str, value: Any) -> tuple[str, ...]:
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, Sequence) or not all(isinstance(each, str) for each in texts):
        raise TypeError(f"{name} must be text or a list of texts, not {value!r}")
    return tuple(texts)


def _of_identity(formula: Formula, statement: Statement, finding: Finding) -> Verdict:
    identity, left, difference = Identity(statement), statement.written.left, finding.difference
    example, note, shown = None, "", ""
    if not finding.holds and not statement.sample.law:
        example = find_counterexample(
            statement.equation,
            statement.root,
            scalar=identity.scalar,
            standard=identity.standard,
            dimension=statement.dimension,
        )
        is_root = isinstance(left, Name) and left.head == "R" and difference.free
        if is_root and not difference * tensor("A", [*difference.free]):
            note = _ROTATION
    if isinstance(left, Name) and not statement.sample.law:
        with suppress(FormulaError):
            shown = latex_equations([(latex_name(left), latex_terms(identity.left))])
    right = correction(formula, statement, Finding(None, "", "", left=identity.left_text()))
    return _verdict(statement, finding, right, example, note, shown, scalar=identity.scalar)


def _verdict(
    statement: Statement,
    finding: Finding,
    right: str,
    example: Counterexample | None,
    note: str,
    latex: str = "",
    *,
    scalar: bool = False,
) -> Verdict:
    difference = sympy.S.Zero if finding.difference is None else finding.difference
    if isinstance(difference, Polynomial):
        shown = text(difference), latex_equations([("D", latex_terms(difference))]), latex
        difference = to_sympy(difference) if scalar else difference
    else:
        shown = str(difference).replace("**", "^"), sympy.latex(difference), latex
    scope = finding.method
    if finding.holds and finding.order is not None:
        scope += ", " + finding.detail.removeprefix("the sides agree ")
    return Verdict(
        bool(finding.holds), scope, difference, right, example, note, statement.meanings, shown
    )
