"""Pictures of a fit. Each draws on matplotlib axes, and returns them."""

from ael._plots.choose import plot_fit

__all__ = ["plot_fit"]
