"""Settle how a formula is to be decided, and write it in the operators of that setting."""

from __future__ import annotations

from dataclasses import replace

from ael_symbolic._claims import quantities
from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.reading import remainder
from ael_symbolic._claims.reading.formula import Formula, Sample, Statement
from ael_symbolic._claims.reading.names import Names
from ael_symbolic._claims.reading.operators import number
from ael_symbolic._claims.reading.shorthand import expanded
from ael_symbolic._claims.reading.statistics import Statistics, lone_column
from ael_symbolic._claims.reading.vectors import Vectors, has_row
from ael_symbolic._parsing import (
    Equation,
    FormulaError,
    Name,
    Node,
    Power,
    Sum,
    Summation,
    Symbol,
    calls_in,
    limits,
    mapped,
    names_in,
    walk,
)
from ael_symbolic._parsing.builder import constant_value


def read(
    formula: Formula,
    written: Equation | None = None,
    defining: Equation | None = None,
    **readings: bool,
) -> Statement:
    """The statement that a formula makes, or that `written` makes in its place.

    `defining` is one more definition, and `readings` are as for a `Vocabulary`.
    """
    with FormulaError.quoting(formula.text):
        try:
            return _statement(formula, Names(formula, written, defining, readings))
        except RecursionError:
            raise FormulaError(f"this nests deeper than the limit of {limits.NESTING}", 0) from None


def _statement(formula: Formula, names: Names) -> Statement:
    level, has_law = names.with_symbols(names.level), names.given.law is not None
    equation = _with_level(*map(names.with_symbols, names.sides), level=level)
    used, doubts = names.meanings(equation), names.doubts(equation)
    root = Root(formula.terms or (3 if "Q_n" in used else None), names.index)
    equation = Equation(expanded(equation.left, root, level), expanded(equation.right, root, level))
    level = expanded(level, root, level)
    setting = formula.setting or _setting(equation, names)
    if names.moments and (setting != "statistic" or has_law):
        why = f"does not change with the alpha_{min(names.moments)} that is given"
        doubts |= {x: why for x in names_in(equation.excess) if quantities.rank(x) is not None}
    equation, size, cut_short = remainder.split(equation)
    settler: Statistics | Vectors = Vectors(root, level if names.definitions.defines("a") else None)
    if setting == "statistic":
        settler = Statistics(
            names.columns, has_law, names.free, names.is_of_population, root, level
        )
        used = _law_in_use(names) | used
    equation = Equation(settler.settled(equation.left), settler.settled(equation.right))
    size = size and settler.settled(size)
    if isinstance(settler, Vectors) and has_row(Sum((equation.excess, size or number(0)), 0)):
        raise FormulaError("g is one observation; take a mean, sum or E of it", equation.left.at)
    sample = Sample(names.given.law, parameters=names.parameters)
    if isinstance(settler, Statistics):
        sample = _sample(sample, names, settler, [equation.excess, size or number(0)])
    return Statement(
        names.written,
        equation,
        size,
        cut_short,
        setting,
        root,
        sample,
        names.dimension,
        used,
        doubts,
        names.declared,
    )


def _with_level(left: Node, right: Node, *, level: Node) -> Equation:
    """In a formula for a, or one in constants alone, a is the level that removes the error."""

    def renamed(node: Node, best: bool) -> Node:
        if isinstance(node, Name) and node.key in ("a", "a_n") and not node.indices:
            best_level = replace(node, head=quantities.LEVEL, label="")
            return best_level if best else node if node == level else level
        return mapped(node, lambda child: renamed(child, best))

    heads = {name.head for name in names_in(left, right)}
    constant = heads <= {"a", "b", "q", "alpha"} and not calls_in(left, right)
    return Equation(renamed(left, constant or isinstance(left, Name)), renamed(right, constant))


def _setting(equation: Equation, names: Names) -> str:
    nodes, symbols = list(walk(equation.excess)), names_in(equation.excess)
    calls = {call.function for call in calls_in(equation.excess)}
    sums = {node.over_sample for node in nodes if isinstance(node, Summation)}
    indexed = (
        any(name.indices for name in symbols) or False in sums or calls & {"component", "ball"}
    )
    general = "T" in calls or any(name.key in ("q", "a_1", "a_2") for name in symbols)
    vector = indexed or (names.dimension > 1 if names.dimension else general)
    restricted = names.given.law or names.moments or names.definitions.defines("a")
    if names.in_data or (restricted and not vector):
        return "statistic"
    polynomial = calls <= {"T"} and True not in sums and all(map(quantities.is_known, symbols))
    if polynomial and (vector or not any(map(_is_series, nodes))):
        return "term"
    return "vector" if vector else "statistic"


def _is_series(node: Node) -> bool:
    """Whether a node is a root of a number, or a root or reciprocal of a sum."""
    if not isinstance(node, Power) or (node.exponent >= 0 and node.exponent.denominator == 1):
        return False
    number_root = node.exponent.denominator > 1 and constant_value(node.base) not in (None, 1)
    return number_root or any(isinstance(part, Sum) for part in walk(node.base))


def _law_in_use(names: Names) -> dict[str, str]:
    if not names.columns or names.given.law is not None:
        return {}
    standard = {"mu": "mean 0", "sigma": "variance 1"}
    fixed = " and ".join(text for key, text in standard.items() if key not in names.free)
    law = f"any law with {fixed}" if fixed else "any law"
    return {", ".join(names.columns): f"independent observations from {law}"}


def _sample(sample: Sample, names: Names, settler: Statistics, sides: list[Node]) -> Sample:
    equations = [settler.settled(names.with_symbols(each)) for each in names.equations]
    for node in (*sides, *equations, *settler.levels):
        if column := lone_column(node):
            raise FormulaError("this is one observation; take a mean, sum or E of it", column.at)
    parts = (node for top in (*sides, *equations) for node in walk(top))
    needed = 1 + max(
        (int(x.name) for x in parts if isinstance(x, Symbol) and x.role == "column"), default=0
    )
    size = names.given.dimension or needed
    if needed > size:
        raise FormulaError(f"the law has only {size} column(s)", names.written.left.at)
    labels = {place: key for key, place in names.columns.items()}
    usual = [f"X{k + 1}" for k in range(size)] if labels or size > 3 else "XYZ"

    def candidates(unknown: str) -> tuple[Node, ...]:
        if unknown not in names.limits:
            return settler.usual_limits()
        # Here an unknown's name is the constant that it estimates: {"mu": "mu"} is fine.
        return (settler.settled(names.with_symbols(names.value_of(names.limits[unknown]), ())),)

    unknowns = {unknown: candidates(unknown) for unknown in names.unknowns}
    return replace(
        sample,
        labels=tuple(labels.get(k, usual[k]) for k in range(size)),
        of_data=names.in_data,
        unknowns=unknowns | dict.fromkeys(settler.equations, (number(0),)),
        equations=(*equations, *settler.equations.values()),
        moments={} if sample.law else names.moments,
        in_units="alpha_2" in names.free,
    )
