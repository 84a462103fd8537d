"""The algebra of one profiling step, fused: derivatives of the statistic in θ, and Newton's step.

With L(λ, θ) = Σ w log(1 + λ′g) at its maximum in λ, half the statistic has the gradient L_θ and
the Hessian L_θθ + L_θλ (−L_λλ)⁻¹ L_λθ.
"""

import math

import numpy as np
from numba import types

from ael._arrays import Floats
from ael._kernels.compile import kernel_of, reads, writes
from ael._kernels.profile_algebra import (
    cholesky,
    dot,
    orthonormalise,
    solve_transposed,
    solve_upper,
    summing,
)

# The rows of `expand`'s output.
STEP, TANGENT, GRADIENT, HESSIAN = range(4)

# ∂g/∂θ for each row: the first array or, if that is empty, the outer products of the other two.
Jacobian = tuple[Floats, Floats, Floats]


_BLOCK = 256  # rows, which stay in the cache while each of their columns is read in turn


@summing
def _add_column(jacobian: Jacobian, place: tuple, scale: float, block: Floats) -> float:
    """Add `scale` times some rows' ∂gᵣ/∂θⱼ to line 1 + j of `block`; return its sum by line 0."""
    (dense, left, right), (first, count, r, j) = jacobian, place
    total = 0.0
    for i in range(np.uint64(count)):
        row = np.uint64(first) + i
        entry = dense[row, r, j] if len(dense) else left[row, r] * right[row, j]
        block[1 + j, i] += scale * entry
        total += block[0, i] * entry
    return total


@summing
def _add_rows(rows: tuple, offset: int, given: tuple, scratch: tuple) -> None:
    """Add to Σ w ∂g/∂θ / z, and fill `lines` with √w/z times g, then ∂(λ′g)/∂t, then z."""
    g, jacobian, weights = rows
    probabilities, total, multiplier, basis = given
    lines, raw, block = scratch
    (n, q), (p, m) = g.shape, basis.shape
    for first in range(0, n, _BLOCK):
        count = min(_BLOCK, n - first)
        size, row, at = np.uint64(count), np.uint64(first), np.uint64(offset + first)
        for i in range(size):
            block[0, i] = probabilities[at + i] * total
            lines[q + m, at + i] = math.sqrt(weights[row + i]) if len(weights) else 1.0
        for j in range(p):
            for i in range(size):
                block[1 + j, i] = 0.0
            for r in range(q):
                raw[r, j] += _add_column(jacobian, (first, count, r, j), multiplier[r], block)
        if len(weights):
            for i in range(size):
                block[0, i] /= max(lines[q + m, at + i], 1e-300)
        for r in range(q):
            for i in range(size):
                lines[r, at + i] = block[0, i] * g[row + i, r]
        for j in range(p):
            for a in range(m):
                along = basis[j, a]
                for i in range(size):
                    lines[q + a, at + i] += block[0, i] * block[1 + j, i] * along


EXPAND_ARGUMENTS = (
    *(reads(2), reads(3), reads(2), reads(2), reads(1), reads(2), reads(3)),
    *(reads(1), types.float64, reads(1), reads(2), reads(2), reads(2), types.int64, writes(2)),
)


@kernel_of(*EXPAND_ARGUMENTS)
def expand(
    g: Floats,
    dense: Floats,
    left: Floats,
    right: Floats,
    weights: Floats,
    added: Floats,
    added_jacobian: Floats,
    probabilities: Floats,
    total: float,
    multiplier: Floats,
    own: Floats,
    curvature: Floats,
    basis: Floats,
    driven: int,
    out: Floats,
) -> tuple[float, float, float, float]:
    """Expand the statistic to second order along the columns of `basis`.

    The first `driven` columns (0 or 1) move the hypothesis; the statistic is minimised over the
    rest. `added` are the pseudo-observations, and the part of L_θθ from second derivatives of g is
    `own`, in θ, plus `curvature`, in the basis; they and `weights` may be empty. `out`, all zeros,
    receives the Newton step and the path's tangent as changes of θ, and half the gradient and
    Hessian in the basis.

    Returns the fall that the step promises (NaN unless the Hessian is positive definite), the
    step's length, and the first two derivatives of the profile along the driven column.
    """
    (n, q), (p, m) = g.shape, basis.shape
    free = m - driven
    lines, triangle = np.zeros((q + m + 1, n + len(added))), np.empty((q, q))
    raw, cross, block = np.zeros((q, p)), np.empty((q, m)), np.empty((1 + p, _BLOCK))
    given, scratch = (probabilities, total, multiplier, basis), (lines, raw, block)
    _add_rows((g, (dense, left, right), weights), np.int64(0), given, scratch)
    _add_rows((added, (added_jacobian, left, right), weights[:0]), n, given, scratch)
    for a in range(m):
        out[GRADIENT, a] = dot(lines, q + a, q + m)
        for r in range(q):
            cross[r, a] = -dot(lines, r, q + a)
            for j in range(p):
                cross[r, a] += raw[r, j] * basis[j, a]
    orthonormalise(lines, triangle)
    solve_transposed(triangle, cross)
    for a in range(m):
        for j in range(len(own)):
            block[1 + j, 0] = 0.0
            for k in range(p):
                block[1 + j, 0] += own[j, k] * basis[k, a]
        for b in range(a + 1):
            entry = (curvature[a, b] if len(curvature) else 0.0) - dot(lines, q + a, q + b)
            for j in range(len(own)):
                entry += block[1 + j, 0] * basis[j, b]
            for r in range(q):
                entry += cross[r, a] * cross[r, b]
            out[HESSIAN + a, b] = out[HESSIAN + b, a] = entry

    slope, bend = (out[GRADIENT, 0], out[HESSIAN, 0]) if driven else (0.0, 0.0)
    factor, moves = np.empty((free, free)), np.zeros((free, 2))
    if not cholesky(out[HESSIAN:], driven, factor):
        return math.nan, math.nan, 2 * slope, 2 * bend
    for a in range(free):
        moves[a, STEP] = -out[GRADIENT, driven + a]
        moves[a, TANGENT] = -out[HESSIAN, driven + a] if driven else 0.0
    solve_transposed(factor, moves)
    fall = length = 0.0
    for a in range(free):
        fall += moves[a, STEP] ** 2
        slope -= moves[a, STEP] * moves[a, TANGENT]
        bend -= moves[a, TANGENT] ** 2
    solve_upper(factor, moves)
    for j in range(p):
        out[TANGENT, j] = basis[j, 0] if driven else 0.0
    for a in range(free):
        length += moves[a, STEP] ** 2
        for j in range(p):
            out[STEP, j] += basis[j, driven + a] * moves[a, STEP]
            out[TANGENT, j] += basis[j, driven + a] * moves[a, TANGENT]
    return fall, math.sqrt(length), 2 * slope, 2 * bend


@kernel_of(reads(2), reads(3), reads(2), reads(2), reads(1), writes(2), writes(2))
def linearise(
    g: Floats,
    dense: Floats,
    left: Floats,
    right: Floats,
    weights: Floats,
    spread: Floats,
    out: Floats,
) -> tuple[float, float, float]:
    """The first-order picture, in which the statistic rises by |t|² at θ + basis @ t.

    It fills `spread` (triangular, with spread′ spread = Σ w g g′) and `out`, whose rows are those
    of the basis and then the Gauss-Newton step. Returns how independent the equations are and the
    parameters, from 0 to 1, and the step's length in t.
    """
    (n, q), p = g.shape, out.shape[1]
    lines, columns = np.empty((q, n)), np.empty((p, q))
    sums, root = np.zeros((q, p + 1)), np.empty((p, p))
    block = np.zeros((1 + p, _BLOCK))
    for first in range(0, n, _BLOCK):
        count = min(_BLOCK, n - first)
        for i in range(count):
            block[0, i] = weights[first + i] if len(weights) else 1.0
        for r in range(q):
            total = 0.0
            for i in range(count):
                total += block[0, i] * g[first + i, r]
                lines[r, first + i] = g[first + i, r] * (
                    math.sqrt(block[0, i]) if len(weights) else 1
                )
            sums[r, p] += total
            for j in range(p):
                sums[r, j] += _add_column((dense, left, right), (first, count, r, j), 0.0, block)
    equations = orthonormalise(lines, spread)
    solve_transposed(spread, sums)
    for j in range(p):
        for r in range(q):
            columns[j, r] = sums[r, j]
        for k in range(p):
            out[j, k] = 1.0 if j == k else 0.0
        out[p, j] = 0.0
    parameters = orthonormalise(columns, root)
    solve_upper(root, out)
    length = 0.0
    for k in range(p):
        move = 0.0
        for r in range(q):
            move -= columns[k, r] * sums[r, p]
        length += move * move
        for j in range(p):
            out[p, j] += out[j, k] * move
    return equations, parameters, math.sqrt(length)
