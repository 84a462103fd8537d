"""A user's own statistic: from its text to its expansions."""

from ael_symbolic._asymptotics.functions import Mean, N
from ael_symbolic._asymptotics.implicit import Definition
from ael_symbolic._statistics.statistic import Statistic, statistic

__all__ = ["Definition", "Mean", "N", "Statistic", "statistic"]
