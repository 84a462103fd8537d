"""A model's independent units with their weights, as the profiling kernels take them."""

import threading
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._kernels import dual
from ael._kernels.addresses import Callee
from ael._kernels.compile import dispatcher_of
from ael._kernels.job import Job, Scratch, new_scratch
from ael._kernels.lines import as_lines
from ael._kernels.objective import DIVERGENT_SOLVER, SOLVER
from ael._kernels.sources import Source
from ael._models.equations import Equations
from ael._solver.dual import NO_MATRIX

_LONG = 100_000  # multiplications, beside which a call of Python is free


class Units:
    """`n` is the sum of the weights, and `shares` are the weights over it."""

    def __init__(self, equations: Equations, weights: Floats | None) -> None:
        self.equations, self.weights = equations, weights
        self.n = float(equations.n if weights is None else weights.sum())
        self.shares = np.full(equations.n, 1 / self.n) if weights is None else weights / self.n
        self.is_long = equations.n * equations.q**2 > _LONG
        padded = NO_MATRIX if weights is None else np.append(weights, (1.0, 1.0))[None]
        self.share_line = as_lines(self.shares[:, None])
        self._facts = equations.linear, self.is_long, padded, np.array([self.n]), self.share_line
        self._memory = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Units, (self.equations, self.weights)

    def reweighted(self, weights: Floats) -> "Units":
        units = Units(self.equations, weights)
        units._memory = self._memory
        return units

    @property
    def scratch(self) -> Scratch:
        return self._workspace()[1]

    def job(self, host: Any, *rest: Any) -> Job:
        """`rest` are the fields from `anchor_shares` on. The job serves this thread alone."""
        return tuple.__new__(Job, (*self._workspace(), host, *self._facts, *rest))

    def divergent(self, added: int) -> tuple[int, Floats]:
        """The last two fields of a job whose divergence is not EL's."""
        weights = np.zeros((1, self.equations.n + 2))
        weights[0, : self.equations.n + added] = 1.0
        if self.weights is not None:
            weights[0, :-2] = self.weights
        return _solver(DIVERGENT_SOLVER, dual.solve_divergent), weights

    def _workspace(self) -> tuple[Source, Scratch, int]:
        try:
            return self._memory.workspace
        except AttributeError:
            equations = self.equations
            sizes = equations.n, equations.q, len(equations.names)
            # A user's function could start another fit while a kernel is at work on this one.
            is_shared = equations.is_thread_safe and not self.is_long
            scratch = _shared(threading.get_ident(), *sizes) if is_shared else new_scratch(*sizes)
            solver = _solver(SOLVER, dual.solve_problems)
            self._memory.workspace = equations.source(scratch.exchange), scratch, solver
            return self._memory.workspace


@lru_cache(maxsize=16)
def _shared(thread: int, n: int, q: int, p: int) -> Scratch:
    """Small fits of one size take turns with their memory, which is slow to allocate."""
    return new_scratch(n, q, p)


@cache
def _solver(callee: Callee, kernel: Any) -> int:
    return callee.address(dispatcher_of(kernel))
