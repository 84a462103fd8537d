"""Newton's step for the statistic, and the tangent of the path of its minima."""

import math
from typing import Any

from ael._arrays import Floats
from ael._kernels import job as at
from ael._kernels import small
from ael._kernels.compile import inner

_ROUNDING = 1e-15
_LEAST_SHIFT = 1e-24  # in units where a well-behaved Hessian is the identity
_FLAT = 1e-9  # A curvature this small beside the largest, or beside 1, has no sign to speak of.
_PUSH = 0.01  # the least reduction that a step away from a saddle predicts
_LARGEST = 1e100


@inner
def _factor(hessian: Floats, free: int, size: float, triangle: Floats, way: Floats) -> float:
    """Factor the Hessian plus a multiple of the identity that makes it positive; return that.

    See Nocedal & Wright (2006), section 3.4. Each pivot that fails gives a direction of negative
    curvature, which sets the next multiple. The last is left in `way`.
    """
    shift = 0.0
    while True:
        done = small.cholesky(hessian, free, shift, _ROUNDING, triangle)
        if done == free:
            return shift
        for a in range(free):
            way[a] = -triangle[done, a] if a < done else 1.0 if a == done else 0.0
        small.solve_transposed(triangle, done, way)
        deficit = max(-triangle[done, done], 0.0) / small.dot(way, way, free)
        shift = max(2 * (shift + deficit), _ROUNDING * size, _LEAST_SHIFT)


@inner
def newton_step(job: Any, point: Floats) -> bool:
    """From half the gradient, which is in the point's STEP. False if the derivatives overflow."""
    scratch, axes, free, scalars = job.scratch, job.axes, job.free, point[at.SCALARS]
    hessian, triangle, (m, p), q = (
        scratch.hessian,
        scratch.interim[0],
        axes.shape,
        scratch.means.shape[1],
    )
    moves, way = scratch.interim[1], scratch.interim[2, 0]
    step, tangent, size = moves[at.STEP], moves[at.TANGENT], 0.0
    for a in range(m):
        step[a], tangent[a] = -point[at.STEP, a], -hessian[m - 1, a] if m > free else 0.0
        if not abs(step[a]) + math.sqrt(small.dot(hessian[a], hessian[a], a + 1)) < _LARGEST:
            return False
        size = max(size, abs(hessian[a, a])) if a < free else size
    slope, curvature = (-step[free], hessian[free, free]) if m > free else (0.0, 0.0)
    shift = _factor(hessian, free, size, triangle, way)
    for a in range(free if shift else 0):
        tangent[a] = 0.0
    small.solve(triangle, free, step)
    small.solve(triangle, free, tangent)
    scalars[at.REDUCTION] = small.dot(step, step, free)
    scalars[at.SLOPE] = 2 * (slope - small.dot(step, tangent, free))
    scalars[at.CURVATURE] = 2 * (curvature - small.dot(tangent, tangent, free))
    small.solve_transposed(triangle, free, step)
    small.solve_transposed(triangle, free, tangent)
    if shift > _FLAT * max(size, 1.0):
        square = small.dot(way, way, free)
        along = small.dot(step, way, free) / square
        more = max(math.sqrt(2 * _PUSH / (shift * square)) - abs(along), 0.0)
        for a in range(free):
            step[a] += math.copysign(more, along) * way[a]
        scalars[at.REDUCTION] += _PUSH if more else 0.0
    scalars[at.LENGTH] = math.sqrt(small.dot(step, step, free))
    if m > free:
        step[free], tangent[free] = 0.0, 1.0

    for row in range(at.STEP, at.TANGENT + 1):
        change = point[row]
        for j in range(p + q):
            change[j] = 0.0
            for a in range(m):
                change[j] += moves[row, a] * (axes[a, j] if j < p else scratch.mixed[a, j - p])
        small.solve_transposed(scratch.triangle, q, change[p:])
    return True
