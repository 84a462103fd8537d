"""What the profiling kernels work on: a model, a statistic, some directions, and scratch memory."""

from typing import NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._kernels.dual import workspace
from ael._kernels.lines import new_lines
from ael._kernels.records import Cube, Matrix, Vector, opener
from ael._kernels.sources import Exchange, Source, new_exchange
from ael._kernels.state import ANSWER_MULTIPLIER

# A point is a table. Its first three rows are (θ, λ), their Newton step, and their derivative along
# the path; `objective.Point` explains the scalars in the last.
POSITION, STEP, TANGENT, SCALARS = range(4)
VALUE, REDUCTION, LENGTH, SLOPE, CURVATURE, TILT, PSEUDO_SHARE, OUTCOME = range(8)

# A stage is an adjustment: the two multiples of the anchor that are pseudo-observations, 0 if they
# are absent, the rate at which they fade, and the divergence's index. Stage 0 is the
# statistic's own.
FADE_RATE, INDEX = 2, 3

# What a kernel asks of its host: to fill `anchor_shares` from g, to solve the rows that the kernel
# cannot, or only to let Python see a Ctrl-C.
TRIM, RESCUE, RESCUE_DIVERGENT, PAUSE = range(4)


def new_points(count: int, p: int, q: int) -> Floats:
    return np.zeros((count, SCALARS + 1, max(p + q, OUTCOME + 1)))


class Scratch(NamedTuple):
    """There are always two more rows than the data have: pseudo-observations, or zeros."""

    exchange: Exchange
    lines: Matrix  # g, which the exchange shares, then ∂(λ′g) along each direction
    masses: Matrix  # the line of w·ρ′(λ′g), where ρ is the log(1 + t) of EL
    roots: Matrix  # the line of √(−w·ρ″(λ′g))
    rows: Cube  # g, as the dual solver takes it; then the rest of its arguments
    tile_length: int
    memory: Vector
    answer: Matrix
    gram: Matrix
    triangle: Matrix  # the Cholesky factor of −L_λλ
    hessian: Matrix  # half the statistic's
    mixed: Matrix  # L_θλ, and then the same with the triangle divided out
    interim: Cube  # three small matrices for intermediate results
    means: Matrix  # the anchor, ḡ, ḡ whitened, and S⁻¹ḡ
    trial: Matrix


def new_scratch(n: int, q: int, p: int) -> Scratch:
    lines, (length, size), side = new_lines(q + p, n), workspace(n + 2, q, False), max(p, q, 4)
    return Scratch(
        exchange=new_exchange(lines[:q], n, p),
        lines=lines,
        masses=new_lines(1, n),
        roots=new_lines(1, n),
        rows=np.zeros((1, n + 2, q)),
        tile_length=length,
        memory=np.empty(size),
        answer=np.empty((1, ANSWER_MULTIPLIER + q + n + 2)),
        gram=np.zeros((q + p, q + p)),
        triangle=np.zeros((side, side)),
        hessian=np.zeros((side, side)),
        mixed=np.zeros((side, side)),
        interim=np.zeros((3, side, side)),
        means=np.zeros((4, q)),
        trial=new_points(1, p, q)[0],
    )


class Job(NamedTuple):
    source: Source
    scratch: Scratch
    solver: int  # the address of `dual.solve_problems`
    host: object
    linear: int
    is_long: int  # whether one evaluation is worth a PAUSE
    weights: Matrix  # one row of n + 2, or empty
    total: Vector  # the sum of the first n
    shares: Matrix  # the line of the weights over their sum
    anchor_shares: Matrix  # the line of each row's share in the anchor, in stage 0
    trims: int  # whether those change with θ
    stages: Matrix
    whitener: Matrix  # W′, with |W′ḡ|² = ḡ′S⁻¹ḡ, for a stage that fades
    axes: Matrix  # a row for each direction of θ; those that are minimised over come first
    free: int  # how many those are. One more direction may follow, which drives the path.
    # Only for an index other than 0, where rows of zeros count unless their weight is 0:
    divergent_solver: int
    divergent_weights: Matrix


opened = opener(Job)
