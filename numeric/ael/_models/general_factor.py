"""The Bartlett factor of any test in any model, under a law on the data's rows.

A statistic is the difference of two infima of R_n, each with the mean q − p + B/n for its own
number p of free parameters. So b is the difference of the two B's, over the degrees of freedom.
"""

from collections import Counter
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._generated.general_factor import infimum_term, row_sums
from ael._linalg import bases
from ael._models.derivatives import Derivatives
from ael._models.equations import Equations

_BLOCK_ENTRIES = 2**16


def general_factor(
    equations: Equations, theta: Floats, probabilities: Floats | None, lhs: Floats | None
) -> float:
    """The b of the test of lhs @ θ, or with lhs=None of the over-identification test.

    `probabilities` are proportional to a law under which g has mean zero at θ; None is uniform.
    """
    weights = np.ones(equations.n) if probabilities is None else probabilities
    tested = None if lhs is None else np.asarray(lhs, dtype=float)
    with np.errstate(all="ignore"):
        g, derivatives = equations.values(theta), equations.derivatives(theta)
        factor = float(_factor(g, derivatives, equations.linear, weights, tested))
    if not np.isfinite(factor):
        raise ValueError(
            f"the Bartlett factor is not finite at θ = {theta}: g needs two derivatives there; "
            "use method='el' or 'ael0', which need no factor"
        )
    return factor


def general_factor_balls(equations: Equations, theta: Any, probabilities: Any, lhs: Any) -> Any:
    """`general_factor` for Arb balls and an exact lhs. It may raise `Imprecise`."""
    from flint import arb

    from ael._precise.numbers import to_ball

    weights = np.full(equations.n, arb(1)) if probabilities is None else probabilities
    tested = None if lhs is None else np.frompyfunc(to_ball, 1, 1)(np.asarray(lhs, dtype=object))
    theta = np.asarray(theta, dtype=object)
    g, derivatives = equations.values(theta), equations.derivatives(theta)
    return _factor(g, derivatives, equations.linear, weights, tested)


def _factor(g: Any, derivatives: Derivatives, linear: bool, weights: Any, lhs: Any) -> Any:
    weights = weights / weights.sum()
    left = bases.whitening(
        g * np.sqrt(weights)[:, None],
        "the equations are collinear on these rows, so the Bartlett factor is not defined; "
        "remove the redundant ones",
    )
    jacobian = derivatives.mean(weights, left)
    right = bases.whitening(
        jacobian, "the model is not identified, so its Bartlett factor is not defined"
    )
    (q, p), jacobian = jacobian.shape, jacobian @ right

    def infimum(free: Any) -> Any:
        """B when θ moves in these orthonormal directions alone."""
        if free.shape[1] == q:
            return 0
        moved = jacobian @ free
        to_e, to_t = left @ bases.complement(moved), left @ moved
        return _infimum(g, derivatives, linear, weights, to_e, to_t, right @ free)

    full = infimum(np.eye(p, dtype=int).astype(g.dtype))
    if lhs is None:
        return full / (q - p)
    return (infimum(bases.complement((lhs @ right).T)) - full) / len(lhs)


def _infimum(
    g: Any, derivatives: Derivatives, linear: bool, weights: Any, to_e: Any, to_t: Any, right: Any
) -> Any:
    k, p = to_e.shape[1], to_t.shape[1]
    size = max(_BLOCK_ENTRIES // (k * max(k, p)), 64)
    sums: Any = Counter()
    for start in range(0, len(g), size):
        block = slice(start, start + size)
        e, t, de = g[block] @ to_e, g[block] @ to_t, derivatives.rows(block, to_e, right)
        sums.update(row_sums(weights[block], e, t, de))
    if linear or not p:
        return infimum_term(**sums, dde=np.zeros((k, p, p), g.dtype))
    return infimum_term(**sums, dde=derivatives.mean_second(weights, to_e, right))
