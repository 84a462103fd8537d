"""Expectations by quadrature: over one variable in mpmath, and over several in float64.

A value is given only if two degrees of the rule agree, the rule gives the law a mass of 1, and the
terms die away toward the ends of every piece.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy
from scipy import special

from ael_symbolic._laws.marginal import Marginal
from ael_symbolic._laws.nodes import kinks, pieces
from ael_symbolic._parsing.functions import boxcox, exprel, softplus, written_out

MPMATH_DIGITS, FLOAT_DIGITS = 20, 10
_WORKING_DIGITS = 32
_DEGREES = range(3, 9)
_MOST_NODES = 4_000_000  # A second's work in float64.
_LARGEST_EXPONENT = 10**5  # mpmath's exp takes ever longer beyond, and no term that large counts.


class Unsettled(ArithmeticError):
    """The rule does not converge."""


class Divergent(Unsettled):
    """The terms do not fall toward some end of the support, or toward a pole."""


class Estimate(NamedTuple):
    value: Any
    digits: int  # Relative to the mean of the absolute value.


class _Grid(NamedTuple):
    points: list[Any]  # For each variable, its value at each node.
    weights: Any
    outermost: Any  # Whether a node is the last toward an open end.


def quadrature(function: Any, marginals: Sequence[Marginal]) -> Estimate:
    """The mean of a function of these variables, which must hold no other symbol."""
    variables = [marginal.variable for marginal in marginals]
    if any(m.low.free_symbols or m.high.free_symbols for m in marginals):
        raise Unsettled("the range of one variable depends on another")
    precise = len(marginals) == 1 and not marginals[0].in_float64
    digits = MPMATH_DIGITS if precise else FLOAT_DIGITS
    tolerance, previous = 10.0**-digits, None
    breaks = tuple(_breaks(function, marginal, len(marginals) == 1) for marginal in marginals)
    with mpmath.workdps(_WORKING_DIGITS), np.errstate(all="ignore"):
        evaluate = _compiled(function, variables, precise)
        for degree in _DEGREES:
            grid = _grid(tuple(marginals), breaks, degree, precise)
            if not abs(grid.weights.sum() - 1) < 1e-3:
                continue
            terms = grid.weights * evaluate(*grid.points)
            total, size = terms.sum(), abs(terms).sum()
            if total != total or total.imag:
                raise Unsettled("the function is not a real number at every point")
            edge = abs(terms[grid.outermost]).sum()
            if size == math.inf or edge > size / 100:
                raise Divergent
            change = math.inf if previous is None else abs(total - previous)
            if max(change, edge) <= tolerance * size and abs(grid.weights.sum() - 1) <= tolerance:
                value = sympy.Float(total.real, _WORKING_DIGITS)
                return Estimate(value if abs(total) > tolerance * size else sympy.S.Zero, digits)
            previous = total
    raise Unsettled("quadrature does not converge")


def _breaks(function: Any, marginal: Marginal, alone: bool) -> tuple[Any, ...]:
    found = kinks(function, marginal.variable) | kinks(marginal.density, marginal.variable)
    if (bulk := marginal.mean_and_sd()) is None:
        # A peak or a kink of a density is usually at one of its parameters.
        found |= {p for p in marginal.parameters if isinstance(p, sympy.Expr) and p.is_number}
    elif alone:
        found.add(bulk[0])
    return tuple(sorted(found, key=float))


@lru_cache(maxsize=32)
def _grid(marginals: tuple[Marginal, ...], breaks: Any, degree: int, precise: bool) -> _Grid:
    """The product rule, built a variable at a time, without the nodes that have no weight."""
    kind, number = (object, mpmath.mpmathify) if precise else (float, float)
    # In float64, a function that grows overflows before a density underflows.
    least = 0 if precise else 10.0 ** -(200 // len(marginals) ** 2)
    grid = _Grid([], np.ones(1, dtype=kind), np.zeros(1, dtype=bool))
    for place, (marginal, points) in enumerate(zip(marginals, breaks, strict=True), start=1):
        density = _compiled(marginal.density, [m.variable for m in marginals[:place]], precise)
        parts = []
        for piece in pieces(marginal, points, degree):
            x, widths = np.array([[*map(number, node)] for node in piece], dtype=kind).T
            if not (precise or marginal.discrete):  # Leave out what rounds onto an end.
                ends = [float(end) for end in (marginal.low, *points, marginal.high)]
                x, widths = x[~np.isin(x, ends)], widths[~np.isin(x, ends)]
            if not marginal.symbols:
                masses = widths * density(*[x] * place)
                x, widths = x[masses > least], widths[masses > least]
            if len(grid.weights) * len(x) * len(points or [0]) > _MOST_NODES:
                raise Unsettled("quadrature over so many variables does not converge")
            if len(x):
                parts.append(_extended(grid, marginal, density, x, widths, least))
        if not parts:
            return _Grid([], np.zeros(1), grid.outermost)
        columns = [np.concatenate(c) for c in zip(*(part.points for part in parts), strict=True)]
        grid = _Grid(columns, *(np.concatenate([part[k] for part in parts]) for k in (1, 2)))
    return grid


def _extended(grid: _Grid, marginal: Marginal, density: Any, x: Any, dx: Any, least: Any) -> _Grid:
    points = np.broadcast_arrays(*(column[:, None] for column in grid.points), x[None, :])
    weights = grid.weights[:, None] * dx * density(*points)
    kept = (weights > least) & (weights < math.inf)
    beside = np.pad(kept, ((0, 0), (1, 1)))
    outermost = ~(beside[:, :-2] & beside[:, 2:])
    if marginal.discrete:  # A sum stops at a finite end with nothing left out.
        outermost &= (x != float(marginal.low)) & (x != float(marginal.high))
    outermost |= grid.outermost[:, None]
    return _Grid([column[kept] for column in points], weights[kept], outermost[kept])


def _exp(x: Any) -> Any:
    if abs(x) > _LARGEST_EXPONENT:
        return mpmath.inf if x.real > 0 else mpmath.mpf(0)
    return mpmath.exp(x)


def _compiled(function: Any, variables: list[Any], precise: bool) -> Callable[..., Any]:
    function = function.replace(softplus, lambda x: sympy.Max(x, 0) + softplus.written_out(-abs(x)))
    function = function.replace(
        boxcox, lambda x, power, k=0: sympy.log(x) ** (k + 1) * exprel(power * sympy.log(x), k)
    )
    kummer = sympy.Function("hyp1f1")
    function = written_out(
        function.replace(exprel, lambda x, k=0: kummer(k + 1, k + 2, x) / (k + 1))
    )
    if not precise:
        return sympy.lambdify(variables, function, [{"hyp1f1": special.hyp1f1}, "scipy", "numpy"])
    scalar = sympy.lambdify(variables, function, [{"exp": _exp}, "mpmath"])

    def defined(*point: Any) -> Any:
        try:
            return scalar(*point)
        except (ZeroDivisionError, ValueError):  # At a pole.
            return mpmath.inf

    return np.frompyfunc(defined, len(variables), 1)
