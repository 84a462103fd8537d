"""The response of a regression: what it may hold, and its columns for a `QuasiScore`."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import warn
from ael._models.columns import Table
from ael._models.families import QuasiScore
from ael._models.formula.design import Design, Matrices

_ROUNDED_PROPORTION = 0.00501  # how far one given to two decimals is from its value
_WHOLE = 1e-12  # A proportion times its trials is a whole number but for rounding.


class Response(NamedTuple):
    """How to read it, which is decided once, in float64, and serves balls too."""

    score: QuasiScore
    paired: bool  # It has the successes and the failures.
    counted: bool  # Beside trials, it has the successes and not their share.
    dispersion: Any
    # Where each trial is an observation, a row becomes one of successes and one of failures.
    places: Any = None  # the row that each of these comes from
    outcomes: Any = None
    repeats: Any = None  # how many trials it stands for

    def by_trial(self, matrices: Matrices) -> "Response":
        counts = self.columns(matrices)[:, :2]
        whole = counts.round()
        counts = np.where(
            abs(counts - whole) <= _WHOLE * counts.sum(axis=1)[:, None], whole, counts
        )
        places, failed = np.nonzero(counts)
        outcomes = np.eye(2)[failed]
        return self._replace(places=places, outcomes=outcomes, repeats=counts[places, failed])

    def rows(self, values: Any) -> Any:
        """Values for each row of the design, as those for each row of the equations."""
        return values if self.places is None else values[self.places]

    def columns(self, matrices: Matrices) -> Any:
        given, trials = matrices.parts[0], matrices.options.get("trials", 1)
        columns = [given[:, -1]]  # Of two categories, the later one counts as 1.
        if self.outcomes is not None:
            columns = list(self.outcomes.T)
        elif self.paired:
            columns = list(given.T)
        elif self.score.family.variance == "binomial":
            successes = given[:, -1] * (1 if self.counted else trials)
            columns = [successes, trials - successes]
        elif self.dispersion is not None:
            table = Table.of({"dispersion": [self.dispersion]})
            value = table.balls() if given.dtype == object else table.floats
            columns.append(np.full(len(given), value.item(), given.dtype))
        if self.score.has_offset:
            columns.append(self.rows(matrices.options["offset"]))
        return np.column_stack(columns)


def read_response(design: Design, score: QuasiScore, dispersion: Any) -> Response:
    layout, given, options = design.layouts[0], design.floats.parts[0], design.floats.options
    family, names = score.family.variance, layout.names
    shown = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
    paired = len(names) == 2 and names[0].startswith("cbind(")
    if (paired or "trials" in options) and family != "binomial":
        raise ValueError("cbind() and trials= count successes, so they need family='binomial'")
    if any(map(layout.is_categorical, layout.terms)):
        if family != "binomial" or len(names) != 2:
            raise ValueError(
                f"the response has categories ({shown}); give numbers or, for "
                "family='binomial', exactly two categories"
            )
    elif len(names) != 1 + paired:
        raise ValueError(f"the response must be one column, not {len(names)} ({shown})")
    _check_dispersion(dispersion, family)
    y, counted = given[:, -1], False
    if "trials" in options:
        if paired:
            raise ValueError("cbind() gives the trials already; leave trials= out")
        counted = _is_counted(y, options["trials"], shown)
    elif family == "binomial" and not paired and design.rows.weights is not None:
        _warn_of_trials(y, design.rows.weights)
    low, high = (0, np.inf) if paired or counted else score.family.bounds
    if (wrong := (given < low) | (given > high)).any():
        needed = "0 or more" if high > 1 else "0, 1 or proportions between them"
        counts = " give trials= for counts of successes," * (high == 1)
        raise ValueError(
            f"the response {shown!r} holds {given[wrong][0]:g}, but for family={family!r} its "
            f"values must be {needed}; recode it,{counts} or choose another family"
        )
    response = Response(score._replace(has_offset="offset" in options), paired, counted, dispersion)
    grouped = score.family.independent_trials and (paired or "trials" in options)
    return response.by_trial(design.floats) if grouped else response


def _check_dispersion(dispersion: Any, family: str) -> None:
    if family != "negative_binomial":
        if dispersion is not None:
            raise ValueError(
                "dispersion= is for family='negative_binomial'; no other family's equations "
                "depend on it, so leave it out"
            )
    elif not (
        (isinstance(dispersion, Real) or hasattr(dispersion, "is_finite"))
        and 0 <= float(dispersion) < np.inf
    ):
        raise ValueError(
            "family='negative_binomial' needs dispersion=, the α ≥ 0 in its variance μ + αμ² (R's "
            f"1/theta), and not {dispersion!r}; family='poisson' is valid too, and needs none"
        )


def _is_counted(y: Floats, trials: Floats, name: str) -> bool:
    """Whether `y` counts successes, or gives their share."""
    if (trials < 0).any():
        raise ValueError(f"trials holds {trials.min():g}; give numbers of trials, 0 or more")
    counted = y.max() > 1 or not (y % 1).any()
    if counted and (over := y > trials).any():
        raise ValueError(
            f"the response {name!r} holds {y[over][0]:g} where there are {trials[over][0]:g} "
            "trials; give the number of successes, or their proportion"
        )
    if counted and y.max() == 1 and (trials[y == 1] > 1).any():
        warn(
            f"the response {name!r} is all 0 and 1, and is read as the number of successes; if it "
            "is their proportion, use cbind(successes, failures)"
        )
    return bool(counted)


def _warn_of_trials(y: Floats, weights: Floats) -> None:
    successes = y * weights
    whole = abs(successes - successes.round()) <= _ROUNDED_PROPORTION * weights
    if (y % 1).any() and whole.all():
        warn(
            "the response is a proportion and the weights look like its trials, but weights repeat "
            "the proportion itself, so the intervals are far too narrow; give them as trials="
        )
