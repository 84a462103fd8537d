"""A model's statistic as a saddle point of its Lagrangian, found with finite differences.

The unknowns are z = (θ, μ, λ, ν): the parameters, then the multipliers of Σ p = 1, of Σ p g = 0
and of the hypothesis. All of it runs at mpmath's current precision.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from mpmath import mp

from ael._errors import ConvergenceError
from ael.reference._fractions import exact, rounded
from ael.reference._statistic import conjugate

Vector = list[Any]

_NEWTON_STEPS = 25
_SHORTEST_STRIDE = 2**-20
_KEPT_TABLES = 64  # Most differences move only multipliers, and need g at a recent θ.


def numbers(values: Any, name: str) -> Vector:
    return rounded(mp, [exact(x, name) for x in np.array(values, dtype=object).flat])


class Lagrangian:
    def __init__(
        self, g: Any, start: Any, tested: Any, levels: Any, weights: Any, units: Any, index: Any
    ) -> None:
        self.start, self.levels = numbers(start, "start"), numbers(levels, "levels")
        (self.gamma,), self._g = numbers(index, "index"), g
        self.rows = lru_cache(maxsize=_KEPT_TABLES)(self._rows)
        count = len(g(self.start))
        self.weights = [mp.one] * count if weights is None else numbers(weights, "weights")
        if len(self.weights) != count or min(self.weights) < 0 or len(self.levels) > 2:
            raise ValueError("give one weight for each row, none negative, and at most two levels")
        self.units, self.scale = None, mp.one
        if units is not None:
            self.units = [[(self.weights[i], i) for i in unit] for unit in units]
            self.scale = sum(self.weights) / sum(w for unit in self.units for w, _ in unit)
            self.weights = [mp.one] * len(self.units)
        self.tested = tested if callable(tested) else _picker(tested, len(self.start))
        sizes = [max(map(abs, column)) for column in zip(*self.rows(*self.start), strict=True)]
        self.p, self.q = len(self.start), len(sizes)
        if self.q < self.p or not all(sizes):
            raise ValueError("g needs as many equations as parameters, and none that is all zeros")
        tested_sizes = [abs(x) or 1 for x in self.hypothesis(self.start)]
        self.k = len(tested_sizes)
        self.sizes = [abs(x) or 1 for x in self.start] + [1 / x for x in (1, *sizes, *tested_sizes)]

    def _rows(self, *theta: Any) -> list[Vector]:
        table = np.array(self._g(list(theta)), dtype=object)
        if not all(hasattr(x, "_mpf_") or isinstance(x, int) for x in table.flat):
            raise ArithmeticError if mp.mpc in map(type, table.flat) else TypeError(_NOT_MPMATH)
        table = table.reshape(len(table), -1)
        if self.units is not None:
            table = np.array([sum(table[i] * w for w, i in unit) for unit in self.units])
        return table.tolist()

    def hypothesis(self, z: Vector) -> Vector:
        return list(np.array(self.tested(z[: self.p]), dtype=object).flat)

    def terms(self, z: Vector) -> list[tuple[Any, Any, Any]]:
        """`conjugate` for each row, and then for each pseudo-observation."""
        rows, multiplier = self.rows(*z[: self.p]), z[self.p + 1 : self.p + 1 + self.q]
        products = [mp.fdot(multiplier, row) for row in rows]
        mean = mp.fdot(self.weights, products) / mp.fsum(self.weights)
        products += [sign * level * mean for sign, level in zip((-1, 1), self.levels, strict=False)]
        return [conjugate(mp, z[self.p] + v, self.gamma) for v in products]

    def __call__(self, z: Vector, value: Vector) -> Any:
        """The statistic, where z is stationary. An empty `value` leaves θ free."""
        weights = [*self.weights, *[1] * len(self.levels)]
        total = mp.fdot(weights, [term for term, _, _ in self.terms(z)])
        total -= z[self.p] * mp.fsum(weights)
        if not mp.isfinite(total):
            raise ArithmeticError
        misses = [x - y for x, y in zip(self.hypothesis(z), value, strict=False)]
        return 2 * self.scale * total + mp.fdot(z[self.p + 1 + self.q :], misses)

    def gradient(self, z: Vector, value: Vector) -> Vector:
        """In units of `sizes`, as the Hessian is."""
        ups, downs = ([self._moved(z, value, h, j) for j in range(len(z))] for h in (_h(), -_h()))
        return [(up - down) / (2 * _h()) for up, down in zip(ups, downs, strict=True)]

    def hessian(self, z: Vector, value: Vector) -> Any:
        here, hessian = self(z, value), mp.matrix(len(z))
        ups = [self._moved(z, value, _h(), j) for j in range(len(z))]
        for j, k in combinations_with_replacement(range(len(z)), 2):
            both = self._moved(z, value, _h(), j, k)
            hessian[j, k] = hessian[k, j] = (both - ups[j] - ups[k] + here) / _h() ** 2
        return hessian

    def _moved(self, z: Vector, value: Vector, h: Any, *places: int) -> Any:
        z = list(z)
        for j in places:
            z[j] += h * self.sizes[j]
        return self(z, value)

    def step(self, z: Vector, value: Vector, inverse: Any) -> tuple[Vector, Any]:
        """Newton's next point, given the Hessian's inverse, and the length of the step."""
        moves = inverse * mp.matrix(self.gradient(z, value))
        return [x - m * s for x, m, s in zip(z, moves, self.sizes, strict=False)], mp.norm(moves)

    def saddle(self, z: Vector, value: Vector) -> Vector:
        """The stationary point next to z. `ArithmeticError` unless it is a minimum in θ."""
        for _ in range(_NEWTON_STEPS):
            hessian = self.hessian(z, value)
            z, length = self.step(z, value, inverse := mp.inverse(hessian))
            # A Hessian serves for as long as each step is far shorter than the last.
            while length > _h() and (ahead := self.step(z, value, inverse))[1] < length / 1000:
                z, length = ahead
            if length <= _h():
                if sum(x > 0 for x in mp.eigsy(hessian, eigvals_only=True)) == self.p:
                    return z
                break
        raise ArithmeticError

    def estimate(self) -> Vector:
        try:
            return self.saddle([*self.start, *[mp.zero] * (1 + self.q)], [])
        except ArithmeticError:
            raise ConvergenceError(
                "the reference found no minimum from this start; give one nearer the estimate"
            ) from None

    def follow(self, z: Vector, value: Vector) -> Vector:
        """The minimum under the hypothesis, on the path of minima that leads there from z."""
        z, stride, left = z + [mp.zero] * (len(self.sizes) - len(z)), mp.one, mp.one
        origin = self.hypothesis(z)
        while left:
            stride = min(stride, left)
            goal = [v + (x - v) * (left - stride) for x, v in zip(origin, value, strict=True)]
            try:
                z, left, stride = self.saddle(z, goal), left - stride, 2 * stride
            except ArithmeticError:
                if (stride := stride / 2) < _SHORTEST_STRIDE:
                    raise ConvergenceError(
                        "the reference's path of minima ends before it reaches this value, which "
                        "may lie outside the hull"
                    ) from None
        return z


_NOT_MPMATH = (
    "g must compute with the mpmath numbers that it is given; floats would lose the digits"
)


def _h() -> Any:
    """The step of the differences. Its square is their error, and leaves as much for rounding."""
    return mp.ldexp(1, -mp.prec // 4)


def _picker(tested: Any, p: int) -> Callable[[Sequence[Any]], Vector]:
    places = [] if tested is None else np.ravel(tested).tolist()
    if len(set(places)) < len(places) or not all(type(j) is int and 0 <= j < p for j in places):
        raise ValueError(f"tested={tested!r}; give distinct positions below {p}, or a function")
    return lambda theta: [theta[j] for j in places]
