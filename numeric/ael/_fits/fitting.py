"""From a bound problem to its `Fit`."""

from typing import Any

import numpy as np

from ael._fits.bounds import warn_of_held
from ael._fits.dependence import Dependence
from ael._fits.fit import Fit
from ael._fits.hypothesis import selector
from ael._fits.marginal import Marginal
from ael._inputs import warn_of_shares
from ael._methods.methods import Method, as_method, seed_of
from ael._models.problem import Problem
from ael._profile.bounded import BoundedInference
from ael._profile.fitted import Fitted
from ael._profile.frame import Frame
from ael._profile.inference import ProfiledInference
from ael._profile.protocol import Inference


def checked(method: Any, digits: Any) -> tuple[Method, int | None]:
    """The method and the digits, refused before any work is done if they cannot be had."""
    method = as_method(method)
    if digits is None:
        return method, None
    from ael import _digits

    return method, _digits.check_request(method, digits)


def fit_problem(
    problem: Problem,
    method: Any,
    weights: Any,
    digits: Any,
    rng: Any,
    dependence: Dependence | None = None,
    scalar: bool = False,
) -> Fit:
    """The fit of a bound problem. `weights` are the user's own, which `digits` takes exactly."""
    method, digits = checked(method, digits)
    notes = problem.notes + warn_of_shares(problem.weights, problem.equations.q)
    inference = infer(problem, method, weights, digits, rng, None, dependence)
    if problem.bounds:
        notes += warn_of_held(inference.rough)
    if gaps := problem.gaps:
        rows = selector(tuple(range(len(gaps.names))), len(gaps.names), digits is not None)
        inference = Marginal(inference, gaps.names, rows, gaps=gaps)
    return Fit(
        inference,
        problem.title,
        problem.omitted,
        scalar,
        digits,
        notes=notes,
        layout=problem.layout,
        gaps=problem.gaps,
    )


def infer(
    problem: Problem,
    method: Method,
    weights: Any,
    digits: int | None,
    rng: Any,
    frame: Frame | None = None,
    dependence: Dependence | None = None,
) -> Inference:
    if problem.weights is not None:  # The fit stays true if the caller goes on to change them.
        problem = problem._replace(weights=np.array(problem.weights))
    seed = method._seed(None) if rng is None else seed_of(rng)
    exact: Any = None
    if digits is not None:
        from ael import _digits

        exact = _digits.exact_weights(problem, weights)
    if dependence is not None:
        problem, frame, exact = dependence.units(problem, frame, exact)
    kind = BoundedInference if problem.bounds else ProfiledInference
    rough = kind(Fitted(problem, seed, frame), method)
    _ = rough.params  # A fit without an estimate fails here, and not at its first use.
    return rough if digits is None else _digits.ExactFit(rough, exact, digits)
