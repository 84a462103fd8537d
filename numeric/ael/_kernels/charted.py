"""The source of a model whose first parameter is a recorded function of the old ones.

It is `_models.transform.chart` for the common case: one function, and Newton steps that need no
shortening. Python supplies elementary functions, and any solve that is harder.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ael._kernels import small
from ael._kernels.compile import inner
from ael._kernels.lines import combine, weighted_sum
from ael._kernels.records import Matrix, Vector, call_python, opener
from ael._kernels.sources import SLOPES, TOTAL, VALUES, Exchange, Source, ask, source_kernel

# What a step of the tape does, unless it reads the parameter with that place.
PRODUCT, RECIPROCAL, ELEMENTARY, RESULT = -1, -2, -3, -4
SOLVE = -1  # a request to the host, whose others are the numbers of elementary steps
CONVERGED = 1e-9  # standard errors; after a Newton step this short, only rounding is left
_MOST_STEPS = 12


class Charted(NamedTuple):
    """Of each pair, the first is for the function's parameters and the second for the model's."""

    new: Exchange
    old: Exchange  # It shares the lines and the weights.
    source: Source
    linear: int  # the old model
    branch: int
    host: object
    origins: Matrix
    bases: Matrix  # a pair of blocks, with a row for each of u's entries
    kinds: Vector
    weights: Matrix  # for each step, two rows: its arguments, from earlier steps and then from 1
    u: Vector
    thetas: Matrix
    turns: Matrix  # as `bases`, for each new parameter
    jets: Matrix  # a row for each step, then two for arguments: value, gradient and Hessian
    numbers: Vector  # what the host is asked about, and its answer
    interim: Matrix  # (p, p)


_charted = opener(Charted)


@inner
def _run(model: Any, seeds: Matrix, m: int, second: bool) -> None:
    """Fill the jets at `thetas[0]`, along m seeds. The function's is the last step's argument."""
    jets, weights, count = model.jets, model.weights, len(model.kinds)
    a, b, width = jets[count], jets[count + 1], 1 + m + m * m * second
    for step in range(count):
        kind, out = int(model.kinds[step]), jets[step]
        for row in range(2):
            argument = jets[count + row]
            for at in range(width):
                argument[at] = 0.0
            argument[0] = weights[2 * step + row, count]
            for earlier in range(step):
                weight = weights[2 * step + row, earlier]
                if weight != 0:
                    for at in range(width):
                        argument[at] += weight * jets[earlier, at]
        value, by_a, by_b, scale, curvature, mixed = a[0] * b[0], b[0], a[0], 1.0, 0.0, 1.0
        if kind == RECIPROCAL:  # The scale keeps a cube from overflowing.
            value = scale = 1 / a[0]
            by_a, curvature = -value * value, 2 * value
        elif kind == ELEMENTARY:
            model.numbers[0] = a[0]
            call_python(model.host, np.intp(step))
            value, by_a, curvature = model.numbers[0], model.numbers[1], model.numbers[2]
        for at in range(width):
            out[at] = by_a * a[at] + by_b * b[at] if kind < 0 else 0.0
        out[0] = value if kind < 0 else model.thetas[0, kind]
        for j in range(1, m + 1):
            if kind >= 0:
                out[j] = seeds[j - 1, kind]
            for k in range(1, m * second + 1):
                own = (a[j] * scale) * (a[k] * scale) * curvature
                out[j * m + k] += own + mixed * (a[j] * b[k] + b[j] * a[k])


@inner
def _place(model: Any) -> None:
    p = len(model.u)
    for side in range(2):
        for j in range(p):
            move = 0.0
            for k in range(p):
                move += model.bases[side * p + k, j] * model.u[k]
            model.thetas[side, j] = model.origins[side, j] + move


@inner
def _solve(model: Any) -> None:
    u, result, least = model.u, model.jets[len(model.kinds)], math.inf
    for j in range(len(u)):
        u[j] = model.new.theta[0, j] if j else 0.0
    for _ in range(_MOST_STEPS):
        _place(model)
        _run(model, model.bases, np.intp(1), np.bool_(False))
        residual, slope = model.new.theta[0, 0] - result[0], result[1]
        if not (abs(residual) < least and 0 < abs(slope) < math.inf and slope * model.branch >= 0):
            break
        least, step = abs(residual), residual / slope
        u[0] += step
        if abs(step) <= CONVERGED * (1 + abs(u[0])):
            return
    call_python(model.host, np.intp(SOLVE))


@source_kernel
def charted_source(address: int, request: int) -> None:
    model = _charted(address)
    new, old, result = model.new, model.old, model.jets[len(model.kinds)]
    (q, p), bases, turns = new.total.shape, model.bases, model.turns
    turn = turns[p:]
    if request == VALUES:
        _solve(model)
        _place(model)
        for j in range(p):
            old.theta[0, j] = model.thetas[1, j]
        if math.isnan(model.u[0]):
            new.lines[0, 0] = math.nan
        else:
            ask(model.source, request)
    elif request == SLOPES:
        _run(model, bases, p, np.bool_(False))
        model.numbers[3] = slope = result[1]
        for row in range(2 * p):
            k = row % p
            for j in range(p):
                along = bases[row - k, j] / slope
                turns[row, j] = bases[row, j] - along * result[1 + k] if k else along
        for r in range(q):
            old.multiplier[0, r] = new.multiplier[0, r]
        ask(model.source, request)
        combine(turn, old.slopes, new.slopes)
    elif request == TOTAL:
        ask(model.source, request)
        small.multiply(old.total, turn, p, new.total)
    else:
        pull = 0.0  # Σ c ∂g/∂s, which multiplies the curvature of s
        for r in range(q):
            for s in range(q):
                old.multiplier[0, s] = r == s
            ask(model.source, np.intp(SLOPES))
            for j in range(p):
                pull += bases[p, j] * weighted_sum(old.slopes, j, new.lines[r:])
        if not model.linear:
            ask(model.source, request)
        small.multiply(turn, old.curvature, p, model.interim)
        small.multiply(model.interim, turn, p, new.curvature)
        _run(model, turns, p, np.bool_(True))
        for j in range(p):
            for k in range(p):
                new.curvature[j, k] -= pull * (result[1 + p + j * p + k] / model.numbers[3])
