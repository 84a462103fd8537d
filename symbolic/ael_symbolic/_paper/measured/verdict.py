"""The witness to a formula or a figure."""

from __future__ import annotations

from functools import cache
from math import inf

from ael_symbolic._claims.measured.law import skewed_law
from ael_symbolic._claims.measured.model import ModelEverySample, ModelSample
from ael_symbolic._claims.measured.sample import SampleWorld
from ael_symbolic._claims.measured.samples import EverySampleWorld
from ael_symbolic._claims.measured.world import order_of
from ael_symbolic._claims.reading import Reading
from ael_symbolic._paper.claim import Figure, Formula
from ael_symbolic._paper.derived.verdict import model_series
from ael_symbolic._paper.finding import Finding, bindings, compared, power_of_n
from ael_symbolic._paper.measured import figures
from ael_symbolic._paper.notation import read, read_witness, spelt
from ael_symbolic._parsing import Call, Equation, FormulaError, Name, walk

# The symbols and operators whose values each method supplies.
_SOURCES = {
    SampleWorld.method: {"statistic", "multiplier", "infimum", "lambda", "a_1"},
    EverySampleWorld.method: {"E", "kappa", "density"},
}


def measure_figure(figure: Figure) -> Finding:
    values = getattr(figures, figure.name)(*figure.arguments)
    return compared(figure, values, figures.METHODS[figure.name])


def measure_formula(formula: Formula, equation: Equation) -> Finding:
    """Compare the size of the difference between the sides with that of the remainder."""
    try:
        statement = read_witness(formula, equation)
        cases = list(bindings(formula, equation))
        world = _world(formula, equation, statement.equation, indexed=bool(cases[0]))
        excesses = [world.evaluate(statement.equation.excess, binding) for binding in cases]
        allowed = inf
        if statement.remainder:
            size = order_of([world.evaluate(statement.remainder.argument).value])
            allowed = size + (statement.remainder.function == "o")
    except ValueError as error:
        reason = error.reason if isinstance(error, FormulaError) else str(error)
        return Finding(False, "no value", reason)
    order = order_of([cell for excess in excesses for cell in excess.cells.values()])
    detail = "no difference" if order == inf else f"a difference of order {power_of_n(order)}"
    if order < allowed < inf:
        detail += f", where {power_of_n(allowed)} is allowed"
    return Finding(
        order >= allowed, f"{_method(world, statement.equation)}, q = {world.dimension}", detail
    )


def _method(world: SampleWorld | EverySampleWorld, equation: Equation) -> str:
    return world.method if _words(equation) & _SOURCES[world.method] else "exact arithmetic"


def _words(equation: Equation) -> set[str]:
    nodes = list(walk(equation.excess))
    names = {n.head if n.head == "kappa" else n.key for n in nodes if isinstance(n, Name)}
    return names | {node.function for node in nodes if isinstance(node, Call)}


def _world(
    formula: Formula, equation: Equation, measured: Equation, *, indexed: bool
) -> SampleWorld | EverySampleWorld:
    every_sample = bool(_words(measured) & {"normal", *_SOURCES[EverySampleWorld.method]})
    if formula.setting == "model":
        return _model_world(every_sample)
    scalar, standard = formula.setting == "scalar", formula.setting != "moments"
    if formula.setting == "moments":
        scalar = not indexed
    if formula.setting == "term":
        reading = Reading(read(equation, map(spelt, formula.given)).equation, formula.terms)
        scalar, standard = reading.scalar and "^T" not in formula.witness, reading.standard
    # Three components, unless high moments of Q_n make that slow.
    dimension = 1 if scalar else 2 if every_sample and standard else 3
    return _law_world(every_sample, dimension, formula.terms, standard)


@cache
def _law_world(
    every_sample: bool, dimension: int, terms: int, standard: bool
) -> SampleWorld | EverySampleWorld:
    kind = EverySampleWorld if every_sample else SampleWorld
    return kind(skewed_law(dimension), terms, standard=standard)


@cache
def _model_world(every_sample: bool) -> SampleWorld | EverySampleWorld:
    return (ModelEverySample if every_sample else ModelSample)(model_series(1, 2))
