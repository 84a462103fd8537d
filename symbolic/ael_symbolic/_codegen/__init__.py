"""Generated code: one intermediate form, the passes that make it, and a printer a language."""

from ael_symbolic._codegen.formulas import formula
from ael_symbolic._codegen.languages.internal import module, shipped_definitions, shipped_module
from ael_symbolic._codegen.routine import Routine

__all__ = ["Routine", "formula", "module", "shipped_definitions", "shipped_module"]
