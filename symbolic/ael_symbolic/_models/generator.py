"""The public way from equations to a model."""

from typing import TYPE_CHECKING, Any

from ael_symbolic._models.source import module_source
from ael_symbolic._models.system import read_system

if TYPE_CHECKING:
    from ael import Model


def model(equations: Any, data: Any, params: Any) -> "Model":
    """Turn estimating equations into a model with exact, compiled derivatives.

    Parameters
    ----------
    equations : sequence of str or SymPy expressions
        The components of g, whose expectation is zero at the true parameters. Text may use
        ``+ - * / ^ **``, brackets and functions such as ``exp``, ``log`` and ``sqrt``; it is
        parsed, never run. Decimals are exact. ``abs``, ``min``, ``max`` and comparisons may
        involve data but no parameter.
    data, params : sequence of str or SymPy symbols
        The names of the columns and of the parameters. Any name will do; in text, one with
        spaces or operators goes in backticks.

    Returns
    -------
    ael.Model
        For `ael.fit`. Its ``source`` is a module that needs no SymPy.

    Examples
    --------
    >>> import ael_symbolic
    >>> poisson = ael_symbolic.model(
    ...     ["x - lambda", "x^2 - lambda - lambda^2"], data=["x"], params=["lambda"]
    ... )
    >>> poisson([0, 3], [2])
    array([[-2., -6.],
           [ 1.,  3.]])
    """
    from ael._models.model import load

    return load(module_source(read_system(equations, data, params)))
