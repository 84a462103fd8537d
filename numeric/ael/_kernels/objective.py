"""The statistic at one θ, with its exact first and second derivatives along some directions.

With L(λ, θ) = Σ w log(1 + λ′g) at its maximum in λ, half the statistic has the gradient L_θ and
the Hessian L_θθ + L_θλ (−L_λλ)⁻¹ L_λθ (Owen 2001, section 12.4). A pseudo-observation is the row
c·f(d)·m, where m is the anchor, a mean of g, and f fades with the distance d = ḡ′S⁻¹ḡ.
"""

import math
from typing import Any

import numpy as np
from numba import types

from ael import _pseudo
from ael._arrays import Floats
from ael._kernels import dual, small, sources
from ael._kernels import job as at
from ael._kernels.addresses import Callee
from ael._kernels.compile import inner, kernel_of, writes
from ael._kernels.job import opened
from ael._kernels.lines import combine, orthonormalise, products, scale, weighted_sum
from ael._kernels.records import call_python
from ael._kernels.sources import ask
from ael._kernels.state import ANSWER_MULTIPLIER, ANSWER_STATISTIC
from ael._kernels.step import newton_step

SOLVER = Callee(types.none, *dual.ARGUMENTS)
DIVERGENT_SOLVER = Callee(types.none, *dual.ARGUMENTS, types.float64)
_divergent_solver = DIVERGENT_SOLVER.caller()
_solver, _fading = SOLVER.caller(), inner(_pseudo.fading)

_ANCHOR, _MEAN, _WHITENED, _WEIGHED = range(4)
_LARGEST = 1e290  # Sums of entries beyond this may overflow.
_FARTHEST = 1e60  # a distance at which a level has faded, but its derivatives are still finite
_TRUSTED_PIVOT = 1e-6  # Below this share of its entry, Cholesky leaves a pivot under ten digits.


@inner
def _fade(job: Any, stage: int) -> tuple[float, float, float]:
    means, rate = job.scratch.means, job.stages[stage, at.FADE_RATE]
    distance = small.dot(means[_WHITENED], means[_WHITENED], means.shape[1]) if rate else 0.0
    return _fading(rate, min(distance, _FARTHEST))


@inner
def _fill_rows(job: Any, stage: int) -> bool:
    """Get g and add the pseudo-observations. False if any of it is out of range."""
    scratch, multiples = job.scratch, job.stages[stage]
    lines, rows, means = scratch.lines, scratch.rows[0], scratch.means
    n, q, is_finite = len(rows) - 2, rows.shape[1], True
    ask(job.source, np.intp(sources.VALUES))
    for r in range(len(lines)):
        for i in range(n, lines.shape[1]):
            lines[r, i] = 0.0
    for i in range(np.uint64(n)):
        for r in range(np.uint64(q)):
            rows[i, r] = lines[r, i]
            is_finite &= abs(lines[r, i]) < _LARGEST
    if not is_finite:
        return False
    if job.trims and not stage:
        call_python(job.host, at.TRIM)
    if multiples[0] or multiples[1]:
        for r in range(q):
            means[_ANCHOR, r] = weighted_sum(lines, r, job.shares if stage else job.anchor_shares)
            means[_MEAN, r] = weighted_sum(lines, r, job.shares)
        small.multiply(means[_MEAN:_WHITENED], job.whitener, q, means[_WHITENED:])
    fade = _fade(job, stage)[0]
    for k in range(2):
        for r in range(q):
            entry = multiples[k] * fade * means[_ANCHOR, r] if multiples[k] else 0.0
            rows[n + k, r] = lines[r, n + k] = entry
    return True


@inner
def _solve(job: Any, stage: int, point: Floats, below: float) -> bool:
    """Solve the dual from the point's λ, and fill the lines of masses and roots."""
    scratch, index = job.scratch, job.stages[stage, at.INDEX]
    weights = job.divergent_weights if index else job.weights
    answer, (count, q), p = scratch.answer, scratch.rows.shape[1:], job.axes.shape[1]
    multiplier = point[at.POSITION][p : p + q]
    start = multiplier if small.dot(multiplier, multiplier, q) > 0 else multiplier[:0]
    given = scratch.rows, start[:0], weights, answer[:, :0], answer[:0], start, below, False
    if index:
        rest = scratch.tile_length, scratch.memory, answer, index
        _divergent_solver(job.divergent_solver, given + rest)
    else:
        _solver(job.solver, (*given, scratch.tile_length, scratch.memory, answer))
    if math.isnan(answer[0, ANSWER_STATISTIC]):
        call_python(job.host, at.RESCUE_DIVERGENT if index else at.RESCUE)
    if not answer[0, ANSWER_STATISTIC] < below:
        return False
    for r in range(q):
        multiplier[r] = scratch.exchange.multiplier[0, r] = answer[0, ANSWER_MULTIPLIER + r]
    probabilities, masses, roots = answer[0][ANSWER_MULTIPLIER + q :], scratch.masses, scratch.roots
    total, tilt = job.total[0] + 2, 0.0
    for i in range(np.uint64(count)):
        masses[0, i] = roots[0, i] = ratio = probabilities[i] * total
        if len(weights) and weights[0, i]:
            ratio, roots[0, i] = ratio / weights[0, i], ratio / math.sqrt(weights[0, i])
        tilt = ratio if ratio > tilt and i + 2 < count else tilt
    scalars = point[at.SCALARS]
    scalars[at.VALUE], scalars[at.TILT] = answer[0, ANSWER_STATISTIC], tilt
    scalars[at.PSEUDO_SHARE] = probabilities[count - 2]
    if index:
        _weigh_divergent(job, index, answer[0, ANSWER_STATISTIC])
    return True


@inner
def _steep_total(job: Any, index: float, statistic: float) -> float:
    """The weight of all rows times `Divergence.steepness`."""
    added = job.divergent_weights[0, -2] + job.divergent_weights[0, -1]
    return job.total[0] + added + index * (index + 1) * statistic / 2


@inner
def _weigh_divergent(job: Any, index: float, statistic: float) -> None:
    """Masses and roots for another divergence, times the statistic's derivative by the dual."""
    scratch, total = job.scratch, _steep_total(job, index, statistic)
    (count, q), multiplier = scratch.rows.shape[1:], scratch.exchange.multiplier[0]
    for i in range(count):
        mass = scratch.masses[0, i] = scratch.answer[0, ANSWER_MULTIPLIER + q + i] * total
        margin = 1 + (index + 1) * small.dot(multiplier, scratch.rows[0, i], q)
        scratch.roots[0, i] = math.sqrt(abs(mass / margin)) if margin else 0.0


@inner
def _mean_slopes(job: Any, weights: Floats, out: Floats) -> None:
    """out[a] = Σ weights ∂g/∂tₐ."""
    exchange = job.scratch.exchange
    for i in range(np.uint64(weights.shape[1])):
        exchange.weights[0, i] = weights[0, i]
    ask(job.source, np.intp(sources.TOTAL))
    small.multiply(job.axes, exchange.total, job.axes.shape[1], out)


@inner
def _add_fading(job: Any, stage: int, pull: float, multiplier: Floats) -> float:
    """Add the terms that come from the change of f. Return the weight of S⁻¹ḡ·∂²ḡ in L_θθ."""
    scratch, (_, first, second), m = job.scratch, _fade(job, stage), len(job.axes)
    lines, means, whitened, rise = (
        scratch.lines,
        scratch.means,
        scratch.interim[1],
        scratch.interim[2, 0],
    )
    n, q = scratch.rows.shape[1] - 2, len(multiplier)
    along = small.dot(multiplier, means[_ANCHOR], q)
    _mean_slopes(job, job.shares, scratch.interim[0])
    small.multiply(scratch.interim[0][:m], job.whitener, q, whitened)
    for r in range(q):
        means[_WEIGHED, r] = 0.0
        for s in range(q):
            means[_WEIGHED, r] += job.whitener[s, r] * means[_WHITENED, s]
    for a in range(m):
        rise[a] = 2 * small.dot(whitened[a], means[_WHITENED], q)
        for r in range(q):
            scratch.mixed[a, r] += pull * first * rise[a] * means[_ANCHOR, r]
        for b in range(a + 1):
            crossed = lines[q + a, n] * rise[b] + lines[q + b, n] * rise[a]
            crossed += 2 * along * small.dot(whitened[a], whitened[b], q)
            scratch.hessian[a, b] = pull * (first * crossed + along * second * rise[a] * rise[b])
        lines[q + a, n + 1] = first * along * rise[a]
    return 2 * pull * along * first


@inner
def _expand(job: Any, stage: int, point: Floats) -> bool:
    """Fill the rest of the point from half the statistic's gradient and Hessian."""
    scratch, axes, multiples = job.scratch, job.axes, job.stages[stage]
    exchange, lines, masses, gram = scratch.exchange, scratch.lines, scratch.masses, scratch.gram
    hessian, mixed, interim, shares = (
        scratch.hessian,
        scratch.mixed,
        scratch.interim,
        job.shares if stage else job.anchor_shares,
    )
    (m, p), n, q = axes.shape, scratch.rows.shape[1] - 2, scratch.rows.shape[2]
    multiplier, fade, gradient = exchange.multiplier[0], _fade(job, stage)[0], point[at.STEP]
    ask(job.source, np.intp(sources.SLOPES))
    combine(axes, exchange.slopes, lines[q:])

    # The pseudo-observations act on each row through its share in their anchor.
    pull, extra = multiples[0] * masses[0, n] + multiples[1] * masses[0, n + 1], 0.0
    for a in range(m):
        lines[q + a, n], lines[q + a, n + 1] = weighted_sum(lines, q + a, shares), 0.0
        for b in range(a + 1):
            hessian[a, b] = 0.0
    masses[0, n] = masses[0, n + 1] = 0.0
    for i in range(np.uint64(n)):
        masses[0, i] += pull * fade * shares[0, i]
    _mean_slopes(job, masses, mixed)
    if multiples[at.FADE_RATE]:
        extra = _add_fading(job, stage, pull, multiplier)
    for a in range(m):
        gradient[a] = weighted_sum(lines, q + a, masses) + pull * lines[q + a, n + 1]
        slope = fade * lines[q + a, n] + lines[q + a, n + 1]
        lines[q + a, n], lines[q + a, n + 1] = multiples[0] * slope, multiples[1] * slope

    used = lines[: q + m]
    scale(used, scratch.roots, used)
    products(used, used, np.bool_(True), gram)
    if small.cholesky(gram, q, 0.0, _TRUSTED_PIVOT, scratch.triangle) < q:
        orthonormalise(lines[:q], scratch.triangle)
    if not job.linear:
        for r in range(q):
            weighed = extra * scratch.means[_WEIGHED, r] if extra else 0.0
            for i in range(np.uint64(lines.shape[1])):
                lines[r, i] = masses[0, i] * multiplier[r] + job.shares[0, i] * weighed
        ask(job.source, np.intp(sources.CURVATURE))
        small.multiply(axes, exchange.curvature, p, interim[0])
    # Another divergence's statistic is a convex function of its dual, which adds a rank-one term.
    index = multiples[at.INDEX]
    convexity = index**2 / _steep_total(job, index, point[at.SCALARS, at.VALUE]) if index else 0.0
    for a in range(m):
        for r in range(q):
            mixed[a, r] -= gram[q + a, r]
        small.solve(scratch.triangle, q, mixed[a])
        for b in range(a + 1):
            own = 0.0 if job.linear else small.dot(interim[0, a], axes[b], p)
            own += convexity * gradient[a] * gradient[b]
            hessian[a, b] += own + small.dot(mixed[a], mixed[b], q) - gram[q + a, q + b]
    return newton_step(job, point)


ARGUMENTS = types.intp, types.intp, writes(2), types.float64, types.boolean


@kernel_of(*ARGUMENTS, allocates=False)
def evaluate(address: int, stage: int, point: Floats, below: float, expands: bool) -> bool:
    """Fill a point from its θ and its guess at λ. False unless its statistic is less than `below`.

    `address` is the id of a `Job`.
    """
    job = opened(address)
    if job.is_long:
        call_python(job.host, at.PAUSE)
    theta = job.scratch.exchange.theta
    for j in range(theta.shape[1]):
        theta[0, j] = point[at.POSITION, j]
    if not (_fill_rows(job, stage) and _solve(job, stage, point, below)):
        return False
    return not expands or _expand(job, stage, point)
