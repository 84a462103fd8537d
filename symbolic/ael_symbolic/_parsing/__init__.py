"""Read one equation, in plain text or LaTeX, into a syntax tree. Nothing here evaluates it."""

from .indices import free_indices
from .parser import parse
from .tree import (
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
    "parse",
    "walk",
]
