"""Models from equations, and the Bartlett factor of any model."""
