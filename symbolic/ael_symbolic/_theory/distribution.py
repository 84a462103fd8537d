"""Import these from `_asymptotics`."""

from ael_symbolic._asymptotics.distribution import density_multiplier

__all__ = ["density_multiplier"]
