"""`bounds=`: from the user's argument to a fit within them."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ael._errors import warn
from ael._fits.hypothesis import positions
from ael._models.problem import Problem


def with_bounds(problem: Problem, bounds: Any) -> Problem:
    names = problem.equations.names
    if bounds is None:
        return problem
    if not isinstance(bounds, Mapping):
        if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != len(names):
            raise ValueError(
                f"bounds must be a dict such as {{{names[-1]!r}: (0, None)}}, or a pair (low, "
                f"high) for each of {list(names)}"
            )
        bounds = dict(zip(names, bounds, strict=True))
    places = positions(list(bounds), names) if bounds else []
    box = {j: _ends(pair, names[j]) for j, pair in zip(places, bounds.values(), strict=True)}
    for j, (low, high) in box.items():
        if not low <= problem.start[j] <= high:
            raise ValueError(
                f"the start of {names[j]!r}, {problem.start[j]:g}, is outside its bounds; give one "
                f"from {low:g} to {high:g}"
            )
    if box and problem.equations.jumps:
        raise ValueError(
            "a step function has one parameter and is found by bisection, so bounds would only "
            "cut its interval; leave them out"
        )
    return problem._replace(equations=problem.equations.within(box), bounds=box or None)


def warn_of_held(inference: Any) -> tuple[str, ...]:
    notes = tuple(
        f"the estimate of {name!r} is at its bound, which the data would pass; if the truth is "
        "there too, statistics are smaller than χ², and no correction applies"
        for name in inference.held
    )
    for note in notes:
        warn(note)
    return notes


def _ends(pair: Any, name: str) -> tuple[float, float]:
    ends = list(pair) if hasattr(pair, "__len__") else []
    if len(ends) != 2 or not all(end is None or isinstance(end, Real) for end in ends):
        raise ValueError(
            f"the bounds of {name!r} must be a pair (low, high), with None for no bound, "
            f"not {pair!r}"
        )
    low, high = (
        side * math.inf if end is None else float(end)
        for side, end in zip((-1, 1), ends, strict=True)
    )
    if not low < high:
        raise ValueError(
            f"the bounds of {name!r}, {pair!r}, leave no range; give low < high, or write a "
            "parameter that is known into the equations"
        )
    return low, high
