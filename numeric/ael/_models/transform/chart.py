"""A model in new parameters w = (φ, t), of which the first k are a function's values.

The old ones are θ = origin + basis @ (s, t), where s solves function(θ) = φ. A hypothesis about the
function is then linear, so its profile, its factor and its digits are those of any parameter.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._kernels import charted, sources
from ael._kernels.sources import Exchange, Source
from ael._models.derivatives import Derivatives
from ael._models.equations import Box, Equations, is_within
from ael._models.transform.functions import Function

_MOST_STEPS = 80
_NOISE = 1e-5  # standard errors: the longest Newton step that the function's rounding may explain


class Expansion(NamedTuple):
    """u = (s, t) as a function of w, to second order."""

    u: Any
    first: Any
    second: Any  # (k, p, p), of s


class Chart:
    """Columns of `basis` are about a standard error long.

    s stays on the branch where its Jacobian's determinant has the sign `branch`; 0 allows any.
    """

    def __init__(
        self, function: Function, origin: Floats, basis: Floats, branch: float, box: Box
    ) -> None:
        self.function, self.origin, self.basis, self.branch = function, origin, basis, branch
        self.box, self.k = box, function.k
        self._latest: tuple[bytes, Any] = b"", None
        self._along = np.ascontiguousarray(basis[:, : self.k])

    def solve(self, w: Any) -> Any:
        """u; NaN where the function does not take these values within the bounds."""
        if w.dtype == object:
            return self._enclose(w)
        key, u = self._latest
        if key != w.tobytes():
            u = np.concatenate([self._newton(w), w[self.k :]])
            if self.box and not is_within(self.box, self.origin + self.basis @ u):
                u[: self.k] = math.nan
            self._latest = w.tobytes(), u
        return u

    def expand(self, w: Any) -> Expansion:
        """By the implicit function theorem."""
        u, k = self.solve(w), self.k
        _, slopes, curvatures = self.function.expand(self.origin + self.basis @ u, self.basis, 2)
        inverse, first = _inverse(slopes[:, :k]), np.eye(len(w), dtype=w.dtype)
        first[:k, :k], first[:k, k:] = inverse, -inverse @ slopes[:, k:]
        second = -inverse @ (first.T @ curvatures @ first).reshape(k, -1)
        return Expansion(u, first, second.reshape(curvatures.shape))

    def _newton(self, w: Floats) -> Floats:
        """A step is halved until it lowers the residual and keeps to the branch."""
        k, along = self.k, self._along
        start, least = self.origin + self.basis[:, k:] @ w[k:], math.inf
        s = step = np.zeros(k)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                values, slopes, _ = self.function.expand(start + along @ (s + step), along, 1)
                residual, length = w[:k] - values, math.hypot(*step)
                size, volume = (
                    math.hypot(*residual),
                    np.linalg.det(slopes) if k > 1 else slopes.item(),
                )
                if size < least and 0 < abs(volume) < math.inf and volume * self.branch >= 0:
                    s, least, step = s + step, size, _inverse(slopes) @ residual
                    if math.hypot(*step) <= charted.CONVERGED * (1 + math.hypot(*s)):
                        return s + step
                elif not 0 < length < math.inf:
                    break
                elif length < _NOISE:
                    is_root = (
                        math.hypot(*(_inverse(slopes) @ residual)) < _NOISE if volume else False
                    )
                    return s if is_root else s * math.nan
                else:
                    step = (
                        step / 2
                        if length < 8 * (1 + math.hypot(*s))
                        else step / length * (1 + math.hypot(*s))
                    )
        return s * math.nan

    def _enclose(self, w: Any) -> Any:
        from ael._precise.matrices import balls
        from ael._precise.precision import Imprecise
        from ael._precise.roots import enclose_root

        k, guess = self.k, self.solve(w.astype(float))
        if not np.isfinite(guess).all():
            raise Imprecise

        def system(shifted: Any) -> tuple[Any, Any]:
            theta = self.origin + self.basis @ np.concatenate([shifted - offset, w[k:]])
            values, slopes, _ = self.function.expand(theta, self._along, 1)
            return values - w[:k], slopes

        offset = 1 + 2 * abs(guess[:k])  # A root at 0 would have no scale to be judged by.
        s = enclose_root(system, balls((guess[:k] + offset).astype(object))) - offset
        return np.concatenate([s, w[k:]])


def _inverse(matrix: Any) -> Any:
    if len(matrix) == 1:
        return 1 / matrix
    if matrix.dtype == object:
        from ael._precise.matrices import inverse

        return inverse(matrix)
    return np.linalg.inv(matrix) if np.linalg.det(matrix) else matrix * math.nan


class Reparametrised(Equations):
    """`inner`, whose own parameters are origin + basis @ u, as a function of the chart's w."""

    def __init__(self, inner: Equations, chart: Chart, origin: Floats, basis: Floats) -> None:
        self.inner, self.chart, self.origin, self.basis = inner, chart, origin, basis
        self.n, self.q, self.names = inner.n, inner.q, tuple(f"w{j}" for j in range(len(origin)))
        self.is_numerical, self.is_thread_safe = inner.is_numerical, inner.is_thread_safe
        self.is_instrumented = inner.is_instrumented

    def values(self, theta: Any) -> Any:
        u = self.chart.solve(theta)
        if u.dtype != object and math.isnan(u[0]):
            return np.full((self.n, self.q), math.nan)
        return self.inner.values(self.origin + self.basis @ u)

    def derivatives(self, theta: Any) -> Derivatives:
        with np.errstate(all="ignore"):
            u, first, second = self.chart.expand(theta)
            inner, turn = self.inner.derivatives(self.origin + self.basis @ u), self.basis @ first

        def curvature(coefficients: Any, right: Any) -> Any:
            each, along = np.eye(self.q, dtype=int), self.basis[:, : self.chart.k]
            pulls = np.tensordot(coefficients, inner.rows(slice(None), each, along), 2)
            own = right.T @ np.tensordot(pulls, second, 1) @ right
            return inner.curvature(coefficients, turn @ right) + own

        return Derivatives(inner.scales, np.tensordot(inner.slopes, turn, 1), curvature)

    def source(self, exchange: Exchange) -> Source:
        chart, p = self.chart, len(self.origin)
        if chart.box or (tables := chart.function.tables) is None:
            return super().source(exchange)
        (kinds, weights, rules), u, numbers = tables, np.zeros(p), np.zeros(4)

        def host(request: int) -> None:
            with np.errstate(all="ignore"):
                if request == charted.SOLVE:
                    u[:] = chart.solve(exchange.theta[0])
                else:
                    numbers[:3] = rules[request](numbers[0])

        old = sources.new_exchange(exchange.lines, self.n, p)._replace(weights=exchange.weights)
        record = charted.Charted(
            *(exchange, old, self.inner.source(old), self.inner.linear, int(chart.branch), host),
            np.array([chart.origin, self.origin]),
            np.array([*chart.basis.T, *self.basis.T]),
            *(kinds, weights, u, np.zeros((2, p)), np.zeros((2 * p, p))),
            *(np.zeros((len(kinds) + 2, 1 + p + p * p)), numbers, np.zeros((p, p))),
        )
        return Source(sources.code_of(charted.charted_source), record)

    def take(self, rows: NDArray[np.intp]) -> "Reparametrised":
        inner = self.inner.take(rows)
        return Reparametrised(inner, self.chart, self.origin, self.basis)
