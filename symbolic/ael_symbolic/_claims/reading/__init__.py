"""From a formula and its definitions to a statement that either judge can evaluate."""

from ael_symbolic._claims.reading.formula import Formula, Statement
from ael_symbolic._claims.reading.reader import read

__all__ = ["Formula", "Statement", "read"]
