"""Equations given as a plain Python function, with numerical derivatives."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._inputs import as_floats
from ael._models.differences import Probe, probe, search
from ael._models.equations import Box, DenseEquations, is_within
from ael._models.jumps import has_jumps


class FunctionEquations(DenseEquations):
    """g = function(data, θ). The function always sees all the data; rows are chosen from g."""

    is_numerical, is_thread_safe = True, False

    def __init__(
        self, function: Callable[..., Any], data: Any, names: tuple[str, ...], start: Floats
    ) -> None:
        self.function, self.data, self.names = function, data, names
        self._start, self._box = start, Box()
        self._rows: NDArray[np.intp] | None = None
        self._steps: list[float] | None = None
        self._latest: tuple[bytes, list[Probe]] = (b"", [])
        self._shape = self._evaluate(start).shape
        self.n, self.q = self._shape

    def _evaluate(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            result = self.function(self.data, theta.copy())
        if result is None:
            raise TypeError("the model returned None; it must return g, of shape (n, q)")
        # The function may hand back an array that it goes on to reuse.
        g = np.array(as_floats(result, "the model's result g"), order="C")
        if g.ndim not in (1, 2) or not g.size:
            raise ValueError(
                f"the model returned shape {g.shape}; g must have shape (n, q), with one row for "
                "each observation and one column for each equation"
            )
        return g.reshape(len(g), -1)

    def values(self, theta: Any) -> Any:
        if theta.dtype == object:
            return self.balls(theta, 0)[0]
        try:
            g = self._evaluate(theta)
        except Exception as error:
            # `math` raises where NumPy gives NaN; any other error is the user's to see.
            if is_within(self._box, theta) and not _is_domain_error(error):
                raise
            g = np.full(self._shape, np.nan)
        if g.shape != self._shape:
            raise ValueError(
                f"the model returned shape {g.shape} at θ = {theta} but {self._shape} at the "
                "start; the shape of g must not depend on θ"
            )
        return g if self._rows is None else g[self._rows]

    def _probed(self, theta: Floats) -> Floats:
        """g where the fit itself may never come, so that the function need not work there."""
        try:
            return self.values(theta)
        except Exception:
            return np.full((self.n, self.q), np.nan)

    @cached_property
    def jumps(self) -> tuple[str, ...]:
        places = range(len(self.names))
        return tuple(self.names[k] for k in places if has_jumps(self._probed, self._start, k))

    def _probes(self, theta: Floats) -> list[Probe]:
        key, probes = self._latest
        if key != theta.tobytes():
            # Steps are always tried from those of the start, so no result depends on past calls.
            if self._steps is None:
                first = self._search(self._start, [None] * len(theta))
                self._steps = [found.step for found in first]
            probes = self._search(theta, self._steps)
            self._latest = (theta.tobytes(), probes)
        return probes

    def _search(self, theta: Floats, steps: list[Any]) -> list[Probe]:
        centre = self.values(theta)
        if not (np.isfinite(centre).all() and np.isfinite(theta).all()):
            return [Probe(1.0, centre * np.nan, centre * np.nan, np.inf, np.inf)] * len(theta)
        return [search(self._probed, theta, centre, k, step) for k, step in enumerate(steps)]

    def jacobian(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.stack([found.first for found in self._probes(theta)], axis=-1)

    def curvature(self, theta: Floats, coefficients: Floats) -> Floats:
        with np.errstate(all="ignore"):
            probes, centre = self._probes(theta), self.values(theta)
            hessian = np.diag([np.vdot(coefficients, found.second) for found in probes])
            steps = np.array([found.step for found in probes])
            for j, k in combinations(range(len(theta)), 2):
                along = np.zeros(len(theta))
                along[[j, k]] = steps[[j, k]]
                both = _second_difference(self._probed, theta, centre, along, coefficients)
                along[k] = -along[k]
                opposed = _second_difference(self._probed, theta, centre, along, coefficients)
                hessian[j, k] = hessian[k, j] = (both - opposed) / 4 / steps[j] / steps[k]
            return hessian

    def within(self, box: Box) -> "FunctionEquations":
        bounded = copy(self)
        bounded._box = box
        return bounded

    def take(self, rows: NDArray[np.intp]) -> "FunctionEquations":
        taken = copy(self)
        taken._rows = rows if self._rows is None else self._rows[rows]
        taken.n, taken._latest = len(rows), (b"", [])
        return taken

    def balls(self, theta: Any, order: int) -> tuple[Any, ...]:
        raise ValueError(
            "digits= cannot evaluate a plain Python function beyond float64; "
            "give the equations to ael_symbolic.model and fit the model that it returns"
        )


def _second_difference(
    function: Callable[[Floats], Floats], theta: Floats, centre: Floats, along: Floats, by: Floats
) -> float:
    # Steps that suit two parameters apart can be too long together, as in exp(ab) at 0.
    found = probe(function, theta, centre, along, 0.5)
    for _ in range(8):
        if found.roughness < 1e-4:
            break
        shorter = probe(function, theta, centre, along, found.step / 8)
        if found.roughness < 1e-2 and shorter.roughness >= found.roughness:
            break
        found = shorter
    return float(np.vdot(by, found.second))


def _is_domain_error(error: Exception) -> bool:
    if not isinstance(error, ValueError):
        return isinstance(error, ArithmeticError)
    texts = ("math domain error", "expected a positive", "expected a nonneg")
    return isinstance(error, np.linalg.LinAlgError) or str(error).startswith(texts)
