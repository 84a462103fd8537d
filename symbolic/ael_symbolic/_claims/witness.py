"""Decide a formula on numbers. A term of the theory is measured by what follows from it."""

from __future__ import annotations

from dataclasses import replace

from ael_symbolic._claims import quantities
from ael_symbolic._claims.derived.term import Identity
from ael_symbolic._claims.finding import Finding
from ael_symbolic._claims.measured.verdict import measure_statement
from ael_symbolic._claims.reading import Formula, Statement, read
from ael_symbolic._parsing import FormulaError, Name

# In each pair, the first is for q = 1 and the second for any q. V is the signed root.
_CONSEQUENCES = {
    "b": ("E R_n = 1 + b/n + O(n^-2)", "E(n (R_1 + R_2 + R_3)^2) = q (1 + b/n) + O(n^-2)"),
    "a": ("E statistic(a) = 1 + O(n^-2)", "E(n (R_1 + R_2 + R_3a)^2) = q + O(n^-2)"),
    "mu": ("E V = -mu n^(-1/2) + O(n^(-3/2))", "kappa_r(Q_n) = -mu^r n^(-1/2) + O(n^(-3/2))"),
    "gamma": ("Var V = 1 + gamma/n + O(n^-2)", "kappa_rs(Q_n) = delta^rs + gamma^rs/n + O(n^-2)"),
    "c_1": (
        "E V = -mu n^(-1/2) + c_1 n^(-3/2) + o(n^-2)",
        "kappa_r(Q_n) = -mu^r n^(-1/2) + c_1^r n^(-3/2) + o(n^-2)",
    ),
    "c_2": (
        "Var V = 1 + gamma/n + c_2/n^2 + o(n^-2)",
        "kappa_rs(Q_n) = delta^rs + gamma^rs/n + c_2^rs/n^2 + o(n^-2)",
    ),
    "c_3": ("kappa_3(V) = c_3 n^(-3/2) + o(n^-2)", "kappa_rst(Q_n) = c_3^rst n^(-3/2) + o(n^-2)"),
    "c_4": ("kappa_4(V) = c_4/n^2 + o(n^-2)", "kappa_rstu(Q_n) = c_4^rstu/n^2 + o(n^-2)"),
}


def witness(formula: Formula, statement: Statement) -> Finding:
    """What numbers say of a formula; ``holds`` is None if they cannot be had."""
    try:
        if formula.witness:
            return measure_statement(read(replace(formula, text=formula.witness)))
        left = statement.written.left
        if formula.setting in ("", "term") and _is_term(left, statement):
            return _of_term(formula, statement, left)  # type: ignore[arg-type]
        if statement.setting == "term":
            return Finding(None, "none", "it relates terms that only the algebra defines")
        return measure_statement(statement)
    except ValueError as error:
        return Finding(
            None, "none", error.reason if isinstance(error, FormulaError) else str(error)
        )


def _is_term(left: object, statement: Statement) -> bool:
    """Whether the formula gives the exact value of a derived quantity."""
    if not isinstance(left, Name) or statement.remainder or statement.cut_short:
        return False
    shown = f"{left.head}_k" if left.label[:1].isdigit() else left.head
    if {"lambda", "R", "R_n"} & statement.meanings.keys():  # it can be measured as it stands
        return False
    derived = quantities.rank(left) is not None or left.head == "a"
    return derived and shown in statement.meanings and "data" not in statement.meanings[shown]


def _of_term(formula: Formula, statement: Statement, term: Name) -> Finding:
    identity = Identity(statement) if statement.setting == "term" else None
    scalar = identity is None or identity.scalar
    setting = "statistic" if scalar and term.head != "pi" else "vector"
    text = _consequence(term, scalar, "Q_n" if formula.terms else "(sqrt(n) R_a)")
    consequence = replace(formula, text=text, setting=setting, terms=formula.terms or 5)
    written = replace(
        statement.written, left=replace(term, label="") if term.key == "a_n" else term
    )
    measured = read(consequence, defining=written)
    return measure_statement(measured, scalar=scalar, standard=not identity or identity.standard)


def _consequence(term: Name, scalar: bool, root: str) -> str:
    """An expansion whose remainder has the stated size only if the term is right."""
    if term.head not in ("lambda", "R", "pi"):
        return (
            _CONSEQUENCES[term.key.removesuffix("_n")][not scalar]
            .replace(" V", f" {root}")
            .replace("(V", f"({root}")
        )
    order, adjusted = int(term.label.removesuffix("a")), term.label.endswith("a")
    if term.head == "pi":
        terms = " + ".join(f"pi_{k} n^(-{k}/2)" for k in range(1, order + 1))
        return f"`density` = 1 + {terms} + o(n^(-{order}/2))"
    labels = [f"{k}a" if adjusted and (k > 2 or k == order) else k for k in range(1, order + 1)]
    terms, level = (
        " + ".join(f"{term.head}_{{{label}}}" for label in labels),
        "a" if adjusted else 0,
    )
    if term.head == "lambda":
        return f"multiplier({level}) = {terms} + o(n^(-{order}/2))"
    if scalar:
        return f"R{'_a' * adjusted} = {terms} + o(n^(-{order}/2))"
    return f"statistic({level}) = n ({terms})^2 + O(n^(-{order}/2))"
