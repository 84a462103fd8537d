"""Import these from `_asymptotics`."""

from ael_symbolic._asymptotics.expectation import expectation, set_partitions

__all__ = ["expectation", "set_partitions"]
