"""Read formulas, in plain text or LaTeX, into syntax trees. Nothing here evaluates them."""

from ael_symbolic._parsing.definitions import Definitions
from ael_symbolic._parsing.indices import free_indices
from ael_symbolic._parsing.parser import parse, parse_side
from ael_symbolic._parsing.tree import (
    VECTOR,
    Call,
    Equation,
    FormulaError,
    Index,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
    Summation,
    Symbol,
    calls_in,
    mapped,
    names_in,
    negated,
    walk,
)

__all__ = [
    "VECTOR",
    "Call",
    "Definitions",
    "Equation",
    "FormulaError",
    "Index",
    "Name",
    "Node",
    "Number",
    "Power",
    "Product",
    "Sum",
    "Summation",
    "Symbol",
    "calls_in",
    "free_indices",
    "mapped",
    "names_in",
    "negated",
    "parse",
    "parse_side",
    "walk",
]
