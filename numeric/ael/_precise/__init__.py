"""The solver in exact and ball arithmetic. Import it where needed, since it loads FLINT."""

from ael._precise.floats import solve_floats

__all__ = ["solve_floats"]
