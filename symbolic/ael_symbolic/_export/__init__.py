"""Results as code that people take away."""

from ael_symbolic._export.source import LANGUAGES, export

__all__ = ["LANGUAGES", "export"]
