"""The witness to a statement."""

from __future__ import annotations

from functools import cache
from math import inf

from ael_symbolic._claims.derived.verdict import model_series
from ael_symbolic._claims.finding import Finding, bindings, power_of_n
from ael_symbolic._claims.measured.law import skewed_law
from ael_symbolic._claims.measured.model import ModelEverySample, ModelSample
from ael_symbolic._claims.measured.sample import SampleWorld
from ael_symbolic._claims.measured.samples import EverySampleWorld
from ael_symbolic._claims.measured.statistic import measure_statistic
from ael_symbolic._claims.measured.world import ROUNDING_ORDER, order_of
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.reading import Statement
from ael_symbolic._parsing import Equation, FormulaError, calls_in, names_in

# The symbols and operators whose values each method supplies.
_SOURCES = {
    SampleWorld.method: {"statistic", "multiplier", "infimum", "a_1"},
    EverySampleWorld.method: {"E", "kappa", "density"},
}
_World = SampleWorld | EverySampleWorld


def measure_statement(
    statement: Statement, *, scalar: bool = False, standard: bool = True
) -> Finding:
    """Compare the size of the difference between the sides with that of the remainder.

    Index notation is measured for q = 1 if `scalar`, and with other variances unless `standard`.
    """
    try:
        if statement.setting == "statistic":
            return measure_statistic(statement)
        if statement.sample.law or statement.root.index != 0:
            raise ValueError("in index notation there is a witness only for EL under any law")
        world = _world(statement, scalar, standard and statement.setting != "moments")
        excesses = [world.evaluate(statement.equation.excess, case) for case in bindings(statement)]
        allowed = statement.allowed(lambda node: order_of([*world.evaluate(node).cells.values()]))
    except ValueError as error:
        return Finding(
            None, "none", error.reason if isinstance(error, FormulaError) else str(error)
        )
    order = order_of([cell for excess in excesses for cell in excess.cells.values()])
    detail = "no difference" if order == inf else f"a difference of order {power_of_n(order)}"
    if order < allowed < ROUNDING_ORDER:
        detail += f", where {power_of_n(allowed)} is allowed"
    used = _words(statement.equation) & _SOURCES[world.method]
    method = world.method if used else "exact arithmetic"
    return Finding(order >= allowed, f"{method}, q = {world.dimension}", detail)


def _words(equation: Equation) -> set[str]:
    names = {n.head if n.head == "kappa" else n.key for n in names_in(equation.excess)}
    return names | {call.function for call in calls_in(equation.excess)}


def _world(statement: Statement, scalar: bool, standard: bool) -> _World:
    every_sample = bool(_words(statement.equation) & {"normal", *_SOURCES[EverySampleWorld.method]})
    if statement.setting == "model":
        return _model_world(every_sample)
    # Three components, unless high moments of Q_n make that slow.
    dimension = statement.dimension or (1 if scalar else 2 if every_sample and standard else 3)
    if dimension > 3:
        raise ValueError("there is a witness only up to q = 3")
    return _law_world(every_sample, dimension, statement.root, standard)


@cache
def _law_world(every_sample: bool, dimension: int, root: Root, standard: bool) -> _World:
    kind = EverySampleWorld if every_sample else SampleWorld
    return kind(skewed_law(dimension), root, standard=standard)


@cache
def _model_world(every_sample: bool) -> _World:
    return (ModelEverySample if every_sample else ModelSample)(model_series(1, 2))
