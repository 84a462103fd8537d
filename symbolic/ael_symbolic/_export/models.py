"""A model as routines: g, and its first and second derivatives."""

from itertools import permutations
from typing import Any

import sympy as sp

from ael_symbolic._codegen.program import Program
from ael_symbolic._codegen.routine import Let, RowRoutine
from ael_symbolic._models.system import System


def routines_of(system: System, name: str) -> list[RowRoutine]:
    program = Program(system.x, system.theta)
    values, first, second = program.derivatives(system.expressions, 2)
    second = {(r, *pair): e for (r, *by), e in second.items() for pair in permutations(by)}
    q, p = len(system.expressions), len(system.theta)
    parts = [
        ("", f"The estimating functions g: {'; '.join(system.texts)}.", values),
        ("_jacobian", "Entry [i, r, j] is the derivative of g[i, r] by theta[j].", first),
        ("_hessian", "Entry [i, r, j, k] is that of g[i, r] by theta[j] and theta[k].", second),
    ]
    names = [sp.Symbol(text, real=True) for text in system.data + system.params]
    own = dict(zip(system.x + system.theta, names, strict=True))
    return [
        _renamed(program.routine(name + suffix, summary, (q, *[p] * order), entries), own)
        for order, (suffix, summary, entries) in enumerate(parts)
    ]


def _renamed(routine: RowRoutine, own: dict[Any, Any]) -> RowRoutine:
    return routine._replace(
        columns=tuple(own[symbol] for symbol in routine.columns),
        params=tuple(own[symbol] for symbol in routine.params),
        before=tuple(Let(symbol, value.xreplace(own)) for symbol, value in routine.before),
        steps=tuple(Let(symbol, value.xreplace(own)) for symbol, value in routine.steps),
        entries={key: value.xreplace(own) for key, value in sorted(routine.entries.items())},
    )
