"""The algebraic verdict on a formula or a figure."""

from __future__ import annotations

from functools import cache

from ael_symbolic._claims.derived.mean import MeanSeries
from ael_symbolic._claims.derived.model import ModelSeries
from ael_symbolic._claims.derived.moments import MomentSeries
from ael_symbolic._claims.derived.series import SeriesWorld, first_term
from ael_symbolic._claims.reading import Reading
from ael_symbolic._paper.claim import Figure, Formula
from ael_symbolic._paper.derived import figures
from ael_symbolic._paper.finding import Finding, bindings, compared, power_of_n
from ael_symbolic._paper.notation import Statement, read, spelt
from ael_symbolic._parsing import Equation, FormulaError, free_indices

_EXACT_THROUGH = 4  # an equation of series with no remainder is checked through n^-2
_MODEL_SIZES = ((1, 2), (1, 3), (2, 3))

model_series = cache(ModelSeries)
_mean_series = cache(MeanSeries)
_moment_series = cache(MomentSeries)


def derive_figure(figure: Figure) -> Finding:
    return compared(figure, getattr(figures, figure.name)(*figure.arguments), "")


def derive_formula(formula: Formula, equation: Equation) -> Finding:
    """The verdict on an equation in the formula's setting. A malformed one is refuted."""
    try:
        cases = list(bindings(formula, equation))
        free_indices(equation.left, equation.right, bound=frozenset(cases[0]))
        statement = read(equation, map(spelt, formula.given))
        if formula.setting == "term":
            return _term(statement, formula)
        worlds = _worlds(formula, indexed=bool(cases[0]))
        for world in worlds:
            for binding in cases:
                finding = _series(statement, world, binding)
                if not finding.holds:
                    return finding
    except ValueError as error:
        reason = error.reason if isinstance(error, FormulaError) else str(error)
        return Finding(False, "malformed", reason)
    return Finding(True, "; ".join(world.scope for world in worlds), finding.detail)


def _term(statement: Statement, formula: Formula) -> Finding:
    difference, scope = Reading(statement.equation, formula.terms).difference()
    if difference:
        return Finding(False, scope, "the sides differ", difference)
    return Finding(True, scope, "the sides are identical")


def _worlds(formula: Formula, *, indexed: bool) -> list[SeriesWorld]:
    match formula.setting:
        case "model":
            return [model_series(p, q) for p, q in _MODEL_SIZES]
        case "moments":
            return [_moment_series(3 if indexed else 1)]
    return [_mean_series({"scalar": 1, "vector": None}[formula.setting], formula.terms)]


def _series(statement: Statement, world: SeriesWorld, binding: dict[str, int]) -> Finding:
    through = _EXACT_THROUGH
    if statement.remainder:
        size = first_term(world.evaluate(statement.remainder.argument))
        if size is None:
            raise ValueError("the remainder is zero")
        through = size - (statement.remainder.function == "O")
    excess = world.evaluate(statement.equation.excess, binding)
    order = first_term(excess, through)
    if order is None:
        return Finding(True, world.scope, f"the sides agree through order {power_of_n(through)}")
    scope = ", ".join([world.scope, *(f"{i} = {k + 1}" for i, k in binding.items())])
    detail = f"the sides differ at order {power_of_n(order)}"
    return Finding(False, scope, detail, world.shown(excess[order]))
