"""The Bartlett factor of any test in any model, under a law on the data's rows.

A statistic is the difference of two infima of R_n, each with the mean q − p + B/n for its own
number p of free parameters. So b is the difference of the two B's, over the degrees of freedom.
"""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from ael._generated.general_factor import infimum_term, row_sums
from ael._generated.invariants import for_bartlett_factor
from ael._generated.root_mean import root_mean
from ael._linalg import bases
from ael._methods.auto import Unevenness
from ael._models.equations import Equations

_BLOCK_ENTRIES, _LEAST_BLOCK = 2**16, 64
# Differences of a user's function get whitened first and second derivatives well within these.
_SAME_JACOBIANS, _NO_CURVATURE = 1e-10, 1e-3


class Whitened:
    """A model at θ under a law on its rows, in floats or in Arb balls, as θ is.

    g @ `left` has unit covariance, and its mean has the orthonormal derivative `jacobian` by the
    new parameters φ, with θ = `right` @ φ. Balls may raise `Imprecise`.
    """

    def __init__(self, equations: Equations, theta: Any, weights: Any) -> None:
        """`weights` are proportional to the law."""
        self.theta, self.linear, self.shares = theta, equations.linear, weights / weights.sum()
        with np.errstate(all="ignore"):
            self.g, self.derivatives = equations.values(theta), equations.derivatives(theta)
            self.left = bases.whitening(
                self.g * np.sqrt(self.shares)[:, None],
                "the equations are collinear on these rows, so the Bartlett factor is not "
                "defined; remove the redundant ones",
            )
            jacobian = self.derivatives.mean(self.shares, self.left)
            self.right = bases.whitening(
                jacobian, "the model is not identified, so its Bartlett factor is not defined"
            )
            self.jacobian = jacobian @ self.right

    def influence(self, lhs: Any) -> Any:
        """Rows whose mean is, to first order, lhs @ (the estimate less the truth)."""
        return self.g @ -(self.left @ (self.jacobian @ (lhs @ self.right).T))

    def unevenness(self, lhs: Any, n: Any) -> Unevenness:
        """How unevenly the rows, which stand for n units, bear on lhs @ θ."""
        tested = self._tested(lhs)
        moments = for_bartlett_factor(self.g @ (self.left @ (self.jacobian @ tested)), self.shares)
        leverage = np.sum(tested * (self._pull[0] @ tested))
        totals = moments["alpha_rrss"], moments["alpha_rst_rst"], leverage
        return Unevenness(*(total / (n * len(lhs)) for total in totals))

    def effective_share(self, row: Any) -> Any:
        """Kish's effective size over n, for the rows' shares in the information on row @ θ."""
        tested = self._tested(row[None])
        equation = self.left @ (self.jacobian @ tested)
        shares = self.derivatives.rows(slice(None), equation, self.right @ tested).ravel()
        return 1 / (self.shares @ (shares * shares))

    def _tested(self, lhs: Any) -> Any:
        """Orthonormal directions of φ that span the hypothesis."""
        tested = (lhs @ self.right).T
        return tested @ bases.whitening(tested, "the rows of the hypothesis are collinear")

    @cached_property
    def is_mean(self) -> bool:
        """Whether g is a row less a linear function of θ, to the accuracy of its derivatives."""
        if len(self.left) > len(self.right) or not self._pull[1] < _SAME_JACOBIANS:
            return False
        if self.linear:
            return True
        with np.errstate(all="ignore"):
            second = self.derivatives.mean_second(self.shares, self.left, self.right)
        return bool(abs(second).max() < _NO_CURVATURE)

    @cached_property
    def _pull(self) -> tuple[Any, Any]:
        """The mean of u (J u)′ and of |J u − u|², for a row's influence u on φ and its Jacobian J.

        J is scaled so that its mean is the identity.
        """
        inward = self.left @ self.jacobian
        influence = self.g @ inward
        pulled = self.derivatives.apply(influence @ self.right.T) @ inward
        products = (influence.T * self.shares) @ pulled
        pulled -= influence
        return products, (self.shares @ (pulled * pulled)).sum()

    def factor(self, lhs: Any) -> Any:
        """The b of the test of lhs @ θ, or for None of the over-identification test.

        g must have mean zero under the law.
        """
        with np.errstate(all="ignore"):
            if lhs is None:
                factor = self._unrestricted / (len(self.left) - len(self.right))
            else:
                restricted = self._infimum(bases.complement((lhs @ self.right).T))
                factor = (restricted - self._unrestricted) / len(lhs)
        if self.g.dtype != object and not np.isfinite(factor):
            raise ValueError(
                f"the Bartlett factor is not finite at θ = {self.theta}: g needs two derivatives "
                "there; use method='el' or 'ael0', which need no factor"
            )
        return factor

    def root_mean(self, row: Any) -> Any:
        """The m in E R = m/√n, for the signed root R of the test of row @ θ."""
        along = (row @ self.right)[:, None]
        along = along / max(abs(along[:, 0]), key=float)
        turn = np.hstack([along / np.sqrt(along.T @ along), bases.complement(along)])
        to_t, right = self.left @ self.jacobian @ turn, self.right @ turn
        first = self.derivatives.rows(slice(None), to_t[:, :1], right)
        second = self.derivatives.mean_second(self.shares, to_t[:, :1], right)
        return root_mean(self.shares, self.g @ to_t, first, second)

    @cached_property
    def _unrestricted(self) -> Any:
        return self._infimum(np.eye(len(self.right), dtype=int).astype(self.g.dtype))

    def _infimum(self, free: Any) -> Any:
        """B when φ moves in these orthonormal directions alone."""
        g, shares, p = self.g, self.shares, free.shape[1]
        if not (k := len(self.left) - p):
            return 0
        moved, right = self.jacobian @ free, self.right @ free
        to_e, to_t = self.left @ bases.complement(moved), self.left @ moved
        size = max(_BLOCK_ENTRIES // (k * max(k, p)), _LEAST_BLOCK)
        sums: Any = Counter()
        for start in range(0, len(g), size):
            block = slice(start, start + size)
            e, t, de = g[block] @ to_e, g[block] @ to_t, self.derivatives.rows(block, to_e, right)
            sums.update(row_sums(shares[block], e, t, de))
        if self.linear or not p:
            return infimum_term(**sums, dde=np.zeros((k, p, p), g.dtype))
        return infimum_term(**sums, dde=self.derivatives.mean_second(shares, to_e, right))
