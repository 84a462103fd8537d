"""A function of one linear combination, such as an odds ratio or a predicted mean.

A likelihood ratio does not depend on how its hypothesis is written. So the interval is the image of
the combination's own, and a test is that of the nearest value at which the function is as claimed.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import UndefinedError, warn
from ael._methods.results import TestResult
from ael._models.transform.functions import Function
from ael._profile.protocol import Cut, Glance, Inference
from ael._tables import percent

# Standard errors from the estimate at which the function is looked at: densely, then ever farther.
_REACHES = np.concatenate([np.arange(1, 64) / 8, 2 ** np.arange(3, 40, 0.5), [1e20, 1e50, 1e150]])
_MOST_TURNS, _ZOOM, _MOST_ZOOMS = 12, np.linspace(0, 1, 33), 16
_POLE = 1e6  # A turning point this many times its neighbours' size is a pole.
_ROUNDING = 1e-14  # of a value
_JUMP = 1e-3  # A change of sign that keeps this share of its size at the root is no root.


class Curve:
    def __init__(self, inner: Inference, function: Function, row: Floats) -> None:
        self.inner, self.function, self.row, self.lhs = inner, function, row, row[None]
        self.centre, self.pivot = float(inner.estimate(row)), int(abs(row).argmax())

    def at(self, index: Floats) -> Floats:
        theta = np.zeros((len(self.row), len(index)))
        theta[self.pivot] = index / self.row[self.pivot]
        return self.function(theta)[0]

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        """Values of the combination, between which the function is monotone; and its own there."""
        scale, used = abs(self.centre) or 1.0, np.flatnonzero(self.row)
        with suppress(ValueError):  # A quantile has no covariance.
            spread = self.row[used] @ self.inner.covariance[np.ix_(used, used)] @ self.row[used]
            scale = math.sqrt(spread) if 0 < spread < math.inf else scale
        ends = self.inner.range(self.row)
        grid = self.centre + scale * np.concatenate([-_REACHES, [0], _REACHES])
        grid = np.unique(np.append(grid, (0, *ends)).clip(*ends))
        values = self.at(grid)
        with np.errstate(all="ignore"):
            rises, gaps = np.diff(values), np.isnan(values)
            rises[abs(rises) <= _ROUNDING * abs(values[1:])] = 0
            turns = np.flatnonzero(rises[:-1] * rises[1:] < 0) + 1
        turns = turns[np.argsort(abs(grid[turns] - self.centre))[:_MOST_TURNS]]
        found = [self._turn(grid[j - 1 : j + 2], values[j - 1 : j + 2]) for j in turns]
        found += [self._edge(grid[j : j + 2]) for j in np.flatnonzero(gaps[1:] != gaps[:-1])]
        more = np.reshape(found, (-1, 2))
        grid, places = np.unique(np.append(more[:, 0], grid), return_index=True)
        return grid, np.append(more[:, 1], values)[places]

    def _turn(self, three: Floats, values: Floats) -> tuple[float, float]:
        sign, low, high = np.sign(values[1] - values[0]), three[0], three[2]
        best = three[1], values[1]
        for _ in range(_MOST_ZOOMS if math.isfinite(high - low) else 0):
            grid = low + (high - low) * _ZOOM
            j = np.nan_to_num(sign * (found := self.at(grid)), nan=-math.inf).argmax()
            low, high = grid[max(j - 1, 0)], grid[min(j + 1, len(grid) - 1)]
            best = (grid[j], found[j]) if sign * found[j] > sign * best[1] else best
        is_pole = abs(best[1]) > _POLE * abs(values).max()
        return best[0], sign * math.inf if is_pole else best[1]

    def _edge(self, pair: Floats) -> tuple[float, float]:
        """The last point of the function's domain."""
        inside, outside = pair[::-1] if np.isnan(self.at(pair)[0]) else pair
        for _ in range(_MOST_ZOOMS if math.isfinite(outside - inside) else 0):
            grid = np.append(inside + (outside - inside) * _ZOOM, outside)
            j = np.isnan(self.at(grid)).argmax()
            inside, outside = grid[j - 1 : j + 1]
        return inside, self.at(np.array([inside]))[0]

    @cached_property
    def slope(self) -> int:
        """The sign of the function's slope at the estimate."""
        grid, values = self.knots
        j = int(np.searchsorted(grid, self.centre))
        below, here, above = values[[max(j - 1, 0), j, min(j + 1, len(grid) - 1)]]
        return -1 if above < here or below > here else 1

    def range(self) -> tuple[float, float]:
        values = self.knots[1]
        return float(np.nanmin(values)), float(np.nanmax(values))

    def root_shift(self) -> float:
        return self.slope * self.inner.root_shift(self.row)

    def glance(self, rhs: Floats) -> Glance | None:
        roots = self._roots(rhs)
        return self.inner.glance(self.lhs, roots[0]) if len(roots) == 1 else None

    def test(self, rhs: Floats) -> TestResult:
        results = [self.inner.test(self.lhs, root) for root in self._roots(rhs)]
        if not results:
            raise UndefinedError(
                f"the function never equals {rhs.item():g}, so that cannot be tested; give a value "
                "between {:g} and {:g}".format(*self.range())
            )
        return min(results, key=lambda result: result.statistic)

    def _roots(self, rhs: Floats) -> list[Floats]:
        roots = dict.fromkeys(self._root(rhs.item(), side) for side in (-1, 1))
        return [np.array([root]) for root in roots if root is not None]

    def _root(self, value: float, side: int) -> float | None:
        """The nearest point on this side at which the function has this value."""
        from scipy.optimize import brentq

        grid, values = self._outward(side)
        misses = (values - value).clip(-1e300, 1e300)
        signs = np.sign(misses)
        # A function that only tends to the value comes to equal it by rounding, and stays there.
        touches = (signs == 0) & (np.append(signs[1:], 1) != 0) & (np.append(1, signs[:-1]) != 0)
        for j in np.flatnonzero(touches | (signs * np.append(signs[1:], 0) < 0)):
            if not np.isfinite(grid[j : j + 2 - touches[j]]).all():
                break
            if touches[j]:
                return float(grid[j])

            def miss(index: float) -> float:
                return float(np.clip(self.at(np.array([index]))[0] - value, -1e300, 1e300))

            with suppress(ValueError):  # The function has the other sign at a pole.
                root = brentq(miss, *grid[j : j + 2], xtol=1e-300, maxiter=2000)
                sizes = abs(misses[j : j + 2])
                if abs(miss(root)) <= _JUMP * sizes[sizes < 1e300].max(initial=0):
                    return root
        return None

    def _outward(self, side: int) -> tuple[Floats, Floats]:
        grid, values = self.knots
        beyond = side * (grid - self.centre) >= 0
        return grid[beyond][::side], values[beyond][::side]

    def interval(self, name: str, confidence_level: Any, cut: Cut | None) -> tuple[float, float]:
        used = np.flatnonzero(self.row)
        own = self.inner.names[used[0]] if len(used) == 1 else f"the linear part of {name}"
        known, sides = self.knots[1], [-1, 1]
        if cut is None:
            limits: Any = self.inner.interval(self.row, own, confidence_level)
        else:
            if not (self.slope * known[1:] < self.slope * known[:-1]).any():  # It is monotone.
                sides = [self.slope * cut.side]
            limits = [self.centre] * 2
            for side in sides:
                found = self.inner.interval(
                    self.row, own, confidence_level, cut._replace(side=side)
                )
                limits[side > 0] = found[side > 0]
        if math.isnan(limits[0]):
            return math.nan, math.nan
        reached = []
        for side, limit, last in zip((-1, 1), limits, self.at(np.array(limits)), strict=True):
            grid, values = self._outward(side)
            values = np.append(
                values[side * grid < side * limit],
                [last] * bool(math.isfinite(limit) or not math.isnan(last)),
            )
            stops = np.flatnonzero(~np.isfinite(values[: len(values) - math.isinf(limit)]))
            reached += values[: stops[0] + 1 if len(stops) else None].tolist()
            if len(stops):
                warn(
                    f"the {percent(confidence_level)} interval for {name!r} is only the piece "
                    "around the estimate: the function is infinite or not defined at values of "
                    f"{own!r} that are not rejected"
                )
        return float(np.nanmin(reached)), float(np.nanmax(reached))
