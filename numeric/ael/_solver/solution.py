"""Solve one empirical likelihood problem in float64."""

import numpy as np

from ael._arrays import Floats
from ael._divergence import LIKELIHOOD, Divergence
from ael._inputs import require_finite
from ael._kernels.state import OUTSIDE
from ael._pseudo import trimmed_weights
from ael._solver.dual import Solution, attempt, is_lopsided


def solve(
    g: Floats,
    weights: Floats | None = None,
    levels: tuple[float, ...] = (),
    *,
    shift: Floats | None = None,
    shares: Floats | None = None,
    start: Floats | None = None,
    careful: bool = True,
    divergence: Divergence = LIKELIHOOD,
) -> Solution:
    """The solution for the rows g − `shift` and the pseudo-observations at `levels`.

    `shares` @ rows replaces ḡ in the pseudo-observations; `start` is a guess at the multiplier. A
    `careful` solve of finite rows is right to 1e-9 or raises. Otherwise the kernel has the last
    word: a tiny statistic is right only in absolute terms, and an undecided solve is FAILED.
    """
    anchor = None if shares is None else shares @ (g if shift is None else g - shift)
    code, solution = attempt(g, weights, levels, shift, anchor, start, divergence)
    if not careful or (code <= OUTSIDE and (weights is None or not is_lopsided(weights))):
        return solution
    from ael._solver.rescue import rescue

    require_finite(g)
    return rescue(g, weights, levels, shift, shares, divergence)


def trimmed_mean(g: Floats, weights: Floats | None, trim: int) -> tuple[Floats, Floats]:
    """The mean of g without its `trim` longest rows, and each row's share in it.

    Leading axes of `g` and `weights` are a batch. Of equally long rows, the earlier goes first.
    """
    largest = np.abs(g).max(axis=(-2, -1), keepdims=True)
    require_finite(largest)
    scaled = np.ldexp(g, -np.frexp(largest)[1])
    weights = np.broadcast_to(1.0 if weights is None else weights, g.shape[:-1])
    share = trimmed_weights(np.einsum("...r,...r", scaled, scaled), weights, trim)
    share /= weights.sum(axis=-1, keepdims=True) - trim
    return (share[..., None, :] @ g)[..., 0, :], share
