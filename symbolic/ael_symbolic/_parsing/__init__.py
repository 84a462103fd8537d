"""Read one equation, in plain text or LaTeX, into a syntax tree. Nothing here evaluates it."""

from ael_symbolic._parsing.indices import free_indices
from ael_symbolic._parsing.parser import parse
from ael_symbolic._parsing.tree import (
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
    mapped,
    walk,
)

__all__ = [
    "Call",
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
    "free_indices",
    "mapped",
    "parse",
    "walk",
]
