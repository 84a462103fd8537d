"""The algebraic verdict on a statement."""

from __future__ import annotations

from functools import cache
from math import inf

from ael_symbolic._algebra import Polynomial, text, total
from ael_symbolic._claims.derived.mean import MeanSeries
from ael_symbolic._claims.derived.model import ModelSeries
from ael_symbolic._claims.derived.moments import MomentSeries
from ael_symbolic._claims.derived.restricted import restricted
from ael_symbolic._claims.derived.series import SeriesWorld, first_term
from ael_symbolic._claims.derived.statistic import derive_statistic
from ael_symbolic._claims.derived.term import Identity
from ael_symbolic._claims.finding import Finding, bindings, power_of_n
from ael_symbolic._claims.quantities import HIGHEST_ORDER
from ael_symbolic._claims.reading import Statement
from ael_symbolic._claims.reading.vectors import MOMENTS, MOMENTS_REACH
from ael_symbolic._parsing import VECTOR, Node, calls_in, free_indices, walk

_EXACT_THROUGH = 4  # an equation of series with no remainder is checked at least through n^-2
_MODEL_SIZES = ((1, 2), (1, 3), (2, 3))

model_series = cache(ModelSeries)
_mean_series = cache(MeanSeries)
_moment_series = cache(MomentSeries)


def derive_statement(statement: Statement) -> Finding:
    """The verdict; a ValueError if the statement is malformed or out of reach."""
    if statement.setting == "term":
        return Identity(statement).finding()
    if statement.setting == "statistic":
        return derive_statistic(statement)
    cases = list(bindings(statement))
    free_indices(statement.written.left, statement.written.right, bound=frozenset(cases[0]))
    worlds = _worlds(statement)
    for world in worlds:
        for binding in cases:
            finding = _series(statement, world, binding)
            if not finding.holds:
                return finding
    scope = "; ".join(_scope(statement, world) for world in worlds)
    return Finding(True, scope, finding.detail, order=finding.order)


def _worlds(statement: Statement) -> list[SeriesWorld]:
    match statement.setting:
        case "model":
            return [model_series(p, q) for p, q in _MODEL_SIZES]
        case "moments":
            return [_moment_series(3)]
    return [_mean_series(statement.root)]


def _scope(statement: Statement, world: SeriesWorld) -> str:
    return f"q = {statement.dimension}" if statement.dimension else world.scope


def _series(statement: Statement, world: SeriesWorld, binding: dict[str, int]) -> Finding:
    def order_of(node: Node) -> float:
        series = world.evaluate(node, binding)
        order = first_term(series, series.start + HIGHEST_ORDER[None])
        return inf if order is None else order

    allowed, equation = statement.allowed(order_of), statement.equation
    exact = allowed == inf
    through = int(max(_EXACT_THROUGH, statement.last_order(order_of) + 2) if exact else allowed - 1)
    if exact and statement.setting == "model":
        through = _EXACT_THROUGH
    excess = world.evaluate(equation.excess, binding)
    of_moments = MOMENTS in walk(equation.excess)
    of_probability = of_moments and any(call.function == "E" for call in calls_in(equation.excess))
    reach = MOMENTS_REACH if of_probability else HIGHEST_ORDER[None] + 1
    for order in range(excess.start, through + 1):
        # The first few terms may refute it at little cost.
        if through > reach and order > MOMENTS_REACH:
            raise ValueError(f"for any q, this is past the limit of order {power_of_n(reach)}")
        if (difference := restricted(excess[order], statement)) != 0:
            break
    else:
        detail = f"the sides agree through order {power_of_n(through)}"
        return Finding(True, world.scope, detail, order=through if exact else None)
    scope = ", ".join([_scope(statement, world), *(f"{i} = {k + 1}" for i, k in binding.items())])
    left = ""
    if isinstance(difference, Polynomial) and statement.setting == "vector" and not of_moments:
        series = world.evaluate(equation.left)
        last = order if exact else min(through, order + 1)
        value = total(series[k] for k in range(series.start, last + 1))
        left = "" if VECTOR in value.free else f"{text(value)} + O({power_of_n(last + 1)})"
    shown = world.shown(difference) if isinstance(difference, Polynomial) else difference
    return Finding(
        False, scope, f"the sides differ at order {power_of_n(order)}", shown, order, left
    )
